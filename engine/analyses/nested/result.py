"""The distribution of own funds in a year, and the loss that it implies."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from attrs import asdict, frozen

from engine.analyses.nested.plan import Plan
from engine.analyses.nested.validation import TOLERANCE, Validation
from engine.analyses.run.valuation import ACCOUNTING_TOLERANCE, Valuation
from engine.output.report import Report
from engine.output.reported import Reported, header_of
from engine.valuation.fund import Fund
from rulelang.backends.findings import Finding, findings_as_json
from rulelang.diagnostics import Diagnostic, diagnostic

Figure = tuple[float, float]
"""An estimate and its standard error."""

_ENOUGH_BEYOND = 10


@frozen(eq=False, repr=False, kw_only=True)
class OneYearView(Reported):
    """Own funds in a year include what that year pays to shareholders. Losses are valued today."""

    fund: Fund
    plan: Plan
    today: Valuation
    """Risk-neutral."""
    figures: Mapping[str, Figure]
    premiums: Mapping[str, float]
    premiums_assumed: bool
    spread_earned: float
    """By the bonds in the first year, valued today."""
    outcomes: pd.DataFrame
    """By outer `scenario`: the markets, `own_funds` and `loss`; and more under full nesting."""
    quantiles: pd.DataFrame
    """By `confidence`: the `own_funds` that are exceeded so often, and the `loss`."""
    risks: pd.DataFrame
    """By `risk`: its `mean`, `standard_deviation`, and mean `at_quantile`."""
    proxy: pd.DataFrame | None
    """By `term`: its `coefficient`; for a portfolio, also the holding's `value_today`."""
    validation: Validation | None
    leak: float
    """The worst error in the accounts of an inner scenario, as a share of today's assets."""
    corrections: Mapping[str, int]
    findings: tuple[tuple[Finding, str], ...]
    """In the inner scenarios, each with a note of where."""

    def __repr__(self) -> str:
        return f"<OneYearView of {self.fund.name!r}: {self.level} loss {self.loss:,.2f}>"

    @property
    def level(self) -> str:
        return f"{100 * self.plan.confidence:g}%"

    @property
    def own_funds(self) -> float:
        """Today."""
        return self.figures["own_funds"][0]

    @property
    def loss(self) -> float:
        return self.figures["loss"][0]

    @property
    def loss_se(self) -> float:
        return self.figures["loss"][1]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """An error here is a finding."""
        found = self.today.diagnostics
        for finding, where in self.findings:
            each = finding.diagnostic
            found.append(diagnostic(each.severity, each.message, finding.span, where, *each.notes))
        if self.leak > ACCOUNTING_TOLERANCE:
            message = f"the accounts leak {self.leak:.1e} of assets in an inner scenario"
            found.append(diagnostic("error", message, None, "the results are not sound"))

        tail = 1 - self.plan.confidence
        if self.plan.outer < (enough := round(_ENOUGH_BEYOND / tail)):
            message = f"only {math.floor(round(tail * self.plan.outer, 6))} outer scenarios lie"
            note = f"its standard error is unreliable: use `--outer {enough}` or more"
            found.append(diagnostic("warning", f"{message} beyond the loss", None, note))
        if abs(bias := self.figures["inner_bias"][0]) > 2 * TOLERANCE * abs(self.loss):
            message = f"inner noise had added {bias:,.2f} to the loss, too much to correct well"
            found.append(diagnostic("warning", message, None, "use more `--inner` scenarios"))
        return [*found, *(self.validation.doubts(self.loss) if self.validation else ())]

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang nested --json` prints."""
        figures = {}
        for name, figure in self.figures.items():
            figures[name], figures[f"{name}_se"] = figure
        findings = [*self.today.findings, *(finding for finding, _ in self.findings)]
        return {
            **header_of(self.today.fund),
            **asdict(self.plan),
            "projections": self.plan.projections + self.today.fund.count,
            **figures,
            "premiums": dict(self.premiums),
            "premiums_assumed": self.premiums_assumed,
            "spread_earned": self.spread_earned,
            "quantiles": self.quantiles.reset_index().to_dict("records"),
            "at_quantile": self.risks["at_quantile"].to_dict(),
            "proxy": None
            if self.proxy is None or self.validation is None
            else {"terms": len(self.proxy), **self.validation.to_dict()},
            "accounting_leak": self.leak,
            "corrections": dict(self.corrections),
            **findings_as_json(findings),
        }

    def report(self) -> Report:
        from engine.analyses.nested.report import nested_report

        return nested_report(self)
