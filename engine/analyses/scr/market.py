"""The market module: interest rates, equities, property and spreads."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import evolve

from engine.analyses.run.valuation import Valuation
from engine.analyses.scr.losses import Module, ShockResult, aggregate_losses, pair
from engine.analyses.scr.parameters import Parameters, RateShocks
from engine.analyses.scr.spread import (
    bearing_spread,
    check_exemptions,
    warn_of_unrated,
    what_is_shocked,
    widen_spreads,
)
from engine.analyses.stress.runs import StressRuns
from engine.components.assets.bonds import Bonds
from engine.protocol.settings.scr import ScrSettings
from engine.protocol.settings.stress import Stress
from engine.scenarios.curves import Curve, Shifted
from engine.scenarios.opening_curve import open_curve
from engine.scenarios.paths import MOST_TERMS, MOST_YEARS
from engine.scenarios.shifts import move_to_curve
from engine.valuation.fund import Fund
from engine.valuation.shocks import apply_stress, idle_shocks, on_scenarios, with_assets
from rulelang.diagnostics import Log, refusal

_TERMS = np.concatenate([np.arange(1, 12) / 12, np.arange(1.0, MOST_YEARS + MOST_TERMS + 1)])
_RATES = ("rates_up", "rates_down")
_EQUITIES = ("equity_type_1", "equity_type_2")


def basic_curve(fund: Fund) -> Curve:
    """Without any volatility adjustment or illiquidity premium that the fund file gives it."""
    settings = fund.settings.curve
    curve = fund.scenarios.curve
    is_raised = settings and (settings.volatility_adjustment or settings.illiquidity_premium)
    if not (settings and is_raised) or fund.settings.scenarios.file:
        return curve
    basic = open_curve(
        evolve(settings, volatility_adjustment=None, illiquidity_premium=None), Log()
    )
    if fund.past_curve is None:
        return basic
    stress = curve.zero_rates(_TERMS) - fund.past_curve.zero_rates(_TERMS)
    return Shifted(basic, _TERMS, stress)


def shocked_curves(curve: Curve, basic: Curve, shocks: RateShocks) -> dict[str, Curve]:
    """The shock is measured on the basic rates, so a volatility adjustment stays as it is."""
    rates = basic.zero_rates(_TERMS)
    return {
        name: Shifted(curve, _TERMS, move(_TERMS, rates) - rates)
        for name, move in zip(_RATES, (shocks.risen, shocks.fallen), strict=True)
    }


def market_shocks(fund: Fund, parameters: Parameters, log: Log) -> dict[str, Fund | str]:
    """The fund under each shock, or why there is nothing to shock."""
    written = fund.settings.scr.origin.values  # The table may not be there at all.
    origin = evolve(fund.settings.origin, values=written, keys=("scr",))
    settings, curve = evolve(fund.settings.scr, origin=origin), fund.scenarios.curve
    shocks: dict[str, Fund | str] = {
        name: on_scenarios(fund, move_to_curve(fund.scenarios, shocked))
        for name, shocked in shocked_curves(curve, basic_curve(fund), parameters.rates).items()
    }

    def fall(key: str, size: float) -> Fund | str:
        stress = Stress(**{key: -size})  # type: ignore[arg-type]
        return idle_shocks(fund, stress).get(key) or apply_stress(fund, stress)

    adjustment = _symmetric_adjustment(fund, settings, parameters.equity.largest_adjustment, log)
    _warn_of_types(fund, settings, log)
    shares = (1 - settings.type_2_equities, settings.type_2_equities)
    sizes = (parameters.equity.type_1, parameters.equity.type_2)
    for name, share, size in zip(_EQUITIES, shares, sizes, strict=True):
        shocks[name] = fall("equity", share * (size + adjustment)) if share else "none is held"
    shocks["property"] = fall("property", parameters.property)

    held = _bonds(fund)
    check_exemptions(held, settings, log)
    if any(bearing_spread(bonds, settings).any() for bonds in held):
        warn_of_unrated(held, curve, settings, log)
        shocks["spread"] = with_assets(
            fund, partial(widen_spreads, curve, settings, parameters.spread)
        )
    else:
        shocks["spread"] = "the fund has no bonds that bear it"
    return shocks


def market_risk(
    base: Valuation, shocks: dict[str, Fund | str], parameters: Parameters, runs: StressRuns
) -> Module:
    valued = dict(runs.each({name: it for name, it in shocks.items() if isinstance(it, Fund)}))
    outcomes = {
        name: ShockResult.skipped(base, it)
        if isinstance(it, str)
        else (ShockResult.of if name in _RATES else ShockResult.of_assets)(base, valued[name])
        for name, it in shocks.items()
    }
    if outcomes["spread"].applied:
        note = what_is_shocked(_bonds(base.fund), base.fund.scenarios.curve, base.fund.settings.scr)
        outcomes["spread"] = evolve(outcomes["spread"], note=note)
    binding = max(_RATES, key=lambda name: outcomes[name].loss.severity())
    equities = [outcomes[name].loss for name in _EQUITIES]
    risks = {
        "rates": outcomes[binding].loss.capital(),
        "equity": aggregate_losses(equities, pair(parameters.equity.correlation)),
        "property": outcomes["property"].loss.capital(),
        "spread": outcomes["spread"].loss.capital(),
    }
    correlations = parameters.matrix([binding, *list(risks)[1:]])
    return Module(outcomes, risks, binding, aggregate_losses(list(risks.values()), correlations))


def _bonds(fund: Fund) -> list[Bonds]:
    return [each.bonds for each in fund.components.assets]


def _warn_of_types(fund: Fund, settings: ScrSettings, log: Log) -> None:
    is_listed = getattr(getattr(fund.settings, "assets", None), "inventory", None)
    held = any(each.equities.market_value for each in fund.components.assets)
    if is_listed and held and "type_2_equities" not in settings.origin.values:
        message = "all the inventory's equities are shocked as type 1, whatever their CIC codes"
        note = "give the share of the others as `type_2_equities` under `[scr]`"
        log.warn(message, settings.origin.place("type_2_equities"), note)


def _symmetric_adjustment(fund: Fund, settings: ScrSettings, largest: float, log: Log) -> float:
    given, place = settings.symmetric_adjustment, settings.origin.place("symmetric_adjustment")
    if given is None and any(each.equities.market_value for each in fund.components.assets):
        note = "EIOPA publishes it each month: give it as `symmetric_adjustment` under `[scr]`"
        log.warn("the equity shock has no symmetric adjustment", place, note)
    if given and abs(given) > largest:
        raise refusal(f"the symmetric adjustment is at most {largest:.0%} either way", place)
    return given or 0.0
