"""The `stress`, `reverse` and `scr` commands."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer
from attrs import evolve

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import RULES, SIZES, STUDY
from engine.output.report import Report
from rulelang.diagnostics import InputError, Log, Place, refusal
from rulelang.figures import has_rate_unit
from rulelang.signs import with_pc, with_percent_sign

if TYPE_CHECKING:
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
        help="Part of a stress made on the spot, as in equity=-30pc. Repeatable.",
    ),
]


@reporting(app, "assignments", *SIZES, *STUDY, progress="stressing")
def stress(
    fund: options.FundArgument,
    names: Names = None,
    shocks: Shocks = None,
    rules: Annotated[
        list[str] | None,
        typer.Option(help="Rules to use instead of the fund file's. Repeat it to cross several."),
    ] = None,
    **shared: Any,
) -> Report:
    """Value a fund under stresses of its markets and assumptions."""
    from engine.analyses.stress.api import stress
    from engine.valuation.loading import model_of

    many = options.complete_rule_sets(rules, model_of(fund)) if rules else []
    return stress(fund, _asked(names, shocks), rules=many, **shared).report()


@reporting(app, "rules", *SIZES, *STUDY, progress="searching")
def reverse(
    fund: options.FundArgument,
    names: Names = None,
    shocks: Shocks = None,
    below: Annotated[
        str, typer.Option(metavar="AMOUNT", help="The level that the PVFP is to fall below.")
    ] = "0",
    paths: Annotated[int, typer.Option(metavar="N", min=0, help="How many worst paths.")] = 5,
    assignments: options.Set = None,
    **shared: Any,
) -> Report:
    """Find the worst paths, and the smallest shocks that make the PVFP negative."""
    from engine.analyses.stress.api import reverse_stress
    from engine.analyses.stress.report import reverse_report

    if has_rate_unit(with_percent_sign(below.strip().lower())):
        hint = "give it in the fund's currency, as in `--below 10_000_000`"
        raise refusal(f"the level is an amount, and `{below}` is a rate", Place("--below"), hint)
    level, params = options.read_value(below, "--below"), options.read_assignments(assignments)
    wanted = _asked(names, shocks)
    result = reverse_stress(fund, wanted, below=level, paths=paths, params=params, **shared)
    sizes = {name: shared[name] for name in SIZES}
    return reverse_report(result, fund, options.as_flags(shared["rules"], assignments, **sizes))


@reporting(app, *RULES, *SIZES, "stress", *STUDY, progress="shocking")
def scr(
    fund: options.FundArgument,
    parameters: Annotated[
        str | None,
        typer.Option(
            metavar="SET", help="2016, 2027 or a TOML file. By default, by the valuation date."
        ),
    ] = None,
    **shared: Any,
) -> Report:
    """Give the standard formula's market and life capital, and what the rules absorb of it."""
    from engine.analyses.scr.api import scr

    return scr(fund, parameters=parameters, **shared).report()


def _asked(names: list[str] | None, shocks: list[str] | None) -> list[str | dict[str, Stress]]:
    return [*(names or ()), *([{"shock": _read_shocks(shocks)}] if shocks else ())]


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
        rate = with_percent_sign(text)
        changes[key] = rate if has_rate_unit(rate.lower()) else options.read_value(text, "--shock")
    try:
        return structure(Stress, Section(file="--shock").override(changes, "--shock"), Log())
    except InputError as error:
        raise InputError(
            evolve(each, notes=tuple(map(_for_a_flag, each.notes))) for each in error.diagnostics
        ) from None


def _for_a_flag(hint: str) -> str:
    """A hint for a fund file has "30%", where a command line takes `30pc`."""
    return re.sub(r'"(\S+%)"', lambda found: f"`{with_pc(found[1])}`", hint)
