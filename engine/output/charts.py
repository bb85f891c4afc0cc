"""Draws a chart as SVG, to stand inside a page. Users' text stays text: no `$` opens a formula."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Iterable
from functools import singledispatch
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator

from engine.protocol import exhibits
from engine.protocol.exhibits import Chart, Unit
from rulelang.built_ins.decimals import TOLERANCE

BLUE, ORANGE, INK, GREY = "#2b6cb0", "#d9822b", "#1c2430", "#8793a3"
_PALETTE = [BLUE, ORANGE, "#3c9d76", "#9a5fb5", "#c8484c", GREY, "#b8a02e"]
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],  # Text is measured in the wider one.
    "axes.prop_cycle": cycler(color=_PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#e3e8ee",
    "legend.frameon": False,
}
_WIDTH, _HEIGHT, _ROW = 9.0, 2.9, 0.2
_MOST_CELLS_LABELLED = 150


def is_narrow(chart: Chart) -> bool:
    """Whether two fit side by side."""
    return isinstance(chart, exhibits.Fan | exhibits.Lines | exhibits.Agreement)


def svg(chart: Chart, salt: str) -> str:
    """`salt` keeps the identifiers of one page's charts apart."""
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": salt}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser has the fonts.
        figure = Figure((_WIDTH / 2 if is_narrow(chart) else _WIDTH, _HEIGHT), layout="constrained")
        _draw(chart, figure.add_subplot())
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text := io.StringIO(), format="svg", metadata=blank)
    return "<svg" + text.getvalue().partition("<svg")[2]


def short(value: float, unit: Unit, digits: int = 3) -> str:
    if math.isnan(value):
        return ""
    if unit == "rate":
        return f"{float(f'{100 * value:.{digits}g}'):zg}%"
    value = float(f"{value:.{digits}g}")
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:zg}"


@singledispatch
def _draw(chart: Chart, axes: Axes) -> None:
    raise NotImplementedError


@_draw.register
def _fan(chart: exhibits.Fan, axes: Axes) -> None:
    levels = chart.quantiles
    for low, high, shade in (("5", "95", 0.18), ("25", "75", 0.35)):
        band = levels[f"q{low}"], levels[f"q{high}"]
        axes.fill_between(
            levels.index, *band, color=BLUE, alpha=shade, lw=0, label=f"{low}–{high}%"
        )
    axes.plot(levels["q50"], color=BLUE, label="median", marker="." * (len(levels) == 1))
    axes.plot(chart.mean, color=INK, ls="--", lw=1, label="mean")
    _along(axes, chart, "year")


@_draw.register
def _lines(chart: exhibits.Lines, axes: Axes) -> None:
    for name, values in chart.frame.items():
        axes.plot(values, label=_wrapped(name, 24), marker="." * (len(values) < 15))
    _along(axes, chart, chart.frame.index.name, columns=2 + (len(chart.frame.columns) == 3))
    if chart.frame.index.dtype.kind == "f":
        axes.xaxis.set_major_locator(MaxNLocator(5))


@_draw.register
def _stack(chart: exhibits.Stack, axes: Axes) -> None:
    above, below = np.zeros((2, len(chart.frame)))
    for name, column in chart.frame.fillna(0).items():
        values = column.to_numpy()
        axes.bar(column.index, values, bottom=np.where(values < 0, below, above), label=name)
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    _along(axes, chart, chart.frame.index.name, columns=2)


@_draw.register
def _ranking(chart: exhibits.RankedBars, axes: Axes) -> None:
    values = chart.values.to_numpy(float)
    errors = None if chart.errors is None else np.nan_to_num(chart.errors)
    rows = _rows(axes, chart, chart.values.index)
    axes.barh(rows, values, 0.65, xerr=errors, color=_signs(values), error_kw={"lw": 1})
    reach = values if errors is None else values + np.copysign(errors, values)
    anchors = axes.barh(rows, reach, 0.65, alpha=0)
    axes.bar_label(anchors, [short(value, chart.unit) for value in values], padding=4)
    axes.axvline(0, color=INK, lw=0.8)


@_draw.register
def _tornado(chart: exhibits.Tornado, axes: Axes) -> None:
    ends = chart.ends
    spans = ends.max(axis=1).clip(lower=0) - ends.min(axis=1).clip(upper=0)
    ends = ends.iloc[np.argsort(-spans.to_numpy(), kind="stable")]
    rows = _rows(axes, chart, ends.index, lines=2)
    for shift, colour, (name, values) in zip(
        (-0.2, 0.2), (ORANGE, BLUE), ends.items(), strict=True
    ):
        bars = axes.barh(rows + shift, values, 0.38, color=colour, label=name)
        axes.bar_label(bars, [short(value, chart.unit) for value in values], padding=3, size=8)
    axes.axvline(0, color=INK, lw=0.8)
    _legend(axes, 2)


