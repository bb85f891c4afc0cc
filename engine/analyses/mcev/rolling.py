"""Rolls a fund forward through its expected year, into the fund of a year later.

The result is made from settings, as any fund is, with frames for its new tables. So the files that
are written from those settings give the same fund again.
"""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve

from engine.analyses.mcev.capital import Friction, FundRunOff, with_capital_scaled
from engine.analyses.mcev.expected_year import (
    ExcessReturns,
    a_year_on,
    expected_inflation,
    forward_curve,
    through_expected_year,
)
from engine.analyses.mcev.history import history_a_year_on
from engine.output.results.fund_files import write_fund
from engine.protocol.conformance import faults_of
from engine.protocol.policy_book import PolicySettings
from engine.protocol.year_end import YearEnd, first_lane
from engine.scenarios.generator import GeneratedScenarios
from engine.valuation.fund import Fund
from engine.valuation.projection import Projection
from engine.valuation.shocks import apply_stress
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import Diagnostic, InputError, Log, diagnostic, join_names, refusal

_FAITHFUL = 1e-6
"""The share of the assets by which a rolled fund's value may differ without a warning."""


class Unrollable(InputError):
    """No fund file can say what the fund's state amounts to, or its model does not."""


def a_year_after(day: date) -> date:
    return date(day.year + 1, day.month, 28 if (day.month, day.day) == (2, 29) else day.day)


def require_a_second_year(fund: Fund) -> None:
    if fund.years == 1 or not FundRunOff.of(fund).outgo[1]:
        message = "this fund is settled within a year, so there is nothing to carry forward"
        raise refusal(message, fund.settings.origin.place("years"))


def roll_fund(fund: Fund, premiums: ExcessReturns) -> Fund:
    """The fund a year later, with a year less to run. Raises `Unrollable` if it cannot be told."""
    require_a_second_year(fund)
    market, more = None, {}
    if fund.market:
        beside = evolve(fund.market, scenarios=fund.scenarios, count=fund.count, years=fund.years)
        market, line = _roll_one(beside, premiums, None, {})
        more["market_rate"] = line["served_rate"]
    return _roll_one(fund, premiums, market, more)[0]


def restating_notes(fund: Fund) -> list[str]:
    """What a fund file cannot say of the projection of this fund, a year on."""
    program, notes = fund.program, []
    kept = fund.book.history
    own = {p.name for p in program.pasts if program.per_policy(p.name) and p.name not in kept}
    if own:
        notes.append(
            f"the past of {join_names(sorted(own))} is kept only if all model points share it"
        )
    policies = fund.components.policies
    if models := [
        column.name for column in (policies.declared if policies else ()) if column.in_model
    ]:
        notes.append(f"the rules now read {join_names(models)} as the new policy table has them")
    if weights := [name for name in program.inputs if name.startswith("opening_")]:
        notes.append(f"the rules now read {join_names(weights)} from the new fund")
    bonds = [each.bonds for each in fund.components.assets]
    if any(each.risk_neutral != "factor" for each in bonds):
        notes.append("each bond's spread is fitted again, which moves its defaults a little")
    if any(each.is_floating.any() for each in bonds):
        notes.append("a floating bond's book value now amortises at its new coupon")
    if fund.scenarios.curve.pricing.ratings:
        notes.append("each bond keeps its rating, and each rating its spread")
    return notes


def _warn_of_restating(fund: Fund, later: Fund, premiums: ExcessReturns, log: Log) -> None:
    """The new fund should go on as the old one does, so both are projected to see that it does."""
    whole, rest = FundRunOff.of(through_expected_year(fund, premiums)), FundRunOff.of(later)
    figures = {
        "best estimate": (rest.best_estimate[0], whole.best_estimate[1]),
        "value to shareholders": (rest.to_shareholders[0], whole.to_shareholders[1]),
    }
    if gaps := [
        f"on the forward rates its {name} is {found:,.2f}, for {foreseen:,.2f}"
        for name, (found, foreseen) in figures.items()
        if abs(found - foreseen) > _FAITHFUL * whole.assets
    ]:
        message = "the new fund does not go on as the old one would"
        log.warn(message, fund.settings.origin.place("rules"), *gaps, *restating_notes(fund))
    if fund.settings.curve and fund.settings.curve.volatility_adjustment:
        log.warn(
            "the new fund's curve includes the volatility adjustment, and cannot say so",
            fund.settings.origin.place("curve", "volatility_adjustment"),
            "`scr` on it takes those rates for the basic ones, in its shocks and its risk margin",
        )


def _warn_of_stale_stresses(later: Fund, log: Log) -> None:
    """One may name an issuer whose last bond has matured."""
    for name, stress in later.settings.stresses.items():
        try:
            apply_stress(later, stress)
        except InputError as error:
            message = f"the stress `{name}` cannot be run on the new fund until it is edited"
            log.warn(message, stress.origin.place(), error.diagnostics[0].message)


