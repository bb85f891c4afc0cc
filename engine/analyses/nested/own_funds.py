"""Own funds on a path: the value of all that the fund pays to its owners, and takes from them.

That is assets less the best estimate and taxes, but with less noise, since no large amounts cancel.
Trading gains, whose mean is 0, are its control variate. Their slope comes from today's valuation,
which shares no number with the inner scenarios, so it takes noise away and brings no bias.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from engine.analyses.run.valuation import ACCOUNTING_TOLERANCE, Valuation
from engine.valuation.estimators import apply_control_variate, mean_and_error
from rulelang.arrays import Floats
from rulelang.diagnostics import refusal

_WORTHWHILE = 0.95
"""A control that leaves more of the error than this would only bring its own rare outliers."""


@frozen
class OwnFunds:
    flows: tuple[str, ...]
    slope: float = 0.0

    @classmethod
    def fitted(cls, today: Valuation, before_tax: bool) -> OwnFunds:
        owners = ("shareholders", "tax") if before_tax else ("shareholders",)
        plain = cls(tuple(f.name for f in today.fund.book.accounts.flows if f.party in owners))
        values = _present_values(today)
        worth, gains = plain.paid(values), values["trading_gains"]
        if np.ptp(worth) <= ACCOUNTING_TOLERANCE * max(today.assets, np.abs(worth).max()):
            raise refusal(
                f"own funds are {worth[0]:,.2f} in every scenario, so they have no distribution",
                today.fund.settings.scenarios.origin.place(),
                "a nested run measures market risk, and none that the fund bears has a volatility",
            )
        paired = today.fund.scenarios.paired
        calmer = apply_control_variate(worth, gains, paired)
        if mean_and_error(calmer, paired)[1] < _WORTHWHILE * mean_and_error(worth, paired)[1]:
            return evolve(plain, slope=float(np.sum((worth - calmer) * gains) / np.sum(gains**2)))
        return plain

    def paid(self, amounts: Mapping[str, Floats]) -> Floats:
        return sum((amounts[name] for name in self.flows), np.zeros_like(amounts["trading_gains"]))

    def worth(self, present_values: Mapping[str, Floats]) -> Floats:
        return self.paid(present_values) - self.slope * present_values["trading_gains"]

    def estimate(self, today: Valuation) -> tuple[float, float]:
        return mean_and_error(self.worth(_present_values(today)), today.fund.scenarios.paired)


def _present_values(today: Valuation) -> dict[str, Floats]:
    return {name: today.paths[name].to_numpy() for name in today.fund.book.accounts.discounted}