@_draw.register
def _bridge(chart: exhibits.Bridge, axes: Axes) -> None:
    (first, start), (last, end), steps = chart.start, chart.end, chart.steps.to_numpy(float)
    steps = np.where(abs(steps) < TOLERANCE * max(abs(start), abs(end)), 0.0, steps)
    rows = _rows(axes, chart, [first, *chart.steps.index, last])
    levels = start + np.concatenate([[0], steps.cumsum()])
    bars = axes.barh(rows[1:-1], steps, 0.65, left=levels[:-1], color=_signs(steps))
    axes.bar_label(
        bars, ["+" * int(step > 0) + short(step, chart.unit) for step in steps], padding=4
    )
    axes.vlines(levels, rows[:-1], rows[1:], color=GREY, lw=0.8)
    for row, level in ((rows[0], start), (rows[-1], end)):
        axes.plot(level, row, "D", color=INK)
        text = short(level, chart.unit, 4)
        axes.annotate(text, (level, row), (8, 0), textcoords="offset points", va="center")


@_draw.register
def _heat_map(chart: exhibits.HeatMap, axes: Axes) -> None:
    grid, values = chart.grid, chart.grid.to_numpy(float)
    largest = float(np.nan_to_num(np.abs(values)).max()) or 1.0
    edges = (np.arange(count + 1) - 0.5 for count in values.shape[::-1])
    mesh = axes.pcolormesh(*edges, values, cmap="RdBu", vmin=-largest, vmax=largest, ec="white")
    _label_rows(axes, grid.index, lines=2, extra=1.8)
    labels = [str(name) for name in grid.columns]
    slanted = max(map(len, labels)) * len(labels) > 60
    tilt: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
    axes.set_xticks(range(len(labels)), [_wrapped(label, 28) for label in labels], **tilt)
    axes.set(xlabel=grid.columns.name or "", ylabel=grid.index.name or "")
    for (row, column), value in np.ndenumerate(values):
        if values.size <= _MOST_CELLS_LABELLED and math.isfinite(value):
            colour = "white" if abs(value) > 0.6 * largest else INK
            text = short(value, chart.unit)
            axes.text(column, row, text, ha="center", va="center", color=colour, size=8)
    scale = _figure(axes).colorbar(mesh, label=chart.axis, format=_ticks(chart.unit))
    scale.solids.set_rasterized(False)  # type: ignore[union-attr]


@_draw.register
def _histogram(chart: exhibits.Histogram, axes: Axes) -> None:
    values = chart.values.to_numpy(float)
    room = 1e-6 * max(np.abs(values).max(), 1)  # Equal values still need bins with a width.
    reach = values.min() - room, values.max() + room
    axes.hist(values, min(80, 5 + len(values) // 10), range=reach, color=BLUE, alpha=0.7)
    for colour, (name, value) in zip(_PALETTE[1:], chart.marks.items(), strict=False):
        axes.axvline(value, color=colour, label=f"{name}: {short(value, chart.unit)}")
    _scale(axes.xaxis, chart)
    axes.set_ylabel("scenarios")
    _legend(axes, 4)


@_draw.register
def _agreement(chart: exhibits.Agreement, axes: Axes) -> None:
    (across, x), (up, y) = chart.frame.items()
    axes.axline((x.mean(), x.mean()), slope=1, color=GREY, lw=1)
    axes.plot(x, y, ".", color=BLUE)
    _scale(axes.xaxis, chart)
    _scale(axes.yaxis, chart)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel=across, ylabel=up)


def _figure(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure


def _signs(values: Iterable[float]) -> list[str]:
    return [ORANGE if value < 0 else BLUE for value in values]


def _ticks(unit: Unit) -> FuncFormatter:
    return FuncFormatter(lambda value, _: short(round(value, 12), unit, 6))


def _scale(axis: Axis, chart: Chart) -> None:
    axis.set_major_formatter(_ticks(chart.unit))
    axis.set_label_text(chart.axis)
    axis.grid(visible=True)


def _along(axes: Axes, chart: Chart, name: object, columns: int = 4) -> None:
    _scale(axes.yaxis, chart)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(str(name or ""))
    _legend(axes, columns)


def _legend(axes: Axes, columns: int) -> None:
    if axes.get_legend_handles_labels()[0]:
        spacing: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 1.4}
        _figure(axes).legend(loc="outside upper center", ncols=columns, **spacing)


def _wrapped(label: object, width: int) -> str:
    return "\n".join(textwrap.wrap(str(label), width, max_lines=3, placeholder="…"))


def _label_rows(axes: Axes, labels: Iterable[object], lines: float, extra: float) -> None:
    texts = [_wrapped(label, 48) for label in labels]
    lines = max([lines, *(text.count("\n") + 1 for text in texts)])
    _figure(axes).set_figheight(extra + _ROW * (0.75 * lines + 0.25) * len(texts))
    axes.set_yticks(range(len(texts)), texts)
    axes.set_ylim(len(texts) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def _rows(axes: Axes, chart: Chart, labels: Iterable[object], lines: float = 1.4) -> Any:
    """Sets up horizontal bars, with room for their figures, and gives their positions."""
    _label_rows(axes, labels, lines, extra=0.9)
    _scale(axes.xaxis, chart)
    axes.use_sticky_edges = False
    axes.set_xmargin(0.14)
    axes.spines["left"].set_visible(False)
    return axes.get_yticks()
