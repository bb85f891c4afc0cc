"""A fund of any model under a stress.

The shock strikes just after the valuation date. Market values, scenarios and assumptions move;
book values, the rules' history and the random numbers do not. The market fund shares the shocks to
markets, but not those to this fund's own assumptions.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from attrs import evolve

from engine.components.assets.holdings import Assets
from engine.components.assets.pools import Pool
from engine.components.decrements import DecrementShock
from engine.components.expenses import Expenses
from engine.files.cells import normalise_name
from engine.protocol.conformance import faults_of
from engine.protocol.settings.stress import Stress
from engine.scenarios.curves import Shifted
from engine.scenarios.generator import GeneratedScenarios
from engine.scenarios.paths import Scenarios
from engine.scenarios.shifts import more_volatile, move_to_curve
from engine.valuation.fund import Fund
from rulelang.diagnostics import Log, did_you_mean, join_names, refusal

_VOLATILITIES = ("rate_volatility", "equity_volatility", "property_volatility")


def apply_stress(fund: Fund, stress: Stress) -> Fund:
    """The fund under a stress. Raises `InputError` for a shock that has no meaning for it.

    Its `warnings` name each shock that reaches nothing.
    """
    fund.refuse_faults(faults_of(fund.book))
    given, log = stress.shocks().keys(), Log()
    log.add(fund.notes)
    for key, reason in idle_shocks(fund, stress).items():
        log.warn(f"the shock to `{key}` reaches nothing: {reason}", stress.origin.place(key))
    _check_issuers(fund, stress)
    fund = evolve(fund, notes=tuple(log))

    if given & {"rates", "inflation", *_VOLATILITIES}:
        fund = on_scenarios(fund, _scenarios(fund.scenarios, stress))
    if given & {"equity", "property", "spreads"}:
        fund = with_assets(fund, partial(_assets, stress))
    if given & {"mortality", "catastrophe", "lapses", "mass_lapse"}:
        shock = DecrementShock(
            stress.mortality, stress.catastrophe, stress.lapses, stress.mass_lapse
        )
        fund = with_decrements(fund, shock)
    return _with_expenses(fund, stress)


def on_scenarios(fund: Fund, scenarios: Scenarios) -> Fund:
    """Bonds keep the flows that today's curve gave them, and rules keep today's rates as past."""
    today = fund.scenarios.curve

    def anchored(each: Fund) -> Fund:
        held = each.components.with_assets(lambda a: evolve(a, bonds=a.bonds.held_on(today)))
        return evolve(each.with_components(held).remembering(today), scenarios=scenarios)

    return evolve(anchored(fund), market=fund.market and anchored(fund.market))


def with_assets(fund: Fund, change: Callable[[Assets], Assets]) -> Fund:
    """The market fund's assets change too."""
    market = fund.market and with_assets(fund.market, change)
    return evolve(fund.with_components(fund.components.with_assets(change)), market=market)


def with_decrements(fund: Fund, shock: DecrementShock) -> Fund:
    return fund.with_components(fund.components.with_shock(shock))


