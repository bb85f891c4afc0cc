"""The basic capital requirement, the loss-absorbing adjustment and the risk margin."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from engine.analyses.run.valuation import Valuation
from engine.analyses.scr.groups import policy_groups
from engine.analyses.scr.life import life_risk, run_off
from engine.analyses.scr.losses import Loss, Module, aggregate_losses, pair
from engine.analyses.scr.market import basic_curve, market_risk, market_shocks
from engine.analyses.scr.parameters import Parameters
from engine.analyses.stress.runs import StressRuns
from engine.output.report import Report
from engine.output.reported import Reported, header_of
from engine.valuation.context import RunContext
from engine.valuation.estimators import mean_and_error
from engine.valuation.fund import Fund
from rulelang.arrays import Floats
from rulelang.diagnostics import Diagnostic, Log

LEFT_OUT = (
    "concentration",
    "currency",
    "counterparty default",
    "disability",
    "revision",
    "health",
    "non-life",
    "intangible assets",
    "operational",
    "loss absorption by deferred taxes",
)
_CURVE_TERMS = np.arange(1.0, 151)


@frozen(eq=False, repr=False, slots=False)
class Capital(Reported):
    """Amounts are before tax. `estimate` gives each with its standard error."""

    base: Valuation
    parameters: Parameters
    curves: pd.DataFrame
    """By term: the zero rates before and after each shock."""
    diagnostics: tuple[Diagnostic, ...]
    _market: Module
    _life: Module
    _by_group: dict[tuple[str, str], Loss]
    _discount: Floats
    """At the basic risk-free rates, from the end of each year."""

    def __repr__(self) -> str:
        return f"<Capital of {self.base.fund.name!r}: bscr {self.bscr:,.0f}, scr {self.scr:,.0f}>"

    @property
    def bscr(self) -> float:
        return self.estimate("bscr")[0]

    @property
    def net_bscr(self) -> float:
        return self.estimate("net_bscr")[0]

    @property
    def fdb(self) -> float:
        return self.estimate("fdb")[0]

    @property
    def adjustment(self) -> float:
        """Article 206: at most 0."""
        return self.estimate("adjustment")[0]

    @property
    def scr(self) -> float:
        """Of the modules calculated: `bscr` plus `adjustment`."""
        return self.estimate("scr")[0]

    @property
    def risk_margin(self) -> float:
        return self.estimate("risk_margin")[0]

    def estimate(self, name: str) -> tuple[float, float]:
        return self._estimate(self._figures[name])

    @cached_property
    def modules(self) -> pd.DataFrame:
        """Each sub-module's capital, each module's, and their total."""
        rows = []
        for title, module in self._modules.items():
            for risk, loss in {**module.risks, "total": module.capital}.items():
                rivals = risk in ("rates", "lapse") and any(loss.severity())
                binding = module.binding if rivals else ""
                rows.append({"module": title, "risk": risk, **self._row(loss), "binding": binding})
        rows.append({"module": "bscr", "risk": "total", **self._row(self._basic), "binding": ""})
        return pd.DataFrame(rows)

    @cached_property
    def shocks(self) -> pd.DataFrame:
        """What each shock loses; a gain is negative. One that is not applied has no figures."""
        rows = []
        for title, module in self._modules.items():
            for name, each in module.shocks.items():
                figures = {"assets_delta": each.assets_delta, **self._row(each.loss)}
                absorbed = self._estimate(each.loss.gross - each.loss.net)
                figures["absorbed"], figures["absorbed_se"] = absorbed
                figures = figures if each.applied else dict.fromkeys(figures, np.nan)
                rows.append({"module": title, "shock": name, **figures, "note": each.note})
        return pd.DataFrame(rows)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """What each life shock loses on each group of model points alone."""
        rows = [(*key, *self._row(loss).values()) for key, loss in self._by_group.items()]
        return pd.DataFrame(rows, columns=["shock", "group", "gross", "gross_se", "net", "net_se"])

    @cached_property
    def run_off(self) -> pd.DataFrame:
        """By year: the life capital held, and the present value of its cost."""
        capital, years = self._life.capital.net.mean(), np.arange(1, len(self._discount) + 1)
        held, cost = capital * run_off(self.base), capital * self._unit_costs
        return pd.DataFrame({"year": years, "capital": held, "cost": cost})

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang scr --json` prints."""
        fund, figures = self.base.fund, {}
        for name in self._figures:
            figures[name], figures[f"{name}_se"] = self.estimate(name)
        return {
            **header_of(fund),
            "parameters": self.parameters.name,
            "provisional": self.parameters.provisional,
            "assets": self.base.assets,
            **figures,
            "modules": self.modules.to_dict("records"),
            "shocks": self.shocks.to_dict("records"),
            "left_out": list(LEFT_OUT),
        }

    def report(self) -> Report:
        from engine.analyses.scr.report import capital_report

        return capital_report(self)

    @property
    def _modules(self) -> dict[str, Module]:
        return {"market": self._market, "life": self._life}

    @cached_property
    def _basic(self) -> Loss:
        capitals = [self._market.capital, self._life.capital]
        return aggregate_losses(capitals, pair(self.parameters.market_with_life))

    @cached_property
    def _unit_costs(self) -> Floats:
        terms = self.parameters.risk_margin
        weights = np.maximum(terms.taper ** np.arange(len(self._discount)), terms.least_weight)
        return np.asarray(terms.cost_of_capital * weights * run_off(self.base) * self._discount)

    @cached_property
    def _figures(self) -> dict[str, Floats]:
        """By scenario."""
        bel, fdb = (self.base.paths[name].to_numpy() for name in ("bel", "fdb"))
        gross, net = self._basic.gross, self._basic.net
        absorbed = min(gross - net, fdb, key=lambda each: float(each.mean()))
        adjustment = -absorbed if absorbed.mean() > 0 else np.zeros(len(absorbed))
        return {
            "bel": bel,
            "fdb": fdb,
            "bscr": gross,
            "net_bscr": net,
            "adjustment": adjustment,
            "scr": gross + adjustment,
            "risk_margin": self._life.capital.net * self._unit_costs.sum(),
        }

    def _estimate(self, values: Floats) -> tuple[float, float]:
        return mean_and_error(values, self.base.fund.scenarios.paired)

    def _row(self, loss: Loss) -> dict[str, float]:
        figures = (*self._estimate(loss.gross), *self._estimate(loss.net))
        return dict(zip(("gross", "gross_se", "net", "net_se"), figures, strict=True))


def standard_formula(fund: Fund, parameters: Parameters, context: RunContext) -> Capital:
    log, runs = Log(), StressRuns(context)
    if parameters.provisional:
        note = "they are taken second-hand: check them against the Official Journal"
        log.warn(f"the parameters `{parameters.name}` are provisional", None, note)
    shocks, groups = log.gather(
        lambda: market_shocks(fund, parameters, log), lambda: policy_groups(fund)
    )
    context.expect(1 + sum(isinstance(each, Fund) for each in shocks.values()))
    base = runs.base(fund)
    life, by_group = life_risk(base, groups, parameters, runs)
    market = market_risk(base, shocks, parameters, runs)
    funds = {"base": fund, "up": shocks["rates_up"], "down": shocks["rates_down"]}
    rates = {name: each.scenarios.curve.zero_rates(_CURVE_TERMS) for name, each in funds.items()}
    curves = pd.DataFrame({"term": _CURVE_TERMS.astype(int), **rates})
    discount = basic_curve(fund).discount(np.arange(1, fund.years + 1))
    return Capital(base, parameters, curves, (*runs.log, *log), market, life, by_group, discount)
