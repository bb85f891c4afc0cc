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

from engine.components.assets.holdings import Assets, Pool
from engine.files.cells import folded
from engine.valuation.fund import Fund
from engine.components.decrements import Decrements, DecrementShock
from engine.components.expenses import Expenses
from engine.scenarios.generator import GeneratedScenarios
from engine.scenarios.paths import Scenarios
from engine.valuation.expense_inflation import InflatedBook
from engine.scenarios.shifts import Shifted, more_volatile, moved
from engine.valuation.parts import parts, replaced
from engine.protocol.settings.stress import Stress
from rulelang.diagnostics import Log, did_you_mean, listed, refusal

__all__ = ["Stress", "on_scenarios", "stressed", "unreached", "with_assets", "with_decrements"]

_VOLATILITIES = ("rate_volatility", "equity_volatility", "property_volatility")


def stressed(fund: Fund, stress: Stress) -> Fund:
    """Its `warnings` name each shock that reaches nothing. Raises `InputError` for one that has no
    meaning."""
    given, log = stress.shocks().keys(), Log()
    log.add(fund.notes)
    for key, reason in unreached(fund, stress).items():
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
        book = replaced(each.book, Assets, lambda a: evolve(a, bonds=a.bonds.held_on(today)))
        return evolve(each.remembering(today), book=book, scenarios=scenarios)

    return evolve(anchored(fund), market=fund.market and anchored(fund.market))


def with_assets(fund: Fund, change: Callable[[Assets], Assets]) -> Fund:
    """The market fund's assets change too."""
    market = fund.market and with_assets(fund.market, change)
    return evolve(fund, book=replaced(fund.book, Assets, change), market=market)


def with_decrements(fund: Fund, shock: DecrementShock) -> Fund:
    book = replaced(fund.book, Decrements, lambda d: evolve(d, shocks=(*d.shocks, shock)))
    return evolve(fund, book=book)


def unreached(fund: Fund, stress: Stress) -> dict[str, str]:
    """The shocks of a stress that have nothing to act on in this fund, and why."""
    assets, decrements = parts(fund.book, Assets), parts(fund.book, Decrements)
    expenses, years = parts(fund.book, Expenses), fund.years
    priced = assets + (
        parts(fund.market.book, Assets) if _reads_market(fund) and fund.market else []
    )
    lapsing = any(
        d.lapse_rates(years).any() or d.partial_lapse_rates(years).any() for d in decrements
    )
    indexed = "price_index" in fund.book.indices
    needs = {
        "equity": (any(a.equities.market_value for a in priced), "equities"),
        "property": (any(a.estate.market_value for a in priced), "property"),
        "spreads": (any(len(a.bonds.nominal) for a in priced), "bonds"),
        "inflation": (
            indexed or "inflation" in fund.program.inputs or _reads_market(fund),
            "expense or rule that follows prices",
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
    if not type(fund.book).__module__.startswith("engine.funds.") and (
        hidden := [key for key in idle if key not in _VOLATILITIES]
    ):  # Such a model may hold what is shocked in a form of its own.
        message = (
            f"a shock to {listed(hidden, 'or')} cannot reach the model `{fund.settings.model}`"
        )
        note = "in a model from another package, only rates and volatilities can be stressed"
        raise refusal(message, fund.settings.origin.place("model"), note)
    return {key: f"the fund has no {needs[key][1]}" for key in idle}


def _reads_market(fund: Fund) -> bool:
    return "market_rate" in fund.program.inputs


def _scenarios(scenarios: Scenarios, stress: Stress) -> Scenarios:
    given, curve = stress.shocks(), scenarios.curve
    if volatilities := [key for key in _VOLATILITIES if key in given]:
        if not isinstance(scenarios, GeneratedScenarios):
            raise refusal(
                f"{listed(volatilities)} cannot be stressed in scenarios that come from a file",
                stress.origin.place(volatilities[0]),
                "have your generator make a stressed file, and run the fund on that",
            )
        scenarios = more_volatile(scenarios, *(getattr(stress, key) for key in _VOLATILITIES))
    if "rates" in given:
        terms, shifts = np.array(list(stress.rates_by_term().items())).T
        curve = Shifted(curve, terms, shifts)
    return moved(scenarios, curve, stress.inflation)


def _assets(stress: Stress, assets: Assets) -> Assets:
    def revalued(pool: Pool, change: float) -> Pool:
        return evolve(pool, market_value=pool.market_value * (1 + change))

    bonds, spread = assets.bonds, assets.bonds.spread
    if isinstance(stress.spreads, Mapping):
        for issuer, shift in stress.spreads.items():
            spread = spread + shift * (bonds.issuers == folded(issuer))
    else:
        spread = spread + stress.spreads
    return evolve(
        assets,
        bonds=evolve(bonds, spread=spread),
        equities=revalued(assets.equities, stress.equity),
        estate=revalued(assets.estate, stress.property),
    )


def _check_issuers(fund: Fund, stress: Stress) -> None:
    log = Log()
    known = sorted({name for a in parts(fund.book, Assets) for name in a.bonds.issuers} - {""})
    for issuer in stress.spreads if isinstance(stress.spreads, Mapping) else ():
        if folded(issuer) not in known:
            hint = f"the issuers are {listed(known[:20])}" if known else "no bond has an `issuer`"
            place = stress.origin.place("spreads", issuer)
            log.error(
                f"no bond has the issuer `{issuer}`", place, did_you_mean(issuer, known) or hint
            )
    log.raise_errors()


def _with_expenses(fund: Fund, stress: Stress) -> Fund:
    book, dearer, investing = fund.book, 1 + stress.expenses, 1 + stress.investment_expenses

    def scaled(each: Expenses) -> Expenses:
        return evolve(
            each, per_policy=each.per_policy * dearer, on_reserves=each.on_reserves * dearer
        )

    if stress.expenses:
        book = replaced(book, Expenses, scaled)
    if stress.investment_expenses:
        book = replaced(book, Assets, lambda a: evolve(a, expenses=a.expenses * investing))
    if stress.expense_inflation and "price_index" in book.indices:
        book = InflatedBook(book, stress.expense_inflation)
    return evolve(fund, book=book)
