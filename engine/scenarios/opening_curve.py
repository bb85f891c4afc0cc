"""From the `[curve]` table of a fund file to a curve."""

from __future__ import annotations

import numpy as np
from attrs import fields

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import read_table
from engine.scenarios.curves import CubicSpline, Curve, Linear, NelsonSiegel, Shifted, continuous
from engine.scenarios.eiopa import read_published
from engine.scenarios.paths import MOST_TERMS, MOST_YEARS
from engine.scenarios.settings import (
    HIGHEST_RATE,
    LONGEST_TERM,
    LOWEST_RATE,
    CurveSettings,
    keys_given,
    refuse_unused,
)
from engine.scenarios.smith_wilson import SmithWilson, converging
from rulelang.arrays import Floats
from rulelang.diagnostics import InputError, Log, format_count, join_names, refusal

_SMITH_WILSON = ("ufr", "alpha", "convergence_point")
_FITTING = ("compounding", "method", "last_liquid_point", *_SMITH_WILSON)
_GOES_WITH = {
    "rates": ("terms", *_FITTING),
    "points": _FITTING,
    "qb": ("ufr", "alpha"),
    "eiopa": ("country", "volatility_adjustment", "eiopa_qb"),
}
_FEWEST_POINTS = {"cubic_spline": 3, "nelson_siegel": 4, "svensson": 6}
_MOST_POINTS = 2_000
_USUAL_RATES, _USUAL_SLOPE = (-0.015, 0.095), 0.05
_POOR_FIT = 10e-4
_TERM = Column("term", low=0, high=LONGEST_TERM, unique=True, aliases=("maturity", "maturité"))


def open_curve(settings: CurveSettings, log: Log) -> Curve:
    at = settings.origin
    sources = keys_given(settings, _GOES_WITH)
    if len(sources) != 1:
        note = f"it has {join_names(sources)}" if sources else ""
        raise refusal(f"the curve needs one of {join_names(_GOES_WITH, 'or')}", at.place(), note)
    own, used = Log(), (*sources, *_GOES_WITH[sources[0]], "illiquidity_premium", "origin")
    unused = [each.name for each in fields(CurveSettings) if each.name not in used]
    refuse_unused(settings, unused, f"with `{sources[0]}`", own)
    if settings.method != "smith_wilson" and "method" in used:
        refuse_unused(settings, _SMITH_WILSON, 'without `method = "smith_wilson"`', own)
    own.raise_errors()

    if settings.eiopa:
        if settings.country is None:
            raise _lacking(settings, "country", "EIOPA's workbook", '"Euro"')
        adjusted = bool(settings.volatility_adjustment)
        published = read_published(settings.eiopa, settings.country, adjusted)
        qb = settings.eiopa_qb
        curve: Curve = published.unrounded(qb) if qb else published.as_printed()
    elif settings.qb:
        curve = _from_qb(settings, settings.qb, log)
    else:
        curve = _fitted(settings, *_points(settings, log), log)

    times = np.arange(1.0, MOST_YEARS + MOST_TERMS + 1)
    wild = ~(np.abs(curve.log_discount(times)) <= times)
    if wild.any():
        message = f"this curve has no sensible price at {times[wild][0]:g} years"
        raise refusal(
            message, at.place(), "check its last points; Smith-Wilson may need more `alpha`"
        )
    if settings.illiquidity_premium and settings.volatility_adjustment:
        message = "the illiquidity premium comes on top of the volatility adjustment"
        log.warn(
            message, at.place("illiquidity_premium"), "both stand for the same part of a spread"
        )
    return Shifted.parallel(curve, settings.illiquidity_premium or 0.0)


def _lacking(settings: CurveSettings, key: str, who: str, example: str) -> InputError:
    message = f"{who} needs `{settings.origin.name(key)}`"
    return refusal(message, settings.origin.place(), f"write it as in `{key} = {example}`")


def _from_qb(settings: CurveSettings, source: TableSource, log: Log) -> Curve:
    if settings.ufr is None:
        raise _lacking(settings, "ufr", "a Qb vector", '"3.3%"')
    if settings.alpha is None:
        raise _lacking(settings, "alpha", "a Qb vector", "0.073632")
    table = read_table(source, [_TERM, Column("qb", adds_up=False)], log)
    return SmithWilson(table["term"], table["qb"], settings.ufr, settings.alpha)


