"""What an embedded-value report discloses: the value, that of new business, and sensitivities."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from engine.analyses.mcev.calculator import (
    SAMPLED,
    EvComponents,
    McevCalculator,
    McevValuation,
    estimate_amount,
    market_consistent,
    with_mcev,
)
from engine.analyses.mcev.capital import Friction, minimum_ratio, warn_of_unknown_tax
from engine.analyses.mcev.new_business import value_new_business
from engine.analyses.stress.grid import why_idle
from engine.output.report import Report
from engine.output.reported import Reported, header_of
from engine.protocol.settings.stress import Stress
from engine.valuation.context import RunContext
from engine.valuation.fund import Fund
from engine.valuation.shocks import apply_stress
from rulelang.diagnostics import Diagnostic, InputError, Log

FIGURES = (
    *("mcev", "anw", "free_surplus", "required_capital"),
    *("vif", "pvfp", "tvfog", "fcrc", "crnhr"),
)

PRESCRIBED = {
    "rates_up": ("Interest rates +100 bp", Stress(rates=0.01)),
    "rates_down": ("Interest rates -100 bp", Stress(rates=-0.01)),
    "asset_values": ("Equity and property values -10%", Stress(equity=-0.1, property=-0.1)),
    "asset_volatility": (
        "Equity and property volatilities +25%",
        Stress(equity_volatility=0.25, property_volatility=0.25),
    ),
    "rate_volatility": ("Swaption volatilities +25%", Stress(rate_volatility=0.25)),
    "expenses": ("Maintenance expenses -10%", Stress(expenses=-0.1)),
    "lapses": ("Lapse rates -10%", Stress(lapses=-0.1)),
    "mortality": ("Mortality -5%", Stress(mortality=-0.05)),
}
"""With capital at its minimum these are the CFO Forum's eight, rates being moved both ways."""

_CHANGES = [
    f"{name}_delta{end}" for name in FIGURES for end in (("", "_se") if name in SAMPLED else ("",))
]


@frozen(eq=False, repr=False)
class EmbeddedValue(Reported):
    """`result.figures["mcev"]` is a figure, and `result.figures["mcev_se"]` its standard error."""

    appraisal: McevValuation
    new_business: dict[str, float] | None
    """What the year's new business adds to each figure, or None if that has no meaning."""
    new_business_note: str
    sensitivities: pd.DataFrame
    """The change in each figure. A row that cannot be run, or is idle, has only a `note`."""
    notes: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        return f"<EmbeddedValue of {self.fund.name!r}: {self.mcev:,.0f}>"

    @property
    def fund(self) -> Fund:
        return self.appraisal.fund

    @property
    def figures(self) -> dict[str, float]:
        appraisal, paired = self.appraisal, self.fund.scenarios.paired
        figures = appraisal.worth().estimates(paired, *FIGURES)
        for name in ("pvde", "non_hedgeable_capital"):
            figures[name], figures[f"{name}_se"] = estimate_amount(getattr(appraisal, name), paired)
        return figures

    @property
    def mcev(self) -> float:
        return self.figures["mcev"]

    @property
    def schedule(self) -> pd.DataFrame:
        return self.appraisal.schedule

    @property
    def assumptions(self) -> dict[str, float | None]:
        """The keys of `[mcev]` as they were applied. None stands for one that was not needed."""
        given, friction = self.appraisal.settings, Friction.of(self.fund)
        return {
            "shareholder_assets": given.shareholder_assets,
            "minimum_capital": given.minimum_capital,
            "minimum_capital_ratio": minimum_ratio(given),
            "capital_cover": given.capital_cover,
            "non_hedgeable_capital": self.figures["non_hedgeable_capital"],
            "cost_of_capital": given.cost_of_capital,
            "tax_rate": friction.tax_rate,
            "investment_expenses": friction.investment_expenses,
        }

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [*self.appraisal.valuation.diagnostics, *self.notes]

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang mcev --json` prints."""
        fund, sold = self.fund, self.new_business
        rows = self.sensitivities.astype(object).where(self.sensitivities.notna(), None)
        return {
            **header_of(fund),
            **self.figures,
            "vnb": sold and sold["mcev"],
            "vnb_se": sold and sold["mcev_se"],
            "new_business": sold,
            "new_business_note": self.new_business_note,
            "sensitivities": rows.to_dict("records"),
            "assumptions": self.assumptions,
        }

    def report(self) -> Report:
        from engine.analyses.mcev.report import mcev_report

        return mcev_report(self)


def disclose(fund: Fund, context: RunContext, sensitivities: bool = True) -> EmbeddedValue:
    fund, calculator, log = market_consistent(fund), McevCalculator(context), Log()
    context.expect(2 + sensitivities * len(PRESCRIBED))
    base, paired = calculator.value(fund), fund.scenarios.paired
    warn_of_unknown_tax(fund, log)
    try:
        added, points, rest = value_new_business(base, calculator)
    except InputError as error:
        sold, note = None, error.diagnostics[0].message
    else:
        sold = added.estimates(paired, *FIGURES) | {"model_points": points}
        note = "" if rest else "all business is new, so this is its VIF less acquisition expenses"
        if (policies := fund.components.policies) and not policies.has_seniority:
            log.warn(
                "the policies have no column `seniority`, so `vnb` takes them all for new",
                fund.settings.origin.place("policies"),
                "if that is right, give a seniority of 0",
            )

    rows = []
    for name, label, worth, remark in _sensitivities(base, calculator) if sensitivities else ():
        change = (worth - base.worth()).estimates(paired, *FIGURES) if worth else {}
        figures = dict(zip(_CHANGES, change.values(), strict=False))
        rows.append({"sensitivity": name, "label": label, **figures, "note": remark})
    frame = pd.DataFrame(rows, columns=["sensitivity", "label", *_CHANGES, "note"])
    return EmbeddedValue(base, sold, note, frame, tuple(log))


def _sensitivities(
    base: McevValuation, calculator: McevCalculator
) -> Iterator[tuple[str, str, EvComponents | None, str]]:
    """Today's non-hedgeable capital is not measured again, but it runs off as the stress says."""
    fund, capital = base.fund, base.non_hedgeable_capital
    for name, (label, stress) in PRESCRIBED.items():
        try:
            shocked = apply_stress(fund, stress)
        except InputError as error:
            yield name, label, None, error.diagnostics[0].message
        else:
            run = calculator.value(shocked, capital)
            if idle := why_idle(base.valuation, run.valuation, stress):
                yield name, label, None, idle
            else:
                errors = (d.message for d in run.valuation.diagnostics if d.severity == "error")
                yield name, label, run.worth(), "; ".join(errors)
    name, label = "minimum_capital", "Required capital at its minimum"
    if base.settings.capital_cover == 1:
        yield name, label, None, "it is there already"
    else:
        leanest = with_mcev(fund, evolve(base.settings, capital_cover=1.0))
        yield name, label, calculator.value(leanest).worth(), ""
