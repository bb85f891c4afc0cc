"""The risk-neutral value of the benefit, and of the insurer's option to default on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from engine.analyses.run.valuation import Valuation, value_fund
from engine.funds.cliquet.closed_form import benefit_value
from engine.protocol.estimates import Estimate
from engine.scenarios.generator import GeneratedScenarios, risk_neutral
from engine.scenarios.paths import Scenarios
from engine.valuation.context import RunContext
from engine.valuation.estimators import apply_control_variate, mean_and_error
from engine.valuation.workers import Workers

if TYPE_CHECKING:
    from engine.funds.cliquet.book import CliquetBook


def has_premiums(scenarios: Scenarios) -> bool | None:
    """Whether they are real-world. A scenario file does not say."""
    if isinstance(scenarios, GeneratedScenarios):
        return scenarios.economy.premiums is not None
    return None


def risk_neutral_twin(valuation: Valuation, workers: Workers) -> Valuation:
    """Deflators value the benefit too, but its weight lies in paths that they seldom reach."""
    fund = valuation.fund
    if not has_premiums(fund.scenarios):
        return valuation
    neutral = evolve(fund, scenarios=risk_neutral(fund.scenarios))
    return value_fund(neutral, RunContext(workers), detail=False)


def prices(book: CliquetBook, valuation: Valuation) -> dict[str, Estimate | None]:
    """Each with its standard error. The closed form has no part in them, so it can test them."""
    paths, paired = valuation.paths, valuation.fund.scenarios.paired
    benefit, unpaid, left, gains = (
        paths[name].to_numpy() for name in ("benefits", "unpaid", "final_surplus", "trading_gains")
    )
    unloaded_assets = (benefit + unpaid + left) / (1 + book.loading)
    default = (benefit - unloaded_assets).clip(min=0)
    by_path = {
        "benefit_value": benefit,
        "default_option": default,
        "contract_value": benefit - default,
        "loaded_default_option": -unpaid,
        "loaded_contract_value": benefit + unpaid,
        "fair_loading": default / book.premium,
    }
    found: dict[str, Estimate | None] = {
        name: mean_and_error(apply_control_variate(values, gains, paired), paired)
        for name, values in by_path.items()
    }
    return found if book.at_issue else found | {"fair_loading": None}


def closed_form_today(book: CliquetBook, valuation: Valuation) -> float:
    """On the terms that the rules give the first year."""
    fund, terms = valuation.fund, valuation.yearly.iloc[0]
    rate = -fund.scenarios.curve.log_discount(np.array([float(fund.years)]))[0] / fund.years
    share, guarantee = float(terms["participation_rate"]), float(terms["guaranteed_rate"])
    return benefit_value(book.account, fund.years, rate, book.volatility, share, guarantee)