def _points(settings: CurveSettings, log: Log) -> tuple[Floats, Floats]:
    """Rising terms up to the last liquid point, and their continuous zero rates."""
    if settings.points:
        terms, rates = _read_points(settings, settings.points, log)
    else:
        rates = continuous(np.array(settings.rates), settings.compounding or "annual")
        terms = (
            np.arange(1.0, len(rates) + 1) if settings.terms is None else np.array(settings.terms)
        )
        if not all(isinstance(rate, str) for rate in settings.origin.values.get("rates", [0])):
            _doubt_level(np.array(settings.rates), settings, log)
        place = settings.origin.place("terms")
        if len(terms) != len(rates):
            both = f"{format_count(len(terms), 'term')} and {format_count(len(rates), 'rate')}"
            raise refusal(f"the curve has {both}", place)
        if repeated := [term for term, n in zip(*np.unique_counts(terms), strict=True) if n > 1]:
            raise refusal(f"the term {repeated[0]:g} is given twice", place)
    kept = np.flatnonzero((terms > 0) & (terms <= (settings.last_liquid_point or np.inf)))
    kept = kept[np.argsort(terms[kept])]
    return terms[kept], rates[kept]


def _doubt_level(rates: Floats, settings: CurveSettings, log: Log) -> None:
    """A curve near zero that is written in per cent passes every bound as fractions."""
    lowest, highest = _USUAL_RATES
    if rates.max() > highest or rates.min() < lowest or np.ptp(rates) > _USUAL_SLOPE:
        message = f"the curve has rates from {rates.min():.1%} to {rates.max():.1%}"
        note = 'write "0.3%", or give a table `percent = ["rate"]`'
        log.warn(
            message, settings.origin.place(), f"bare figures are fractions: 0.3 is 30%; {note}"
        )


def _read_points(settings: CurveSettings, source: TableSource, log: Log) -> tuple[Floats, Floats]:
    rate = Column(
        "rate",
        "rate",
        None,
        low=LOWEST_RATE,
        high=HIGHEST_RATE,
        aliases=("spot", "taux"),
        unless=("price",),
    )
    table = read_table(
        source, [_TERM, rate, Column("price", default=None, adds_up=False, unless=("rate",))], log
    )
    if table.has("rate") == table.has("price"):
        note = 'if it has another header, give the table `columns = { rate = "its header" }`'
        raise refusal(
            "a curve needs either a column `rate` or a column `price`", table.place(), note
        )
    own, terms = Log(), table["term"]
    if table.has("rate"):
        rates = continuous(table["rate"], settings.compounding or "annual")
        table.refuse(np.isnan(rates), "rate", "`rate` is missing", own)
        if "rate" in table.bare_rates:
            _doubt_level(table["rate"], settings, log)
    else:
        refuse_unused(settings, ["compounding"], "with prices", own)
        with np.errstate(all="ignore"):
            rates = np.where(terms > 0, -np.log(table["price"]) / terms, 0)
        sensible = (rates >= LOWEST_RATE) & (rates <= HIGHEST_RATE)
        table.refuse(~sensible, "price", "this is not the price of 1 paid at that term", own)
    own.raise_errors()
    return terms, rates


def _fitted(settings: CurveSettings, terms: Floats, rates: Floats, log: Log) -> Curve:
    method, place = settings.method or "linear", settings.origin.place("method")
    fewest = _FEWEST_POINTS.get(method, 1)
    if not fewest <= len(terms) <= _MOST_POINTS:
        message = (
            f"a `{method}` curve needs {fewest} to {_MOST_POINTS:,} points, not {len(terms):,}"
        )
        raise refusal(message, place)
    if method == "linear":
        return Linear(terms, rates)
    if method == "cubic_spline":
        return CubicSpline(terms, rates)
    if method == "smith_wilson":
        curve: Curve = _smith_wilson(settings, terms, rates)
    else:
        curve = NelsonSiegel.through(terms, rates, humps=2 if method == "svensson" else 1)
    gaps = np.abs(curve.log_discount(terms) / terms + rates)
    if gaps.max() > _POOR_FIT:
        where = f"{gaps.max() * 1e4:.0f} bp at {terms[gaps.argmax()]:g} years"
        log.warn(f"the `{method}` curve misses its points by {where}", place)
    return curve


def _smith_wilson(settings: CurveSettings, terms: Floats, rates: Floats) -> Curve:
    at = settings.origin
    if settings.ufr is None:
        raise _lacking(settings, "ufr", "Smith-Wilson", '"3.3%"')
    if np.any(np.diff(terms) < 1e-3):
        raise refusal("Smith-Wilson needs terms at least 0.001 years apart", at.place("method"))
    if settings.alpha is not None:
        if settings.convergence_point is not None:
            raise refusal("give `alpha` or `convergence_point`, not both", at.place("alpha"))
        return SmithWilson.through(terms, rates, settings.ufr, settings.alpha)
    point = settings.convergence_point or max(terms[-1] + 40, 60)
    curve = converging(terms, rates, settings.ufr, point) if point > terms[-1] else None
    if curve is None:
        message = f"no alpha up to 1 brings the forward rate to the UFR at {point:g} years"
        note = f"the last point is at {terms[-1]:g} years: give a later `convergence_point`"
        raise refusal(message, at.place("convergence_point"), note)
    return curve
