"""The `compare`, `sensitivity`, `seek` and `optimise` commands."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Annotated, Any

import typer
from attrs import evolve

from engine.cli import options
from engine.cli.output import progress_bar, reporting
from engine.output.report import Report
from rulelang.api import InputWarning
from rulelang.diagnostics import Log, Place, refusal

app = typer.Typer()

_VARY = Place("--vary")
_MOST_POINTS = 10_000

Figure = Annotated[
    str | None,
    typer.Option(help="What to study: pvfp by default, or bel, tvfog, a flow, a yearly series."),
]
Spans = Annotated[
    list[str],
    typer.Option(
        "--vary", metavar="NAME[=LOW..HIGH]", help="A param to move, by default over its range."
    ),
]


@reporting(app)
def compare(
    fund: options.FundArgument,
    rules: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="RULES...",
            help="Rule files, folders or library names. By default, the library's for the model.",
        ),
    ] = None,
    figure: Figure = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Rank rule sets on one fund, on the same scenarios."""
    from engine.analyses.studies.api import compare
    from engine.analyses.studies.report import ranking_report

    params = options.read_assignments(assignments)
    opened = options.open_fund(fund, None, None, scenarios, years, seed)
    named = options.complete_rule_sets(rules or [], opened.settings.model)
    with _running("comparing", threads, cluster) as how:
        return ranking_report(compare(opened, named, figure=figure, params=params, **how))


@reporting(app)
def sensitivity(
    fund: options.FundArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=VALUES]",
            help="A param to move: to A,B,C, to LOW..HIGH:N, or else to the ends of its range. "
            "Repeat it with values for a grid.",
        ),
    ] = None,
    one_at_a_time: Annotated[
        bool, typer.Option("--one-at-a-time", help="Do not cross the values in a grid.")
    ] = False,
    pairs: Annotated[
        bool, typer.Option("--pairs", help="Give the interaction of each pair of params.")
    ] = False,
    sobol: Annotated[
        bool, typer.Option("--sobol", help="Give each param's share of the variance.")
    ] = False,
    samples: Annotated[
        int | None, typer.Option(help="For --sobol: a power of 2, by default 64.")
    ] = None,
    figure: Figure = None,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Move the params of the rules, and see which of them move the value."""
    from engine.analyses.studies import api as studies
    from engine.analyses.studies import report as reports

    if one_at_a_time + pairs + sobol > 1:
        raise refusal("`--one-at-a-time`, `--pairs` and `--sobol` are three studies: choose one")
    if samples is not None and not sobol:
        raise refusal("only Sobol indices have samples", Place("--samples"), "add `--sobol`")
    moved = _read_vary(vary, log := Log()) if vary else None
    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed)
    with _running("valuing", threads, cluster) as how:
        how |= {"figure": figure} | ({} if samples is None else {"samples": samples})
        if pairs:
            report = reports.interactions_report(studies.interactions(opened, moved, **how))
        elif sobol:
            report = reports.sobol_report(studies.sobol(opened, moved, **how))
        else:
            result = studies.sensitivity(opened, moved, one_at_a_time=one_at_a_time, **how)
            report = reports.sensitivity_report(result)
    return evolve(report, diagnostics=(*log, *report.diagnostics)) if vary else report


@reporting(app)
def seek(
    fund: options.FundArgument,
    vary: Spans,
    goal: Annotated[list[str], typer.Option(metavar="FIGURE=VALUE", help="As in pvfp=30_000_000.")],
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Find the value of a param at which a figure reaches a goal."""
    from engine.analyses.studies.api import seek
    from engine.analyses.studies.search_report import seek_report

    moved, wanted = _read_vary(vary, log := Log()), options.read_assignments(goal, "--goal")
    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed)
    with _running("seeking", threads, cluster) as how:
        report = seek_report(seek(opened, moved, wanted, **how))
    return evolve(report, diagnostics=(*log, *report.diagnostics))


