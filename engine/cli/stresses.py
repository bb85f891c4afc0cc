"""The `stress`, `reverse` and `scr` commands."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from engine.cli import options
from engine.cli.output import progress_bar, reporting
from engine.output.report import Report
from rulelang.diagnostics import Log, Place, refusal

if TYPE_CHECKING:
    from engine.valuation.fund import Fund
    from engine.protocol.settings.stress import Stress

app = typer.Typer()

Names = Annotated[
    list[str] | None,
    typer.Argument(metavar="[NAMES]...", help="Stresses of the fund file, or plain ones."),
]
Shocks = Annotated[
    list[str] | None,
    typer.Option(
        "--shock",
        metavar="KEY=CHANGE",
        help="Part of a stress made on the spot, as in equity=-30%. Repeatable.",
    ),
]


@reporting(app)
def stress(
    fund: options.FundArgument,
    names: Names = None,
    shocks: Shocks = None,
    rules: Annotated[
        list[str] | None,
        typer.Option(help="Rules to use instead of the fund file's. Repeat it to cross several."),
    ] = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Value a fund under stresses of its markets and assumptions."""
    from engine.valuation.fund import model_of
    from engine.analyses.stress.report import stress_report
    from engine.valuation.named_stresses import chosen
    from engine.analyses.stress.grid import stress_test, under_each
    from engine.analyses.stress.runs import Runs
    from engine.valuation.workers import open_workers

    many = options.complete_rule_sets(rules, model_of(fund)) if rules else []
    opened = options.open_fund(fund, many[0] if many else None, None, scenarios, years, seed)
    funds, wanted = Log().gather(
        lambda: under_each(opened, many, options.read_assignments(assignments)),
        lambda: _asked(opened, names, shocks) or chosen(opened, None),
    )
    with open_workers(threads, cluster) as workers, progress_bar("stressing") as progress:
        return stress_report(stress_test(funds, wanted, Runs(workers, progress)))


@reporting(app)
def reverse(
    fund: options.FundArgument,
    names: Names = None,
    shocks: Shocks = None,
    below: Annotated[
        str, typer.Option(metavar="AMOUNT", help="The level that the PVFP is to fall below.")
    ] = "0",
    paths: Annotated[int, typer.Option(metavar="N", min=0, help="How many worst paths.")] = 5,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Find the worst paths, and the smallest shocks that make the PVFP negative."""
    from engine.analyses.stress.report import reverse_report
    from engine.valuation.named_stresses import every_stress
    from engine.analyses.stress.reverse import reverse_stress
    from engine.analyses.stress.runs import Runs
    from engine.valuation.workers import open_workers

    if _has_unit(below):
        hint = "give it in the fund's currency, as in `--below 10_000_000`"
        raise refusal(f"the level is an amount, and `{below}` is a rate", Place("--below"), hint)
    level = options.read_value(below, "--below")
    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed)
    wanted = _asked(opened, names, shocks) or every_stress(opened)
    with open_workers(threads, cluster) as workers, progress_bar("searching") as progress:
        result = reverse_stress(opened, wanted, level, paths, Runs(workers, progress))
    same_run = options.as_flags(rules, assignments, scenarios=scenarios, years=years, seed=seed)
    return reverse_report(result, fund, same_run)


@reporting(app)
def scr(
    fund: options.FundArgument,
    parameters: Annotated[
        str | None,
        typer.Option(
            metavar="SET", help="2016, 2027 or a TOML file. By default, by the valuation date."
        ),
    ] = None,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    stress: options.Stress = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Give the standard formula's market and life capital, and what the rules absorb of it."""
    from engine.analyses.scr.parameters import parameters_for
    from engine.analyses.scr.requirement import standard_formula
    from engine.analyses.scr.report import capital_report
    from engine.analyses.stress.runs import Runs
    from engine.valuation.workers import open_workers

    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed, stress)
    figures = parameters_for(opened.settings.valuation_date, parameters)
    with open_workers(threads, cluster) as workers, progress_bar("shocking") as progress:
        return capital_report(standard_formula(opened, figures, Runs(workers, progress)))


def _asked(fund: Fund, names: list[str] | None, shocks: list[str] | None) -> dict[str, Stress]:
    from engine.valuation.named_stresses import chosen

    named = chosen(fund, names) if names else {}
    return named | (chosen(fund, {"shock": _read_shocks(shocks)}) if shocks else {})


def _read_shocks(shocks: Iterable[str]) -> Stress:
    from engine.files.settings import Section, structure
    from engine.protocol.settings.stress import Stress

    place, changes = Place("--shock"), dict[str, str | float]()
    for shock in shocks:
        key, equals, text = (part.strip() for part in shock.partition("="))
        if not (key and equals):
            raise refusal(f"`{shock}` is not of the form key=change", place)
        if any(f"{key}.".startswith(f"{k}.") or k.startswith(f"{key}.") for k in changes):
            raise refusal(f"`{key}` is shocked twice", place)
        changes[key] = text if _has_unit(text) else options.read_value(text, "--shock")
    return structure(Stress, Section(file="--shock").override(changes, "--shock"), Log())


def _has_unit(text: str) -> bool:
    return text.strip().lower().endswith(("%", "bp"))
