"""The French fund in plain NumPy, under traditional insurer 3's rules written by hand.

It follows the manual, and shares with the engine only the scenarios and the decrement tables.
Bonds have whole terms and yearly coupons. Arrays are [model point, scenario] or [scenario].
"""

from types import SimpleNamespace as Bag

import numpy as np
from scipy.optimize import newton


def prepare(fund, policies, bonds):
    settings, years = fund.settings, fund.years
    t = np.arange(1, years + 1)[:, None]
    column = {name: policies[name].to_numpy(float) for name in policies if name != "sex"}
    term = column.get("term", np.nan)
    guarantee = np.where(t > column["guarantee_term"], 0.0, column["guarantee"])
    decrements = fund.book.policies.decrements
    data = Bag(
        **column | {"guarantee": guarantee},
        settings=settings,
        years=years,
        levels=np.unique(guarantee),
        alive=np.where(t >= term, 0.0, 1 - decrements.death_rates(years)),
        base_lapse=decrements.lapse_rates(years),
        kept=1 - decrements.partial_lapse_rates(years),
        due=np.where(t > column["premium_term"], 0.0, column["premium"]),
    )
    data.flows, data.books = _ladder(bonds, fund.scenarios.curve, settings.assets.risk_neutral)
    return data


def _ladder(bonds, curve, method):
    t = np.arange(41)
    nominal, coupon, term, spread, book = (
        bonds[name].to_numpy(float)[:, None]
        for name in ("nominal", "coupon", "term", "spread", "book_value")
    )
    promised = nominal * (coupon * ((t > 0) & (t <= term)) + (t == term))
    safe, risky = curve.discount(t), (1 + curve.zero_rates(t) + spread) ** -t
    rate = newton(
        lambda y: (promised * (1 + y[:, None]) ** -t).sum(axis=1) / book[:, 0] - 1,
        coupon[:, 0] + 1e-3,
        tol=1e-14,
    )
    books = np.zeros_like(promised)
    for year in reversed(range(40)):
        books[:, year] = (books[:, year + 1] + promised[:, year + 1]) / (1 + rate)
    if method == "defaults":
        return (promised * risky / safe).sum(axis=0), (books * risky / safe).sum(axis=0)
    factor = (promised * risky).sum(axis=1) / (promised * safe).sum(axis=1)
    return factor @ promised, books.sum(axis=0)


def opening(data, paths):
    """The fund-level state. `flows` and `books` are by term from now."""
    one, assets, held = (
        np.ones(paths.deflator.shape[1]),
        data.settings.assets,
        data.settings.provisions,
    )
    fund = Bag(
        flows=np.outer(data.flows, one),
        books=np.outer(data.books, one),
        market=np.outer([assets.equities.market_value, assets.property.market_value], one),
        cost=np.outer([assets.equities.book_value, assets.property.book_value], one),
        cash=assets.cash * one,
        vintages=np.outer(held.ppb, one),
        capitalisation=held.capitalisation_reserve * one,
        **dict.fromkeys(("pre", "carried", "debit", "losses", "bel", "pvfp", "fdb"), 0 * one),
    )
    total = (fund.flows * paths.prices[0, :41]).sum(axis=0) + fund.market.sum(axis=0) + fund.cash
    fund.weights, fund.cash_weight = fund.market / total, fund.cash / total
    book = fund.books[0] + fund.cost.sum(axis=0) + fund.cash
    fund.surplus = book - data.reserve.sum() - sum(held.ppb) - fund.capitalisation
    return fund


