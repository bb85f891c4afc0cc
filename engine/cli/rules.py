"""Commands that project nothing: `check`, `test` and `eval`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import command, reporting
from engine.cli.options import Backend
from engine.cli.output import BAD_INPUT, FINDING, Json, print_json
from engine.files.examples import PREFIX
from engine.output import terminal
from engine.output.report import Report
from rulelang import check as check_rules
from rulelang.analysis.checker import load_program
from rulelang.analysis.files import SUFFIX
from rulelang.diagnostics import Log, Place, format_count

app = typer.Typer()


@command(app)
def check(
    rules: Annotated[
        list[str],
        typer.Argument(
            metavar="RULES|FUND...",
            help="Rule files, folders of them, names in the library; fund files, example:NAME.",
        ),
    ],
    as_json: Json = False,
) -> None:
    """Report every error and warning in rule files, or show how a fund's files are read."""
    funds = [each for each in dict.fromkeys(rules) if _is_fund(each)]
    log, references = Log(), options.expand_rules(each for each in rules if each not in funds)
    for reference in references:
        log.add(check_rules(reference))
    reports = [report for fund in funds for report in _check_fund(fund, log)]
    if not as_json:
        for report in reports:
            terminal.print_report(report)
            terminal.print_line()
    terminal.print_diagnostics(log)
    if as_json:
        print_json({"files": [*references, *funds], "funds": [r.summary for r in reports]}, log)
    else:
        errors = sum(each.severity == "error" for each in log)
        counts = {
            "file": len(references) + len(funds),
            "error": errors,
            "warning": len(list(log)) - errors,
        }
        terminal.print_line(
            "{} checked: {}, {}".format(*(format_count(n, w) for w, n in counts.items()))
        )
        for beside in (Path(each) / "fund.toml" for each in rules if each not in funds):
            if beside.is_file():
                again = terminal.command_line("check", beside.as_posix())
                terminal.print_line(f"the fund there is not checked; for that: {again}")
    if log.failed:
        raise typer.Exit(BAD_INPUT)


def _is_fund(reference: str) -> bool:
    """A folder stands for its rule files, and for its fund only if it has none."""
    path = Path(reference)
    if path.is_dir():
        return (path / "fund.toml").is_file() and not any(path.rglob(f"*{SUFFIX}"))
    return reference.startswith(PREFIX) or path.suffix.lower() == ".toml"


def _check_fund(reference: str, log: Log) -> list[Report]:
    """Its report, unless it cannot be read."""
    from engine.analyses.run.api import check_fund

    with log.collecting():
        report = check_fund(reference).report()
        log.add(report.diagnostics)
        return [report]
    return []


@command(app)
def test(
    rules: options.ManyRules,
    backend: options.BackendOption = Backend.interpreter,
    as_json: Json = False,
) -> None:
    """Run the tests written in rule files."""
    from rulelang.testing import run_tests

    log, verdicts = Log(), []
    for reference in options.expand_rules(rules):
        with log.collecting():
            program = load_program(reference)
            log.add(program.warnings)
            if not program.tests:
                log.warn("this file has no test", Place(program.sources[-1].name))
            verdicts += run_tests(program, backend.value)
    log.raise_errors()

    failed = sum(not verdict.passed for verdict in verdicts)
    terminal.print_diagnostics([*log, *(each for v in verdicts for each in v.failures)])
    if as_json:
        tests = [verdict.to_json() for verdict in verdicts]
        print_json({"passed": len(verdicts) - failed, "failed": failed, "tests": tests}, log)
    else:
        for verdict in verdicts:
            mark, style = ("ok    ", "") if verdict.passed else ("FAILED", "bold red")
            terminal.print_line(
                f"{mark} {verdict.test.span.source.name}: {verdict.test.title}", style
            )
        terminal.print_line(f"{format_count(len(verdicts), 'test')}, {failed} failed")
    if failed:
        raise typer.Exit(FINDING)


@reporting(app, "assignments", name="eval")
def evaluate(
    rules: options.RulesArgument,
    inputs: Annotated[Path, typer.Option(help="A table with a row a year and a column an input.")],
    only: Annotated[
        str | None, typer.Option(metavar="A,B", help="The names to give, instead of the decisions.")
    ] = None,
    backend: options.BackendOption = Backend.interpreter,
    table: options.TableSettings = None,
    **shared: Any,
) -> Report:
    """Evaluate rules on a table of inputs, without a fund."""
    from engine.analyses.review.evaluation import evaluate_table

    program, source = options.open_rules(rules, **shared), options.table_source(inputs, table)
    return evaluate_table(program, source, options.names(only), Backend(backend).value)
