"""The market module: interest rates, equities, property and spreads."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import evolve

from engine.components.assets.bonds import Bonds
from engine.components.assets.holdings import Assets
from engine.analyses.scr.losses import Module, Outcome, aggregated, pair
from engine.analyses.scr.parameters import Parameters, RateShocks
from engine.protocol.settings.scr import ScrSettings
from engine.analyses.scr.spread import (
    bearing_spread,
    check_exemptions,
    warn_of_unrated,
    what_is_shocked,
    widened,
)
from engine.valuation.fund import Fund
from engine.scenarios.curves import Curve
from engine.scenarios.opening_curve import open_curve
from engine.scenarios.paths import MOST_TERMS, MOST_YEARS
from engine.scenarios.shifts import Shifted, moved
from engine.valuation.parts import parts
from engine.analyses.stress.runs import Runs
from engine.valuation.shocks import Stress, on_scenarios, stressed, unreached, with_assets
from engine.analyses.run.valuation import Valuation
from rulelang.diagnostics import Log, refusal

_TERMS = np.concatenate([np.arange(1, 12) / 12, np.arange(1.0, MOST_YEARS + MOST_TERMS + 1)])
_RATES = ("rates_up", "rates_down")
_EQUITIES = ("equity_type_1", "equity_type_2")


def basic_curve(fund: Fund) -> Curve:
    """Without the volatility adjustment, where the fund file says that its curve has one."""
    settings = fund.settings.curve
    curve = fund.scenarios.curve
    if not (settings and settings.volatility_adjustment) or fund.settings.scenarios.file:
        return curve
    basic = open_curve(evolve(settings, volatility_adjustment=False), Log())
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
        name: on_scenarios(fund, moved(fund.scenarios, shocked))
        for name, shocked in shocked_curves(curve, basic_curve(fund), parameters.rates).items()
    }

    def fall(key: str, size: float) -> Fund | str:
        stress = Stress(**{key: -size})  # type: ignore[arg-type]
        return unreached(fund, stress).get(key) or stressed(fund, stress)

    adjustment = _symmetric_adjustment(fund, settings, parameters.equity.largest_adjustment, log)
    shares = (1 - settings.type_2_equities, settings.type_2_equities)
    sizes = (parameters.equity.type_1, parameters.equity.type_2)
    for name, share, size in zip(_EQUITIES, shares, sizes, strict=True):
        shocks[name] = fall("equity", share * (size + adjustment)) if share else "none is held"
    shocks["property"] = fall("property", parameters.property)

    held = _bonds(fund)
    check_exemptions(held, settings, log)
    if any(bearing_spread(bonds, settings).any() for bonds in held):
        warn_of_unrated(held, curve, settings, log)
        shocks["spread"] = with_assets(fund, partial(widened, curve, settings, parameters.spread))
    else:
        shocks["spread"] = "the fund has no bonds that bear it"
    return shocks


def market_risk(
    base: Valuation, shocks: dict[str, Fund | str], parameters: Parameters, runs: Runs
) -> Module:
    valued = dict(runs.each({name: it for name, it in shocks.items() if isinstance(it, Fund)}))
    outcomes = {
        name: Outcome.skipped(base, it)
        if isinstance(it, str)
        else (Outcome.of if name in _RATES else Outcome.of_assets)(base, valued[name])
        for name, it in shocks.items()
    }
    if outcomes["spread"].applied:
        note = what_is_shocked(_bonds(base.fund), base.fund.scenarios.curve, base.fund.settings.scr)
        outcomes["spread"] = evolve(outcomes["spread"], note=note)
    binding = max(_RATES, key=lambda name: outcomes[name].loss.severity())
    equities = [outcomes[name].loss for name in _EQUITIES]
    risks = {
        "rates": outcomes[binding].loss.capital(),
        "equity": aggregated(equities, pair(parameters.equity.correlation)),
        "property": outcomes["property"].loss.capital(),
        "spread": outcomes["spread"].loss.capital(),
    }
    correlations = parameters.matrix([binding, *list(risks)[1:]])
    return Module(outcomes, risks, binding, aggregated(list(risks.values()), correlations))


def _bonds(fund: Fund) -> list[Bonds]:
    return [each.bonds for each in parts(fund.book, Assets)]


def _symmetric_adjustment(fund: Fund, settings: ScrSettings, largest: float, log: Log) -> float:
    given, place = settings.symmetric_adjustment, settings.origin.place("symmetric_adjustment")
    if given is None and any(each.equities.market_value for each in parts(fund.book, Assets)):
        note = "EIOPA publishes it each month: give it as `symmetric_adjustment` under `[scr]`"
        log.warn("the equity shock has no symmetric adjustment", place, note)
    if given and abs(given) > largest:
        raise refusal(f"the symmetric adjustment is at most {largest:.0%} either way", place)
    return given or 0.0
