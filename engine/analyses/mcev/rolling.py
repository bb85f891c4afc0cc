"""Rolls a fund forward through its expected year, into the fund of a year later.

The result is made from settings, as any fund is, with frames for its new tables. So the files that
are written from those settings give the same fund again.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve

from engine.analyses.mcev.capital import Friction, RunOff, with_capital_scaled
from engine.analyses.mcev.expected_year import (
    Premiums,
    a_year_on,
    expected_inflation,
    forward_curve,
    through_expected_year,
)
from engine.analyses.mcev.history import history_a_year_on
from engine.files.settings import structure
from engine.valuation.fund import Fund
from engine.output.results.fund_files import write_fund
from engine.scenarios.generator import GeneratedScenarios
from engine.valuation.projection import Projection, Run
from rulelang.diagnostics import Log, listed, refusal

Roller = Callable[[Projection, Run, float], dict[str, Any]]
"""Advances a run by a year in which bonds earn a premium, and gives the keys that have changed."""

_ROLLERS = {"fr_euro": "engine.funds.fr_euro.year_end:a_year_on"}


def can_roll(fund: Fund) -> bool:
    return fund.settings.model in _ROLLERS and (fund.market is None or can_roll(fund.market))


def a_year_after(day: date) -> date:
    return date(day.year + 1, day.month, 28 if (day.month, day.day) == (2, 29) else day.day)


def require_a_second_year(fund: Fund) -> None:
    if fund.years == 1 or not RunOff.of(fund).outgo[1]:
        message = "this fund is settled within a year, so there is nothing to carry forward"
        raise refusal(message, fund.settings.origin.place("years"))


def rolled(fund: Fund, premiums: Premiums) -> Fund:
    """The fund a year later, with a year less to run."""
    if not can_roll(fund):
        raise refusal(
            f"only funds of the model {listed(_ROLLERS, 'or')} can be rolled forward",
            fund.settings.origin.place("model"),
            "`rulelang movement` still compares two funds of any model that are a year apart",
        )
    require_a_second_year(fund)
    market, more = None, {}
    if fund.market:
        beside = evolve(fund.market, scenarios=fund.scenarios, count=fund.count, years=fund.years)
        market, line = _rolled(beside, premiums, None, {})
        more["market_rate"] = line["served_rate"]
    return _rolled(fund, premiums, market, more)[0]


def write_rolled(fund: Fund, folder: Path) -> Path:
    """Gives the new fund file."""
    if source := fund.settings.scenarios.file:
        note = "`rulelang movement` needs no such folder: give it next year's actual fund"
        raise refusal("a scenario file cannot be rolled forward", source.place(), note)
    heading = (
        f"`rulelang roll` made this from the fund of {fund.settings.valuation_date}.\n"
        "Gains realised by the year's last trades are in `carried_gains`, until they enter income."
    )
    return write_fund(rolled(fund, Premiums.expected(fund)), folder, heading)


def _rolled(
    fund: Fund, premiums: Premiums, market: Fund | None, more: dict[str, float]
) -> tuple[Fund, dict[str, float]]:
    """Also gives the year's line of the ledger."""
    expected = through_expected_year(fund, premiums)
    projection, settings = Projection(expected), fund.settings
    paths = expected.scenarios.certainty_equivalent(fund.years, projection.terms)
    run = projection.start(paths, None)
    roller: Roller = pkgutil.resolve_name(_ROLLERS[settings.model])
    changes = roller(projection, run, premiums.bonds)
    line = {
        name: float(run.ledger.lines[name][0, 0, 0]) for name in run.ledger.lines.dtype.names or ()
    }

    scenarios = a_year_on(fund.scenarios)
    seen = run.space.named_frame.fund
    more = more | {name: float(seen[name][0, 0]) for name in seen.dtype.names or ()}
    history = history_a_year_on(expected, scenarios.curve, more)
    changes |= {
        "valuation_date": a_year_after(settings.valuation_date),
        "years": fund.years - 1,
        "history": history if history.size else None,
        "mcev": _shareholders(fund, line),
        **_prices(fund),
    }
    log = Log()
    later = structure(type(settings), settings.origin.override(changes, "the expected year"), log)
    book = type(fund.book).read(later, scenarios.curve, log)
    made = evolve(fund, settings=later, book=book, scenarios=scenarios, years=later.years)
    return evolve(made, market=market, notes=tuple(log)).with_rules(fund.program), line


def _shareholders(fund: Fund, line: dict[str, float]) -> dict[str, Any]:
    """They keep the year's profit, and are paid no dividend."""
    settings, run_off = fund.settings.mcev, RunOff.of(fund)
    profit = sum(line[f.name] for f in fund.book.accounts.flows if f.party == "shareholders")
    growth = 1 + Friction.of(fund).net_return(run_off.rates)[0]
    scaled = with_capital_scaled(settings, float(run_off.remaining[1]))
    keys = {key: each for key, each in settings.origin.values.items() if key != "year_ended"}
    for key in keys.keys() & {"minimum_capital", "non_hedgeable_capital"}:
        keys[key] = getattr(scaled, key)
    return keys | {"shareholder_assets": float(settings.shareholder_assets * growth + profit)}


def _prices(fund: Fund) -> dict[str, Any]:
    """Expenses in the money of the day, the forward curve, and the model as it was calibrated."""
    settings, scenarios, keys = fund.settings, fund.scenarios, dict[str, Any]()
    if per_policy := getattr(getattr(settings, "expenses", None), "per_policy", 0.0):
        keys["expenses.per_policy"] = per_policy * expected_inflation(scenarios)
    if settings.curve is not None:
        curve = forward_curve(scenarios)
        points = pd.DataFrame({"term": curve.terms, "rate": curve.rates})
        keys["curve"] = {"points": points, "compounding": "continuous"}
    if settings.scenarios.swaptions and isinstance(scenarios, GeneratedScenarios):
        keys["scenarios.swaptions"] = None
        keys["scenarios.mean_reversion"] = float(scenarios.model.mean_reversion)
        keys["scenarios.rate_volatility"] = float(scenarios.model.volatility)
    return keys