def share(data, before, paths, t, reserve, in_force):
    """From the start of year `t` to the common rate."""
    f, assets, costs = Bag(**vars(before)), data.settings.assets, data.settings.expenses
    received, released = f.flows[1], f.books[0] - f.books[1]
    f.flows, f.books = (np.vstack([each[1:], 0 * each[:1]]) for each in (f.flows, f.books))
    f.flows[0] = 0
    f.bonds = (f.flows * paths.prices[t, :41]).sum(axis=0)
    grown = f.market * [
        paths.equity[t] / paths.equity[t - 1],
        paths.property[t] / paths.property[t - 1],
    ]
    paid_out = grown * [[assets.equities.income], [assets.property.income]]
    interest = f.cash * (1 / paths.prices[t - 1, 1] - 1)
    f.market, f.cash = grown - paid_out, f.cash + interest + received + paid_out.sum(axis=0)
    f.fees = assets.expenses * np.maximum(f.bonds + f.market.sum(axis=0) + f.cash, 0)
    f.cash = f.cash - f.fees

    by_level = (data.guarantee[t - 1] == data.levels[:, None]) @ reserve
    shared, f.charges, commission = np.array([data.sharing, data.charge, data.commission]) @ reserve
    reserves, guaranteed = by_level.sum(axis=0), data.levels @ by_level
    f.expenses = commission + costs.on_reserves * reserves
    f.expenses += costs.per_policy * paths.price_index[t] * (data.count @ in_force)
    ppb, expiring = f.vintages[:7].sum(axis=0), f.vintages[7]
    theirs = reserves + ppb + expiring
    f.part = theirs / (theirs + np.maximum(f.capitalisation + f.pre + f.carried + f.surplus, 0))
    loss = np.maximum((f.cost - f.market).sum(axis=0), 0)
    f.pre = np.minimum(before.pre + loss / 3, loss)
    income = received - released + paid_out.sum(axis=0) + interest - f.fees
    income += f.carried - (f.pre - before.pre)
    f.sharing = shared / reserves * f.part
    due = np.maximum(f.sharing * income - f.charges, guaranteed)

    # The rules
    f.ten_year = paths.prices[t, 10] ** -0.1 - 1
    target = np.minimum(0.06, 0.9 * f.ten_year - 0.005)
    need = (by_level * np.maximum(target, data.levels[:, None])).sum(axis=0) - due - expiring
    from_gains = np.clip(need, 0, f.sharing * 0.5 * np.maximum(f.market[0] - f.cost[0], 0))
    draw = np.clip(need - from_gains, 0, np.maximum(np.minimum(ppb / 2, ppb - 0.002 * reserves), 0))
    given_up = np.clip(need - from_gains - draw, 0, np.maximum(f.part * income - due, 0) / 2)
    transfer = np.clip(-need, 0, np.maximum(reserves - ppb, 0))

    transfer = np.minimum(transfer, due - guaranteed)
    f.cost = f.cost + np.array([from_gains / f.sharing, 0 * due])
    f.income = income + from_gains / f.sharing
    newer = np.cumsum(f.vintages[:7], axis=0) - f.vintages[:7]
    f.vintages = np.vstack([transfer, np.clip(ppb - draw - newer, 0, f.vintages[:7])])
    f.ppb_change = transfer - draw - expiring
    f.credited = due + from_gains + given_up - f.ppb_change
    # Newton's method from above, which ends in as many steps as there are guarantees.
    f.rate = np.maximum(f.credited / reserves, data.levels[-1])
    for _ in data.levels:
        excess = (by_level * np.maximum(f.rate, data.levels[:, None])).sum(axis=0) - f.credited
        slope = (by_level * (data.levels[:, None] < f.rate)).sum(axis=0)
        f.rate = f.rate - np.divide(excess, slope, out=0 * excess, where=slope > 0)
    return f


def served_rates(data, f, t):
    return np.maximum(f.rate, data.guarantee[t - 1][:, None])


def persistence(data, f, t, served):
    """The ACPR's law: 30% more from -1% down to -5%, and 5% fewer from 1% up to 3%."""
    gap = served - (f.ten_year - 0.005)
    extra = np.clip(-7.5 * (gap + 0.01), 0, 0.3) - np.clip(2.5 * (gap - 0.01), 0, 0.05)
    return data.alive[t - 1][:, None] * (1 - np.clip(data.base_lapse[t - 1][:, None] + extra, 0, 1))


def growth(data, rate):
    return 1 + rate - data.settings.law.social_levies * np.maximum(rate, 0)


