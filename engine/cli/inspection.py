"""Commands that look into rules at work: `explain`, `coverage` and `backtest`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import progress_bar, reporting
from engine.report.model import Report
from engine.report.reported import header_of
from rulelang.diagnostics import Log, Place, refusal

app = typer.Typer()


@reporting(app)
def explain(
    fund: Annotated[str, typer.Argument(metavar="FUND", help="A fund; or rules, with --inputs.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="A definition, input or param.")],
    scenario: Annotated[int, typer.Option(min=1, help="From 1.")] = 1,
    year: Annotated[int, typer.Option(min=1, help="From 1.")] = 1,
    policy: Annotated[str | None, typer.Option(metavar="ID", help="A model point.")] = None,
    depth: Annotated[int, typer.Option(min=1, help="How many levels of formulas to open.")] = 3,
    inputs: Annotated[Path | None, typer.Option(help="A table, as for `eval`.")] = None,
    table: options.TableSettings = None,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    stress: options.Stress = None,
) -> Report:
    """Show why a name has its value in one scenario and year."""
    log, header = Log(), {}
    if inputs is None:
        from engine.valuation.inspection import explain_fund

        if table:
            raise refusal("there is no table to read", Place("--table"), "name one with `--inputs`")
        opened = options.open_fund(fund, rules, assignments, scenarios, years, seed, stress)
        log.add(opened.warnings)
        header = header_of(opened)
        program, found = opened.program, explain_fund(opened, name, scenario, year, policy, depth)
    else:
        from rulelang.backends.environment import Environment
        from rulelang.evaluation import evaluate
        from rulelang.review.explain import explain

        if rules or stress or scenarios or years or seed is not None or scenario != 1:
            raise refusal("a table is one scenario, and has no fund to set up", Place("--inputs"))
        program, rows = options.open_rules_and_table(fund, assignments, inputs, table, log)
        seen: list[Environment] = []
        log.add(evaluate(program, rows, [name], watcher=seen.append).warnings)
        if year > len(seen):
            raise refusal(f"the table ends at year {len(seen)}", Place(rows.name))
        found = explain(program.restricted_to([name]), seen[year - 1], name, policy, depth)
    summary = {**header, **found.to_dict(), "scenario": scenario, "year": year}
    text = f"{found}\n"
    return Report(
        "explain",
        name,
        "",
        summary,
        (),
        tuple(log),
        programs=(program,),
        text=text,
        files={"explanation.txt": text},
    )


@reporting(app)
def coverage(
    fund: options.FundArgument,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Count how often each branch, cap, floor and waterfall source was the one that counted."""
    from engine.report.inspection import coverage_report
    from engine.valuation.inspection import cover_fund
    from engine.valuation.workers import open_workers

    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed)
    # The interpreter holds the GIL most of the time, so more threads only get in each other's way.
    count = threads or (None if cluster else 1)
    with open_workers(count, cluster) as workers, progress_bar("counting") as progress:
        return coverage_report(opened, cover_fund(opened, workers, progress))


@reporting(app)
def backtest(
    rules: options.RulesArgument,
    history: Annotated[Path, typer.Option(help="A row a year, with inputs and real decisions.")],
    first_year: Annotated[int | None, typer.Option(help="The first year to test.")] = None,
    own_past: Annotated[
        bool, typer.Option("--own-past", help="Look back on the rules' values, not the real ones.")
    ] = False,
    assignments: options.Set = None,
    table: options.TableSettings = None,
) -> Report:
    """Replay rules on a company's history, against the decisions really taken."""
    from engine.report.inspection import backtest_report
    from rulelang.review.backtest import backtest

    log = Log()
    program, rows = options.open_rules_and_table(rules, assignments, history, table, log)
    return backtest_report(program, backtest(program, rows, first_year, own_past, log), log)
