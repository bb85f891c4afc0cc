"""The `compare`, `sensitivity`, `seek` and `optimise` commands."""

from __future__ import annotations

from typing import Annotated, Any

import typer
from attrs import evolve

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import RULES, SIZES, STUDY
from engine.cli.vary import read_vary
from engine.output.report import Report
from engine.output.reported import Reported
from rulelang.diagnostics import Log, Place, refusal

app = typer.Typer()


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


@reporting(app, "assignments", *SIZES, *STUDY, progress="comparing")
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
    **shared: Any,
) -> Report:
    """Rank rule sets on one fund, on the same scenarios."""
    from engine.analyses.studies.api import compare
    from engine.valuation.loading import model_of

    named = options.complete_rule_sets(rules or [], model_of(fund))
    return compare(fund, named, figure=figure, **shared).report()


@reporting(app, *RULES, *SIZES, *STUDY, progress="valuing")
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
    **shared: Any,
) -> Report:
    """Move the params of the rules, and see which of them move the value."""
    from engine.analyses.studies import api

    if one_at_a_time + pairs + sobol > 1:
        raise refusal("`--one-at-a-time`, `--pairs` and `--sobol` are three studies: choose one")
    if samples is not None and not sobol:
        raise refusal("only Sobol indices have samples", Place("--samples"), "add `--sobol`")
    log = Log()
    moved = read_vary(vary, log) if vary else None
    shared |= {"figure": figure} | ({} if samples is None else {"samples": samples})
    if pairs:
        return _report(api.interactions(fund, moved, **shared), log)
    if sobol:
        return _report(api.sobol(fund, moved, **shared), log)
    return _report(api.sensitivity(fund, moved, one_at_a_time=one_at_a_time, **shared), log)


@reporting(app, *RULES, *SIZES, *STUDY, progress="seeking")
def seek(
    fund: options.FundArgument,
    vary: Spans,
    goal: Annotated[list[str], typer.Option(metavar="FIGURE=VALUE", help="As in pvfp=30_000_000.")],
    **shared: Any,
) -> Report:
    """Find the value of a param at which a figure reaches a goal."""
    from engine.analyses.studies.api import seek

    moved, wanted = read_vary(vary, log := Log()), options.read_assignments(goal, "--goal")
    return _report(seek(fund, moved, wanted, **shared), log)


@reporting(app, *RULES, *SIZES, *STUDY, progress="searching")
def optimise(
    fund: options.FundArgument,
    vary: Spans,
    at_most: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=VALUE", help="A limit, as in target_missed=20pc. Repeatable."),
    ] = None,
    at_least: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=VALUE", help="A limit, as in served_rate=2pc. Repeatable."),
    ] = None,
    figure: Figure = None,
    minimise: Annotated[
        bool, typer.Option("--minimise", help="Seek the lowest figure, not the highest.")
    ] = False,
    runs: Annotated[int, typer.Option(help="The most valuations that the search may make.")] = 200,
    **shared: Any,
) -> Report:
    """Search for the params with the best PVFP within limits, and confirm it on fresh scenarios."""
    from engine.analyses.studies.api import optimise

    moved = read_vary(vary, log := Log())
    shared["at_most"] = options.read_assignments(at_most, "--at-most")
    shared["at_least"] = options.read_assignments(at_least, "--at-least")
    result = optimise(fund, moved, figure=figure, minimise=minimise, runs=runs, **shared)
    return _report(result, log)


def _report(result: Reported, log: Log) -> Report:
    """With what was doubtful in `--vary` before the study's own diagnostics."""
    report = result.report()
    return evolve(report, diagnostics=(*log, *report.diagnostics))
