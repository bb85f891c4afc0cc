"""Who gets the fund's value, as shares of the opening asset share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from engine.analyses.run.valuation import Valuation
from engine.protocol.book import Supplement
from engine.protocol.estimates import Estimate, with_errors
from engine.protocol.exhibits import Unit
from engine.protocol.tables import Table
from engine.valuation.estimators import apply_control_variate, mean_and_error

if TYPE_CHECKING:
    from engine.funds.uk_unitised.book import UnitisedBook

_STAKES = {
    "policyholders": "Policyholders",
    "agents": "Agents",
    "staff_and_expenses": "Staff and expenses",
    "fair_value": "Fair value of liabilities (BEL)",
    "shareholders": "Shareholders (PVFP)",
    "total": "Total of stakes",
}
_UNITS: dict[str, Unit] = {"value": "money", "standard_error": "money", "of_asset_share": "rate"}


def stakeholder_analysis(book: UnitisedBook, valuation: Valuation) -> Supplement:
    revaluation = book.revaluation(valuation.assets)
    asset_share = float(book.policies["asset_share"].sum()) * revaluation
    units = float(book.policies["units"].sum())
    reserve = units * (1 + book.non_unit_reserve)
    stakes = _stakes(valuation)

    rows = [
        *((label, *stakes[name]) for name, label in _STAKES.items()),
        ("Opening assets", valuation.assets, None),
        ("  asset share", asset_share, None),
        ("  prudential reserve", reserve, None),
        ("  unit fund", units, None),
    ]
    frame = pd.DataFrame(rows, columns=["item", "value", "standard_error"])
    frame["of_asset_share"] = frame["value"] / asset_share
    note = "The total of stakes differs from the opening assets by sampling error alone."
    figures = {
        "asset_share": asset_share,
        "units": units,
        "prudential_liability": reserve,
        "fair_value_ratio": valuation.bel / asset_share,
        "fair_value_ratio_se": valuation.bel_se / asset_share,
        "stakeholders": with_errors(stakes),
    }
    return Supplement(figures, (Table("stakeholders", "Stakeholders", frame, _UNITS, note),))


def _stakes(valuation: Valuation) -> dict[str, Estimate]:
    """The control variate is linear, so the first three add up to the best estimate."""
    paths, paired = valuation.paths, valuation.fund.scenarios.paired
    gains, bel, pvfp = (paths[name].to_numpy() for name in ("trading_gains", "bel", "pvfp"))
    agents = apply_control_variate(paths["commissions"].to_numpy(), gains, paired)
    staff = apply_control_variate(paths["expenses"].to_numpy(), gains, paired)
    by_path = (bel - agents - staff, agents, staff, bel, pvfp, bel + pvfp)
    return {name: mean_and_error(each, paired) for name, each in zip(_STAKES, by_path, strict=True)}