def write_rolled(fund: Fund, folder: Path) -> tuple[Path, list[Diagnostic]]:
    """Write the fund of a year later in a folder, and give its fund file and the warnings."""
    if source := fund.settings.scenarios.file:
        note = "`rulelang movement` needs no such folder: give it next year's actual fund"
        raise refusal("a scenario file cannot be rolled forward", source.place(), note)
    premiums = ExcessReturns.expected(fund)
    later = roll_fund(fund, premiums)
    (log := Log()).add(fund.warnings)
    _warn_of_restating(fund, later, premiums, log)
    _warn_of_stale_stresses(later, log)
    heading = f"`rulelang roll` from the fund of {fund.settings.valuation_date}."
    return write_fund(later, folder, heading), list(log)


def _roll_one(
    fund: Fund, premiums: ExcessReturns, market: Fund | None, more: dict[str, float]
) -> tuple[Fund, dict[str, float]]:
    """One fund, without its market fund. Also gives the year's line of the ledger."""
    settings, expected = fund.settings, through_expected_year(fund, premiums)
    fund.refuse_faults(faults_of(fund.book))
    if reason := fund.book.refusals.get("roll"):
        raise _unrollable(fund, reason)
    projection = Projection(expected)
    run = projection.start(
        expected.scenarios.certainty_equivalent(fund.years, projection.terms), None
    )
    projection.advance(run, 1, 1, Workspace.raise_failure)
    line = first_lane(run.ledger.lines[:, 0])
    curve, prices = fund.scenarios.curve, expected_inflation(fund.scenarios)
    own = fund.book.at_year_end(YearEnd(settings, curve, run.state, run.space, line, prices))
    if own is None:
        reason = f"the model `{settings.model}` cannot be rolled forward"
        note = "`rulelang movement` still compares two of its funds that are a year apart"
        raise _unrollable(fund, reason, "its book gives no `at_year_end`", note)

    scenarios = a_year_on(fund)
    words = {fund.program.vocabulary.host_name(w): w for w in fund.program.vocabulary.words}
    more = more | {words[name]: x for name, x in first_lane(run.space.named_frame.fund).items()}
    history = history_a_year_on(expected, scenarios.curve, more, run.space)
    changes = {
        "valuation_date": a_year_after(settings.valuation_date),
        "years": fund.years - 1,
        "elapsed_years": settings.elapsed_years + 1,
        "history": history if history.size else None,
        "mcev": _shareholders(fund, line),
        **_prices(fund),
        **own,
    }
    # Purchases in shares of 30%, 20% and 50% would look like two rows and their total.
    for key, table in own.items():
        if key.startswith("assets.") and isinstance(table, pd.DataFrame):
            changes[key] = {"frame": table, "totals": "keep"}
    if isinstance(table := own.get("policies"), pd.DataFrame) and (names := _named_columns(fund)):
        changes["policies"] = {"frame": table, "columns": {n: n for n in names if n in table}}
    later = evolve(fund, scenarios=scenarios, years=fund.years - 1, market=market)
    try:
        return later.with_keys(changes, "the expected year").with_rules(fund.program), line
    except InputError as error:  # Its hints would be about files that the user never wrote.
        reason = "the expected year leaves a fund that no fund file can hold"
        raise _unrollable(fund, reason, *(each.message for each in error.diagnostics)) from None


def _named_columns(fund: Fund) -> list[str]:
    """Those that the fund file names, if any is the user's own: it is kept only while named."""
    settings, policies = fund.settings, fund.components.policies
    if not (isinstance(settings, PolicySettings) and policies):
        return []
    names = [*settings.policies.columns, *settings.policies.constants]
    return names if any(c.name in names and not c.in_model for c in policies.own) else []


def _unrollable(fund: Fund, reason: str, *notes: str) -> Unrollable:
    return Unrollable([diagnostic("error", reason, fund.settings.origin.place("model"), *notes)])


def _shareholders(fund: Fund, line: dict[str, float]) -> dict[str, Any]:
    """They keep the year's profit, and are paid no dividend."""
    settings, run_off = fund.settings.mcev, FundRunOff.of(fund)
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
    if isinstance(settings, PolicySettings) and settings.expenses.per_policy:
        keys["expenses.per_policy"] = settings.expenses.per_policy * expected_inflation(scenarios)
    if settings.curve is not None:
        curve = forward_curve(fund)
        premium = settings.curve.illiquidity_premium
        rates = np.log(np.exp(curve.rates) - premium) if premium else curve.rates
        points = pd.DataFrame({"term": curve.terms, "rate": rates})
        as_fractions = {"frame": points, "scale": {"rate": 1}}  # However steep the forwards are.
        keys["curve"] = {"points": as_fractions, "compounding": "continuous"}
        keys["curve"] |= {"illiquidity_premium": premium} if premium else {}
    if settings.scenarios.swaptions and isinstance(scenarios, GeneratedScenarios):
        keys["scenarios.swaptions"] = None
        keys["scenarios.mean_reversion"] = float(scenarios.model.mean_reversion)
        keys["scenarios.rate_volatility"] = float(scenarios.model.volatility)
    return keys
