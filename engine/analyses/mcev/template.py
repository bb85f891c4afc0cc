"""The CFO Forum's template for the analysis of movement, and the causes behind its lines."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from attrs import frozen

from engine.analyses.mcev.calculator import EvComponents, McevValuation
from engine.analyses.review.impact import Impact
from engine.output.report import Report
from engine.output.reported import Reported, header_of
from engine.valuation.fund import Fund
from rulelang.diagnostics import Diagnostic

OPERATING = {
    "new_business": "New business value",
    "expected_reference": "Expected, at the reference rate",
    "expected_excess": "Expected, above that rate",
    "transfers": "Transfers to free surplus",
    "experience": "Experience variances",
    "assumptions": "Assumption changes",
    "management_rules": "Other operating: management rules",
    "other_operating": "Other operating: the rest",
}
OTHER_EARNINGS = {
    "economic": "Economic variances",
    "non_operating": "Other non-operating variance",
    "unexplained": "Unexplained",
}
COLUMNS = ("free_surplus", "required_capital", "vif", "mcev")

_ROUNDING = 1e-11
"""As a share of the assets."""


class Cause(NamedTuple):
    line: str
    cause: str
    change: EvComponents


@frozen(eq=False, repr=False)
class Movement(Reported):
    old: McevValuation
    new: McevValuation
    entries: tuple[Cause, ...]
    impact: Impact | None
    """Of the change of rules, if there is one."""
    notes: tuple[Diagnostic, ...]

    def __repr__(self) -> str:
        opening, closing = self.lines.loc[["opening", "closing"], "mcev"]
        return f"<Movement from {opening:,.0f} to {closing:,.0f}>"

    @property
    def lines(self) -> pd.DataFrame:
        """The template, by `line`. The first and last rows are each fund's own valuation."""
        opening, adjustments = self.old.worth(), self._total("opening_adjustments")
        rows = [
            ("opening", "Opening MCEV", opening),
            ("opening_adjustments", "Opening adjustments", adjustments),
            ("adjusted_opening", "Adjusted opening MCEV", opening + adjustments),
            *((line, label, self._total(line)) for line, label in OPERATING.items()),
            ("operating_earnings", "Operating MCEV earnings", self._total(*OPERATING)),
            *((line, label, self._total(line)) for line, label in OTHER_EARNINGS.items()),
            ("total_earnings", "Total MCEV earnings", self._total(*OPERATING, *OTHER_EARNINGS)),
            ("closing_adjustments", "Closing adjustments", self._total("closing_adjustments")),
            ("closing", "Closing MCEV", self.new.worth()),
        ]
        return self._frame(rows, "label").set_index("line")

    @property
    def causes(self) -> pd.DataFrame:
        """What each line is made of. Causes that moved nothing are left out."""
        order = ["opening_adjustments", *OPERATING, *OTHER_EARNINGS, "closing_adjustments"]
        entries = sorted(self.entries, key=lambda each: order.index(each.line))
        frame = self._frame(entries, "cause")
        moved = frame[list(COLUMNS)].abs().max(axis=1) > _ROUNDING * self.old.valuation.assets
        return frame[moved].reset_index(drop=True)

    @property
    def by_change(self) -> pd.DataFrame:
        """The line of the management rules, broken down as `diff` does."""
        columns = ["change", "alone_delta", "alone_delta_se", "pvfp_delta", "pvfp_delta_se"]
        return self.impact.by_change[columns] if self.impact else pd.DataFrame(columns=columns)

    @property
    def diagnostics(self) -> list[Diagnostic]:
        found = [*self.old.valuation.diagnostics, *self.new.valuation.diagnostics, *self.notes]
        return list(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang movement --json` prints."""

        def described(fund: Fund) -> dict[str, Any]:
            return header_of(fund) | {"valuation_date": fund.settings.valuation_date.isoformat()}

        return {
            **header_of(self.new.fund),
            "old": described(self.old.fund),
            "new": described(self.new.fund),
            "lines": self.lines.to_dict("index"),
            "causes": self.causes.to_dict("records"),
            "impact": self.impact.to_dict() if self.impact else None,
        }

    def report(self) -> Report:
        from engine.analyses.mcev.movement_report import movement_report

        return movement_report(self)

    def _total(self, *lines: str) -> EvComponents:
        return sum((each.change for each in self.entries if each.line in lines), EvComponents())

    def _frame(self, rows: Iterable[tuple[str, str, EvComponents]], text: str) -> pd.DataFrame:
        paired = self.new.fund.scenarios.paired
        figures = [(a, b, *worth.estimates(paired, *COLUMNS).values()) for a, b, worth in rows]
        return pd.DataFrame(
            figures, columns=["line", text, *EvComponents().estimates(paired, *COLUMNS)]
        )
