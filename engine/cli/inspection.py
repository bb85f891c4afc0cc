"""Commands that look into rules at work: `explain`, `coverage` and `backtest`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import RULES, SIZES, WORKERS
from engine.output.report import Report
from rulelang.diagnostics import Place, refusal

app = typer.Typer()


@reporting(app, *RULES, *SIZES, "stress")
def explain(
    fund: Annotated[str, typer.Argument(metavar="FUND", help="A fund; or rules, with --inputs.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="A definition, input or param.")],
    scenario: Annotated[int, typer.Option(min=1, help="From 1.")] = 1,
    year: Annotated[int, typer.Option(min=1, help="From 1.")] = 1,
    policy: Annotated[str | None, typer.Option(metavar="ID", help="A model point.")] = None,
    depth: Annotated[int, typer.Option(min=1, help="How many levels of formulas to open.")] = 3,
    inputs: Annotated[Path | None, typer.Option(help="A table, as for `eval`.")] = None,
    table: options.TableSettings = None,
    **shared: Any,
) -> Report:
    """Show why a name has its value in one scenario and year."""
    if inputs is None:
        from engine.analyses.review.explain import explain_report

        if table:
            raise refusal("there is no table to read", Place("--table"), "name one with `--inputs`")
        return explain_report(fund, name, scenario, year, policy, depth, **shared)

    from engine.analyses.review.evaluation import explain_table

    params = shared.pop("params")
    if scenario != 1 or any(each is not None for each in shared.values()):
        raise refusal("a table is one scenario, and has no fund to set up", Place("--inputs"))
    program, source = options.open_rules(fund, params), options.table_source(inputs, table)
    return explain_table(program, source, name, year, policy, depth)


@reporting(app, *RULES, *SIZES, *WORKERS, progress="counting")
def coverage(
    fund: options.FundArgument,
    **shared: Any,
) -> Report:
    """Count how often each branch, cap, floor and waterfall source was the one that counted."""
    from engine.analyses.review.coverage import cover

    return cover(fund, **shared).report()


@reporting(app, "assignments")
def backtest(
    rules: options.RulesArgument,
    history: Annotated[Path, typer.Option(help="A row a year, with inputs and real decisions.")],
    first_year: Annotated[int | None, typer.Option(help="The first year to test.")] = None,
    own_past: Annotated[
        bool, typer.Option("--own-past", help="Look back on the rules' values, not the real ones.")
    ] = False,
    table: options.TableSettings = None,
    **shared: Any,
) -> Report:
    """Replay rules on a company's history, against the decisions really taken."""
    from engine.analyses.review.backtest import replay

    source = options.table_source(history, table)
    return replay(rules, source, first_year=first_year, own_past=own_past, **shared).report()