@reporting(app)
def optimise(
    fund: options.FundArgument,
    vary: Spans,
    at_most: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=VALUE", help="A limit, as in target_missed=20%. Repeatable."),
    ] = None,
    at_least: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=VALUE", help="A limit, as in served_rate=2%. Repeatable."),
    ] = None,
    figure: Figure = None,
    minimise: Annotated[
        bool, typer.Option("--minimise", help="Seek the lowest figure, not the highest.")
    ] = False,
    runs: Annotated[int, typer.Option(help="The most valuations that the search may make.")] = 200,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Search for the params with the best PVFP within limits, and confirm it on fresh scenarios."""
    from engine.analyses.studies.api import optimise
    from engine.analyses.studies.search_report import optimum_report

    moved = _read_vary(vary, log := Log())
    aims: dict[str, Any] = {
        "at_most": options.read_assignments(at_most, "--at-most"),
        "at_least": options.read_assignments(at_least, "--at-least"),
    }
    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed)
    with _running("searching", threads, cluster) as how:
        result = optimise(opened, moved, figure=figure, minimise=minimise, runs=runs, **aims, **how)
    report = optimum_report(result)
    return evolve(report, diagnostics=(*log, *report.diagnostics))


@contextmanager
def _running(title: str, threads: int | None, cluster: str | None) -> Iterator[dict[str, Any]]:
    with warnings.catch_warnings(), progress_bar(title) as progress:
        warnings.simplefilter("ignore", InputWarning)  # The report has them.
        yield {"threads": threads, "cluster": cluster, "progress": progress}


def _read_vary(texts: Iterable[str], log: Log) -> dict[str, list[float] | None]:
    moved: dict[str, list[float] | None] = {}
    for text in texts:
        names, equals, values = (part.strip() for part in text.partition("="))
        with log.collecting():
            if not names or (equals and not values):
                raise refusal(f"`{text}` is not of the form name=a,b,c or name=low..high:n", _VARY)
            for name in [names] if equals else options.names(names) or ():
                if name in moved:
                    raise refusal(f"`{name}` is varied twice", _VARY)
                moved[name] = _read_values(values, log) if equals else None
    log.raise_errors()
    return moved


def _read_values(text: str, log: Log) -> list[float]:
    """Commas part the values, unless semicolons or `..` show that a comma is a decimal one."""
    if text.count("..") == 1 and ";" not in text and "," not in text:
        return _read_steps(text)
    if ";" in text or ".." in text:
        for part in re.split(r";|\.\.|:", text):
            options.read_value(part.strip(), "--vary")
    items = [item.strip() for item in re.split("[,;]", text)]
    if doubtful := re.search(r"(?<![0-9.])(-?[0-9]+),([0-9]+\s?(?:%|bp))", text):
        whole, rest = doubtful.groups()
        message = f"`{doubtful[0]}` is read as two values, {whole} and {rest}"
        log.warn(message, _VARY, f"for one value, write `{whole}.{rest}`")
    return [options.read_value(item, "--vary") for item in items]


def _read_steps(text: str) -> list[float]:
    """In decimal, so that each value is the one that `--set` would read."""
    ends, colon, count = text.partition(":")
    if colon and not (
        re.fullmatch("[0-9]{1,5}", count.strip()) and 2 <= int(count) <= _MOST_POINTS
    ):
        message = f"after `:` comes the number of values, from 2 to {_MOST_POINTS:,}, not `{count}`"
        raise refusal(message, _VARY)
    first, _, last = ends.partition("..")
    low, high = (Decimal(repr(options.read_value(end.strip(), "--vary"))) for end in (first, last))
    if not (low.is_finite() and high.is_finite()):
        raise refusal(f"the ends of `{text}` must be finite", _VARY)
    steps = int(count) - 1 if colon else 1
    return [float(low + (high - low) * k / steps) for k in range(steps + 1)]
