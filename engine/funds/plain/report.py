"""What a plain product adds to the result of `run`."""

from __future__ import annotations

import pandas as pd

from engine.funds.plain.bases import SEARCHED_RATES, Bases
from engine.protocol.book import Supplement
from engine.protocol.estimates import Estimate, with_errors
from engine.protocol.exhibits import Lines, Unit
from engine.protocol.tables import Table

_BASES = {
    "prudential": "Prudential",
    "embedded_value": "Embedded value",
    "unadjusted_fair_value": "Fair value, unadjusted",
    "fair_value": "Fair value",
}
_RATE_KEYS = {
    "unadjusted_fair_value": "unadjusted_equivalent_discount_rate",
    "fair_value": "equivalent_discount_rate",
}
_AMOUNTS: dict[str, Unit] = dict.fromkeys(_BASES, "money")
_YEARS_SHOWN = 10


def supplement(bases: Bases) -> Supplement:
    rates = {basis: bases.equivalent_rate(basis) for basis in _RATE_KEYS}
    today = bases.liabilities.iloc[0]
    profits = bases.profits.join(bases.profit_errors.add_suffix("_se")).reset_index()
    figures = {
        "prudential_liability": float(today["prudential"]),
        "embedded_value_liability": float(today["embedded_value"]),
        **with_errors(bases.fair_values),
        "risk_margins": with_errors(bases.margins),
        **with_errors({_RATE_KEYS[basis]: rate for basis, rate in rates.items()}),
        "emergence": profits.to_dict("records"),
    }
    liabilities = bases.liabilities.reset_index()
    amounts: dict[str, Unit] = dict.fromkeys(profits.columns[1:], "money")
    tables = (
        _bases(bases, rates),
        _margins(bases),
        _outlook(bases),
        Table("emergence", "Profit by year", profits, amounts, detail=True),
        Table("liabilities", "Liability at each year's end", liabilities, _AMOUNTS, detail=True),
    )
    chart = Lines(
        "Emergence of profit",
        bases.profits.rename(columns=_BASES),
        axis="profit of the year",
        after="emergence_outlook",
    )
    return Supplement(figures, tables, (chart,))


def _bases(bases: Bases, rates: dict[str, Estimate | None]) -> Table:
    today, later = bases.liabilities.iloc[0], bases.profits.sum()
    frame = pd.DataFrame(
        {
            "basis": _BASES,
            "liability": today,
            "standard_error": {name: error for name, (_, error) in bases.fair_values.items()},
            "later_profits": later,
            "total": later - today,
            "equivalent_rate": {name: rate[0] for name, rate in rates.items() if rate},
        },
        index=list(_BASES),
    ).astype({"equivalent_rate": float})
    units: dict[str, Unit] = dict.fromkeys(frame.columns[1:], "money")
    note = (
        "The total is later profits less the liability. Discounted at the equivalent rate, the "
        "embedded value would give that fair value."
    )
    if None in rates.values():
        low, high = SEARCHED_RATES[[0, -1]]
        note += f" It is blank where no one rate from {low:.0%} to {high:.0%} does."
    return Table(
        "bases", "Liability on each basis", frame, units | {"equivalent_rate": "rate"}, note
    )


def _margins(bases: Bases) -> Table:
    rows = [(risk.capitalize(), *estimate) for risk, estimate in bases.margins.items()]
    frame = pd.DataFrame(rows, columns=["risk", "margin", "standard_error"])
    units: dict[str, Unit] = {"margin": "money", "standard_error": "money"}
    note = "A negative margin lowers the liability: reverse its sign in the rules."
    note *= bool((frame["margin"] < -2 * frame["standard_error"].fillna(0) - 0.005).any())
    return Table(
        "risk_margins", "Risk margins in the fair value, added in turn", frame, units, note
    )


def _outlook(bases: Bases) -> Table:
    years = bases.profits.index
    labels = [str(year) if year <= _YEARS_SHOWN else "later" for year in years]
    frame = bases.profits.groupby(pd.Index(labels, name="year"), sort=False).sum().reset_index()
    note = "Undiscounted, if the embedded value's assumptions come true."
    if (error := bases.profit_errors.to_numpy().max()) >= 0.005:
        note += f" A year's fair-value profit has a standard error of up to {error:,.2f}."
    return Table("emergence_outlook", "Profit on each basis", frame, _AMOUNTS, note)