def idle_shocks(fund: Fund, stress: Stress) -> dict[str, str]:
    """The shocks of a stress that have nothing to act on in this fund, and why."""
    held, years = fund.components, fund.years
    assets, expenses = held.assets, held.expenses
    decrements = [held.decrements] if held.decrements else []
    priced = assets + (fund.market.components.assets if _reads_market(fund) and fund.market else ())
    lapsing = any(
        d.lapse_rates(years).any() or d.partial_lapse_rates(years).any() for d in decrements
    )
    indexed = "price_index" in fund.indices
    linked = any(a.bonds.is_indexed.any() for a in assets)
    needs = {
        "equity": (any(a.equities.market_value for a in priced), "equities"),
        "property": (any(a.real_estate.market_value for a in priced), "property"),
        "spreads": (any(len(a.bonds.nominal) for a in priced), "bonds"),
        "inflation": (
            indexed or linked or "inflation" in fund.program.inputs or _reads_market(fund),
            "expense, bond or rule that follows prices",
        ),
        "mortality": (any(d.death_rates(years).any() for d in decrements), "deaths"),
        "catastrophe": (bool(decrements), "deaths"),
        "lapses": (lapsing, "structural lapses"),
        "mass_lapse": (bool(decrements), "surrenders"),
        "expenses": (any(e.per_policy or e.on_reserves for e in expenses), "`[expenses]`"),
        "investment_expenses": (any(a.expenses for a in assets), "investment expenses"),
        "expense_inflation": (indexed, "expense per policy"),
    }
    if isinstance(fund.scenarios, GeneratedScenarios):
        economy = fund.scenarios.economy
        levels = (economy.rates.volatility, economy.equity_volatility, economy.property_volatility)
        for key, level in zip(_VOLATILITIES, levels, strict=True):
            needs[key] = (level > 0, f"{key.replace('_', ' ')} in its scenarios")
    idle = [key for key in stress.shocks() if key in needs and not needs[key][0]]
    hidden = [key for key in idle if key not in _VOLATILITIES]
    if hidden and fund.book.components is None:  # It may hold what is shocked in a form of its own.
        message = (
            f"a shock to {join_names(hidden, 'or')} cannot reach the model `{fund.settings.model}`"
        )
        note = "its book gives no `components`, so only its scenarios can be stressed"
        raise refusal(message, fund.settings.origin.place("model"), note)
    return {key: f"the fund has no {needs[key][1]}" for key in idle}


def _reads_market(fund: Fund) -> bool:
    return "market_rate" in fund.program.inputs


def _scenarios(scenarios: Scenarios, stress: Stress) -> Scenarios:
    given, curve = stress.shocks(), scenarios.curve.rates
    if volatilities := [key for key in _VOLATILITIES if key in given]:
        if not isinstance(scenarios, GeneratedScenarios):
            raise refusal(
                f"{join_names(volatilities)} cannot be stressed in scenarios that come from a file",
                stress.origin.place(volatilities[0]),
                "have your generator make a stressed file, and run the fund on that",
            )
        scenarios = more_volatile(scenarios, *(getattr(stress, key) for key in _VOLATILITIES))
    if "rates" in given:
        terms, shifts = np.array(list(stress.rates_by_term().items())).T
        curve = Shifted(curve, terms, shifts)
    return move_to_curve(scenarios, curve, stress.inflation)


def _assets(stress: Stress, assets: Assets) -> Assets:
    def revalued(pool: Pool, change: float) -> Pool:
        return evolve(pool, market_value=pool.market_value * (1 + change))

    bonds, spread = assets.bonds, assets.bonds.spread
    if isinstance(stress.spreads, Mapping):
        for issuer, shift in stress.spreads.items():
            spread = spread + shift * (bonds.issuers == normalise_name(issuer))
    else:
        spread = spread + stress.spreads
    return evolve(
        assets,
        bonds=evolve(bonds, spread=spread),
        equities=revalued(assets.equities, stress.equity),
        real_estate=revalued(assets.real_estate, stress.property),
    )


def _check_issuers(fund: Fund, stress: Stress) -> None:
    log = Log()
    known = sorted({name for a in fund.components.assets for name in a.bonds.issuers} - {""})
    for issuer in stress.spreads if isinstance(stress.spreads, Mapping) else ():
        if normalise_name(issuer) not in known:
            hint = (
                f"the issuers are {join_names(known[:20])}" if known else "no bond has an `issuer`"
            )
            place = stress.origin.place("spreads", issuer)
            log.error(
                f"no bond has the issuer `{issuer}`", place, did_you_mean(issuer, known) or hint
            )
    log.raise_errors()


def _with_expenses(fund: Fund, stress: Stress) -> Fund:
    held, dearer, investing = fund.components, 1 + stress.expenses, 1 + stress.investment_expenses

    def scaled(each: Expenses) -> Expenses:
        return evolve(
            each, per_policy=each.per_policy * dearer, on_reserves=each.on_reserves * dearer
        )

    if stress.expenses or stress.investment_expenses:
        held = held.with_assets(lambda a: evolve(a, expenses=a.expenses * investing))
        fund = fund.with_components(held.with_expenses(scaled))
    if "price_index" in fund.indices:
        fund = evolve(fund, expense_inflation=fund.expense_inflation + stress.expense_inflation)
    return fund
