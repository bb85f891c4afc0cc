"""What a cliquet contract adds to the result of `run`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from engine.analyses.run.valuation import Valuation
from engine.funds.cliquet.pricing import (
    closed_form_today,
    has_premiums,
    prices,
    risk_neutral_twin,
)
from engine.funds.cliquet.solvency import YEARLY, Solvency, solvency
from engine.protocol.book import Supplement
from engine.protocol.estimates import amounts_table, with_errors
from engine.protocol.exhibits import Lines, Unit
from engine.protocol.tables import Table
from engine.valuation.workers import Workers

if TYPE_CHECKING:
    from engine.funds.cliquet.book import CliquetBook

_LABELS = {
    "benefit_value": "Benefit",
    "benefit_closed_form": "  in closed form",
    "default_option": "Default option, on the premium alone",
    "contract_value": "  the contract, net of it",
    "loaded_default_option": "Default option, with the solvency loading",
    "loaded_contract_value": "  the contract, net of it",
}
_DEFAULTS = ("default_probability", "loaded_default_probability")
_MOST_YEARS_SHOWN = 20


def supplement(book: CliquetBook, valuation: Valuation, workers: Workers) -> Supplement:
    figures: dict[str, Any] = {"solvency_loading": book.loading}
    figures |= with_errors(prices(book, risk_neutral_twin(valuation, workers)))
    figures["benefit_closed_form"] = closed_form_today(book, valuation)

    real_world = has_premiums(valuation.fund.scenarios)
    if real_world is False:
        figures |= dict.fromkeys([*_DEFAULTS, *(f"{name}_se" for name in _DEFAULTS), "solvency"])
        hint = "Shortfall probabilities and risk-bearing capital need `[scenarios.real_world]`."
        return Supplement(figures, (_values(figures, hint),))

    risks = solvency(book, valuation, workers)
    for name, row in zip(_DEFAULTS, risks.maturity.to_dict("records"), strict=True):
        figures[name], figures[f"{name}_se"] = row["probability"], row["probability_se"]
    figures["solvency"] = risks.yearly.to_dict("records")
    world = "in the real world" if real_world else "in the scenario file, if it is real-world"
    names = {"shortfall_probability": "assets", "under_reserved_probability": "the reserve"}
    chances = risks.yearly.set_index("year")[list(names)].rename(columns=names)
    chart = Lines("Chance of falling short", chances, unit="rate", after="solvency_outlook")
    return Supplement(figures, (_values(figures), *_risks(risks, world)), (chart,))


def _values(figures: dict[str, Any], *hints: str) -> Table:
    rows = [(label, figures[name], figures.get(f"{name}_se")) for name, label in _LABELS.items()]
    notes = [f"The solvency loading is {figures['solvency_loading']:z.2%} of the premium."]
    if (fair := figures["fair_loading"]) is None:
        notes.append("A fair loading is a price at issue, so a contract in force has none.")
    else:
        notes.append(f"One of {fair:z.2%} would pay for the default option.")
    value, noise = figures["benefit_value"], 4 * figures["benefit_value_se"]
    exact = figures["benefit_closed_form"]
    if math.isfinite(noise) and not math.isclose(value, exact, abs_tol=noise):
        notes.append(
            "The closed form is over four standard errors off, so `fair_value` is only a guide. "
            "It assumes a lognormal fund, a flat curve and the standard crediting formula."
        )
    title = "Risk-neutral value of the contract"
    return amounts_table("contract", title, rows, " ".join([*notes, *hints]))


def _risks(risks: Solvency, world: str) -> tuple[Table, ...]:
    amounts: dict[str, Unit] = dict.fromkeys(risks.maturity.columns, "money")
    amounts |= dict.fromkeys(["loading", "probability", "probability_se"], "rate")
    units: dict[str, Unit] = dict.fromkeys(risks.yearly.columns[1:], "rate")
    units |= dict.fromkeys(["rbc_variance", "rbc_variance_se"], "number")
    note = (
        "A shortfall is assets below the reserve; under-reserved, a reserve below the fair value. "
        "Risk-bearing capital (RBC) is assets less the reserve, as a share of the reserve."
    )
    every = math.ceil(len(risks.yearly) / _MOST_YEARS_SHOWN)
    shown = risks.yearly[["year", *YEARLY]].iloc[::-every].iloc[::-1]
    return (
        Table("default", f"Benefit unpaid at maturity, {world}", risks.maturity, amounts),
        Table(
            "solvency_outlook",
            f"Solvency by year, {world}",
            shown,
            {name: units[name] for name in YEARLY},
            note,
        ),
        Table("solvency", "Solvency, with standard errors", risks.yearly, units, note, detail=True),
    )