def close(data, before, paths, t, paid, guaranteed_paid, premiums, reserve, floor):
    """From the payments of year `t` to its trades. `paid` includes social levies."""
    f, law = Bag(**vars(before)), data.settings.law
    received, loadings, commission = (
        np.array([1 + 0 * data.loading, data.loading, data.premium_commission]) @ premiums
    )
    technical = f.charges + loadings - commission - f.expenses
    account = law.financial_sharing * f.part * f.income - f.debit
    account += np.minimum(technical, law.technical_sharing * technical)
    top_up = np.maximum(account - np.maximum(f.credited + f.charges + f.ppb_change, 0), 0)
    f.debit, f.vintages = (
        np.maximum(-account, 0),
        np.vstack([f.vintages[0] + top_up, f.vintages[1:]]),
    )
    profit = f.income + loadings - commission - f.expenses - f.credited - f.ppb_change - top_up
    tax, f.losses = (
        law.corporate_tax * np.maximum(profit - f.losses, 0),
        np.maximum(f.losses - profit, 0),
    )
    outgo = paid - received + f.expenses + commission
    f.cash = f.cash - outgo - profit
    bel, pvfp, fdb = outgo + f.fees, profit - tax, paid - guaranteed_paid

    total = f.bonds + f.market.sum(axis=0) + f.cash
    if t == data.years:
        hidden = f.bonds - f.books[0] + (f.market - f.cost).sum(axis=0) + f.pre
        gains = f.sharing * np.maximum(hidden, 0)
        theirs = reserve.sum(axis=0) + f.vintages.sum(axis=0) + gains
        tax = law.corporate_tax * np.maximum(hidden - gains - f.losses, 0)
        bel, pvfp, fdb = bel + theirs, pvfp + total - theirs - tax, fdb + theirs - floor.sum(axis=0)
    for name, flow in (("bel", bel), ("pvfp", pvfp), ("fdb", fdb)):
        setattr(f, name, getattr(f, name) + paths.deflator[t] * flow)

    invested = np.maximum(total, 0)
    wanted, bonds = f.weights * invested, invested * (1 - f.weights.sum(axis=0) - f.cash_weight)
    with np.errstate(invalid="ignore", divide="ignore"):
        sold, bonds_sold = np.fmax(1 - wanted / f.market, 0), np.fmax(1 - bonds / f.bonds, 0)
    reserve_after = f.capitalisation + bonds_sold * (f.bonds - f.books[0])
    f.capitalisation = np.maximum(reserve_after, 0)
    f.carried = (sold * (f.market - f.cost)).sum(axis=0) + np.minimum(reserve_after, 0)
    f.cost, f.market = f.cost * (1 - sold) + np.maximum(wanted - f.market, 0), wanted
    bought, prices = np.maximum(bonds - f.bonds, 0), paths.prices[t]
    f.flows, f.books = f.flows * (1 - bonds_sold), f.books * (1 - bonds_sold)
    f.flows[1:11] += bought * (1 - prices[10]) / prices[1:11].sum(axis=0)
    f.flows[10] += bought
    f.books[:10] += bought
    f.cash = total - wanted.sum(axis=0) - bonds
    return f


def results(f):
    """[best estimate, PVFP, discretionary benefits; scenario]"""
    return np.array([f.bel, f.pvfp - f.surplus, f.fdb])


def project(data, paths):
    f = opening(data, paths)
    reserve = floor = np.outer(data.reserve, np.ones_like(f.cash))
    in_force = np.ones_like(reserve)
    for t in range(1, data.years + 1):
        f = share(data, f, paths, t, reserve, in_force)
        served, guarantee = served_rates(data, f, t), data.guarantee[t - 1]
        persisting = persistence(data, f, t, served)
        remaining = persisting * data.kept[t - 1][:, None]
        in_force = in_force * persisting
        premiums = data.due[t - 1][:, None] * in_force
        invested = premiums * (1 - data.loading)[:, None]
        left, floor_left = reserve * growth(data, served), floor * growth(data, guarantee)[:, None]
        left *= remaining
        floor_left *= remaining
        paid = reserve.sum(axis=0) + f.credited - left.sum(axis=0)
        guaranteed_paid = (1 + guarantee) @ floor - floor_left.sum(axis=0)
        reserve, floor = left + invested, floor_left + invested
        f = close(data, f, paths, t, paid, guaranteed_paid, premiums, reserve, floor)
    return results(f)
