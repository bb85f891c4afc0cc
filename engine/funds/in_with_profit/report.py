"""The measures of profit and risk, as the tables and JSON keys of a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.run.valuation import Valuation
from engine.funds.in_with_profit.measures import ON_EACH_PATH, Measures, take_measures
from engine.protocol.book import Supplement
from engine.protocol.estimates import amounts_table, with_errors
from engine.protocol.exhibits import Unit
from engine.protocol.tables import Table
from engine.valuation.workers import Workers
from rulelang.diagnostics import format_count

_LEVELS = {"minimum": 0.0} | {
    **{f"q{100 * level:g}": level for level in (0.005, 0.01, 0.05, 0.95, 0.99, 0.995)},
    "maximum": 1.0,
}
_RATES = ("profit_margin", "transfer_margin", "irr")
_UNITS: dict[str, Unit] = {name: "rate" if name in _RATES else "money" for name in ON_EACH_PATH}
_CAPITAL = {
    "capital_economic": "Economic risk",
    "capital_mortality": "Mortality risk",
    "capital_lapse": "Lapse risk",
    "capital_insurance": "Insurance risk",
    "capital_economic_and_insurance": "Economic and insurance risk",
    "capital_operational": "Operational risk",
    "capital_total": "Risk-based capital",
}


def supplement(valuation: Valuation, workers: Workers) -> Supplement:
    measures = take_measures(valuation, workers)
    figures: dict[str, Any] = with_errors(
        {name: (value, measures.errors[name]) for name, value in measures.figures.items()}
    )
    figures["irr_missing"] = int(np.isnan(measures.paths["irr"]).sum())
    figures |= {case: _shown(each) for case, each in measures.cases.items()}
    by_path = pd.DataFrame({"scenario": valuation.paths.index, **_shown(measures.paths)})
    tables = (
        _distribution(measures, figures["irr_missing"]),
        _capital(measures),
        _embedded_value(measures, valuation),
        Table("measure_paths", "Profit measures by scenario", by_path, _UNITS, detail=True),
    )
    return Supplement({"measures": figures}, tables)


def _shown(measures: Mapping[str, Any]) -> dict[str, Any]:
    return {name: measures[name] for name in ON_EACH_PATH}


def _distribution(measures: Measures, without_irr: int) -> Table:
    quantiles = pd.DataFrame(_shown(measures.paths)).quantile(list(_LEVELS.values()))
    rows = {
        "mean": measures.figures,
        "mean_se": measures.errors,
        **dict(zip(_LEVELS, quantiles.to_dict("records"), strict=True)),
        **measures.cases,
    }
    frame = pd.DataFrame([{"case": case, **_shown(row)} for case, row in rows.items()])
    notes = ["Discounted at each path's own return, from the issue of the new policies."]
    if without_irr:
        notes.append(f"The IRR leaves out {format_count(without_irr, 'scenario')} without one.")
    if not measures.real_world:
        notes.append("The scenarios state no risk premiums, so these are no real-world forecast.")
    shown = frame.drop(columns="profit")
    units = {name: _UNITS[name] for name in shown.columns[1:]}
    return Table("measures", "Profit measures", shown, units, " ".join(notes))


def _capital(measures: Measures) -> Table:
    figures, errors = measures.figures, measures.errors
    rows = [(label, figures[name], errors[name]) for name, label in _CAPITAL.items()]
    note = ""
    if not np.isnan(figures["rorac"]):
        note = f"The return on this capital (RORAC) is {figures['rorac']:z.2%} a year."
    return amounts_table("risk_capital", "Risk-based capital", rows, note)


def _embedded_value(measures: Measures, valuation: Valuation) -> Table:
    figures, errors = measures.figures, measures.errors
    rows = [
        ("Profit, at the fund's return", figures["profit"], errors["profit"]),
        ("Traditional embedded value (TEV)", figures["tev"], errors["tev"]),
        ("Profit, at risk-free rates", valuation.certainty_equivalent["pvfp"], None),
        ("  less options and guarantees", *valuation.estimate("tvfog")),
        ("  less the frictional cost of capital", figures["frictional_cost"], None),
        ("  less the cost of risk-based capital", figures["crnhr"], errors["crnhr"]),
        ("Market-consistent embedded value (MCEV)", figures["mcev"], errors["mcev"]),
    ]
    return amounts_table("embedded_values", "Embedded values", rows)
