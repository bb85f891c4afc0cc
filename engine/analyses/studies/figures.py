"""What a study can measure. Each figure has a value on each scenario, so a standard error."""

from __future__ import annotations

from typing import Literal

from attrs import frozen

from engine.output.report import format_cell
from engine.valuation.fund import Fund
from rulelang.diagnostics import Place, did_you_mean, join_names, refusal

_VALUES = {
    "pvfp": "PVFP",
    "bel": "Best estimate",
    "tvfog": "TVFOG",
    "fdb": "FDB",
    "guaranteed": "Guaranteed part of the best estimate",
    "taxes": "Taxes",
}
_OF_SHAREHOLDERS = ("pvfp", "tvfog")
_ALWAYS_GIVEN = ("bel", "pvfp", "tvfog", "fdb")


@frozen
class Figure:
    name: str
    label: str
    unit: Literal["money", "rate"] = "money"
    yearly: bool = False
    """A yearly series, taken on each scenario as its mean over the years that the fund is open."""

    def show(self, value: float, largest: float = 0.0) -> str:
        return format_cell(value, self.unit, max(abs(value), largest))


def figures_of(fund: Fund) -> dict[str, Figure]:
    """All that have a meaning for the fund's model. The first is the one that studies prefer."""
    accounts = fund.book.accounts
    owned = any(flow.party == "shareholders" for flow in accounts.flows)
    figures = [
        *(Figure(n, label) for n, label in _VALUES.items() if owned or n not in _OF_SHAREHOLDERS),
        *(Figure(flow.name, flow.label) for flow in accounts.flows),
        *(Figure(each.name, each.label, each.unit, yearly=True) for each in accounts.series),
    ]
    found: dict[str, Figure] = {}
    for figure in figures:
        found.setdefault(figure.name, figure)
    return found


def figure_of(fund: Fund, name: str | None, flag: str = "--figure") -> Figure:
    known, model = figures_of(fund), fund.settings.model
    if name is None or name in known:
        return known[name or next(iter(known))]
    if name in _OF_SHAREHOLDERS:
        message = f"`{name}` has no meaning for a `{model}` fund, which pays no shareholders"
        raise refusal(message, Place(flag), "its value is `bel`")
    hints = did_you_mean(name, known), f"its figures are {join_names(known)}"
    raise refusal(f"the model `{model}` has no figure `{name}`", Place(flag), *hints)


def figures_to_report(fund: Fund, chosen: Figure) -> list[Figure]:
    """The figures that a table of runs has."""
    known = figures_of(fund)
    return list(dict.fromkeys([*(known[name] for name in _ALWAYS_GIVEN if name in known), chosen]))
