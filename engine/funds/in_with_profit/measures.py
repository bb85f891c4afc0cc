"""The fund's measures of profit and risk: over the scenarios, on the best estimate, and shocked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import cast

import numpy as np
from attrs import asdict, frozen

from engine.analyses.run.valuation import Valuation
from engine.components.decrements import DecrementShock
from engine.funds.in_with_profit.book import IndianBook
from engine.funds.in_with_profit.capital import risk_capital
from engine.funds.in_with_profit.profit import measure, measure_batch
from engine.scenarios.generator import GeneratedScenarios
from engine.scenarios.paths import Paths
from engine.scenarios.settings import RiskPremiums
from engine.valuation.fund import Fund
from engine.valuation.projection import Projection, Run
from engine.valuation.shocks import with_decrements
from engine.valuation.workers import Workers
from rulelang.arrays import Floats

ON_EACH_PATH = (
    *("liability", "guarantee_cost", "profit"),
    *("profit_margin", "transfer_margin", "irr", "tev"),
)
_GROUPS = 40

Figures = dict[str, float]


@frozen(eq=False)
class Measures:
    paths: dict[str, Floats]
    cases: dict[str, Figures]
    """The deterministic best estimate, and the same under each shock."""
    figures: Figures
    errors: Figures
    real_world: bool


def take_measures(valuation: Valuation, workers: Workers) -> Measures:
    fund, projection = valuation.fund, Projection(valuation.fund)
    settings = cast(IndianBook, fund.book).measures
    batches = list(workers.map(measure_batch, projection, projection.batches()))
    paths = {name: np.concatenate([each[name] for each in batches]) for name in batches[0]}
    paths["pvfp"] = valuation.paths["pvfp"].to_numpy()

    premiums = _premiums(fund)
    expected = _best_estimate(projection, premiums or RiskPremiums())
    shocks = {
        "mortality_up": DecrementShock(mortality=settings.mortality_shock),
        "lapses_down": DecrementShock(lapses=-settings.lapse_shock),
        "lapses_up": DecrementShock(lapses=settings.lapse_shock),
    }
    runs = {"deterministic": projection}
    runs |= {name: Projection(with_decrements(fund, shock)) for name, shock in shocks.items()}
    cases = {name: _alone(each, each.project(expected, None)) for name, each in runs.items()}
    certain = _alone(projection, projection.certainty_equivalent())
    base = cases["deterministic"]["liability"]
    rise = {name: cases[name]["liability"] - base for name in shocks}

    def summary(sample: Mapping[str, Floats]) -> Figures:
        mean = {name: _mean(values) for name, values in sample.items()}
        tail = float(np.quantile(sample["liability"], settings.confidence))
        capital = risk_capital(
            tail - mean["liability"],
            rise["mortality_up"],
            max(rise["lapses_down"], rise["lapses_up"]),
            settings.operational_risk,
        )
        employed = capital.total * mean["run_off"]
        crnhr = fund.settings.mcev.cost_of_capital * capital.total * certain["run_off"]
        return {
            **{name: mean[name] for name in ON_EACH_PATH},
            **{f"capital_{name}": amount for name, amount in asdict(capital).items()},
            "rorac": mean["profit"] / employed if employed > 1e-9 * valuation.assets else np.nan,
            "frictional_cost": certain["frictional_cost"],
            "crnhr": crnhr,
            "mcev": mean["pvfp"] - certain["frictional_cost"] - crnhr,
        }

    errors = _jackknife(summary, paths, fund.scenarios.paired)
    return Measures(paths, cases, summary(paths), errors, premiums is not None)


def _premiums(fund: Fund) -> RiskPremiums | None:
    scenarios = fund.scenarios
    return scenarios.economy.premiums if isinstance(scenarios, GeneratedScenarios) else None


def _best_estimate(projection: Projection, premiums: RiskPremiums) -> Paths:
    """The forward rates come true, and each index earns its stated premium over them."""
    years = projection.fund.years
    paths = projection.fund.scenarios.certainty_equivalent(years, projection.terms)
    time = np.arange(years + 1.0)[:, np.newaxis]
    return paths._replace(
        equity=paths.equity * np.exp(time * (premiums.equity_premium or 0.0)),
        property=paths.property * np.exp(time * (premiums.property_premium or 0.0)),
        corporate=paths.corporate * np.exp(time * (premiums.corporate_premium or 0.0)),
    )


def _alone(projection: Projection, run: Run) -> Figures:
    return {name: float(values[0]) for name, values in measure(projection, run).items()}


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def _jackknife(
    summary: Callable[[Mapping[str, Floats]], Figures], paths: Mapping[str, Floats], paired: bool
) -> Figures:
    """Standard errors, from leaving out each group of scenarios in turn. Pairs stay together.

    Unlike a formula for means, it also serves the figures that rest on a quantile.
    """
    group = np.arange(len(paths["profit"])) // (2 if paired else 1) % _GROUPS
    count = int(group.max()) + 1
    if count < 2:
        return dict.fromkeys(summary(paths), np.nan)
    trials = [summary({k: v[group != out] for k, v in paths.items()}) for out in range(count)]
    spreads = {
        name: np.std([each[name] - trials[0][name] for each in trials]) for name in trials[0]
    }
    return {name: float(spread * np.sqrt(count - 1)) for name, spread in spreads.items()}
