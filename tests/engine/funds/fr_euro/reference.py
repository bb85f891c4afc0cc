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
    term, technical = (column.get(name, np.nan * t[0]) for name in ("term", "technical_rate"))
    guarantee = np.fmax(np.where(t > column["guarantee_term"], 0.0, column["guarantee"]), technical)
    promised = np.nan_to_num(guarantee - technical)
    clauses = np.stack(
        np.broadcast_arrays(guarantee, promised, column["sharing"], column["charge"])
    )
    tariffs, tariff = np.unique(clauses.reshape(4, -1), axis=1, return_inverse=True)
    decrements = fund.book.policies.decrements
    data = Bag(
        **column | {"guarantee": guarantee},
        settings=settings,
        years=years,
        tariffs=tariffs[..., None],
        tariff=tariff.reshape(years, -1),
        newton_steps=len(np.unique(guarantee)),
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
        vintages=np.outer(np.pad(held.ppb, (0, data.settings.law.ppb_years - len(held.ppb))), one),
        capitalisation=held.capitalisation_reserve * one,
        **dict.fromkeys(
            ("pre", "pdd", "impairments", "carried", "untaxed", "debit", "losses"), 0 * one
        ),
        **dict.fromkeys(("bel", "pvfp", "fdb", "bonds_sold"), 0 * one),
    )
    total = (fund.flows * paths.prices[0, :41]).sum(axis=0) + fund.market.sum(axis=0) + fund.cash
    fund.weights, fund.cash_weight = fund.market / total, fund.cash / total
    book = fund.books[0] + fund.cost.sum(axis=0) + fund.cash
    fund.surplus = book - data.reserve.sum() - sum(held.ppb) - fund.capitalisation
    return fund


def earn(data, before, paths, t, reserve, policies):
    """From the start of year `t` to its financial income. The euros bear the cost of `policies`."""
    f, assets, costs = Bag(**vars(before)), data.settings.assets, data.settings.expenses
    law = data.settings.law
    received, released = f.flows[1], f.books[0] - f.books[1]
    f.flows, f.books = (np.vstack([each[1:], 0 * each[:1]]) for each in (f.flows, f.books))
    f.flows[0] = 0
    f.bonds = (f.flows * paths.prices[t, :41]).sum(axis=0)
    f.rises = np.array([index[t] / index[t - 1] for index in (paths.equity, paths.property)])
    grown = f.market * f.rises
    paid_out = grown * [[assets.equities.income], [assets.property.income]]
    interest = f.cash * (1 / paths.prices[t - 1, 1] - 1)
    f.market, f.cash = grown - paid_out, f.cash + interest + received + paid_out.sum(axis=0)
    f.fees = assets.expenses * np.maximum(f.bonds + f.market.sum(axis=0) + f.cash, 0)
    f.cash = f.cash - f.fees

    f.by_tariff = (data.tariff[t - 1] == np.arange(data.tariffs.shape[1])[:, None]) @ reserve
    f.reserves = f.by_tariff.sum(axis=0)
    f.guaranteed, _, f.shared, f.charges = data.tariffs[..., 0] @ f.by_tariff
    f.expenses = data.commission @ reserve + costs.on_reserves * f.reserves
    f.expenses += costs.per_policy * paths.price_index[t] * policies
    f.ppb, f.expiring = f.vintages[:-1].sum(axis=0), f.vintages[-1]
    theirs = f.reserves + f.ppb + f.expiring
    others = f.capitalisation + f.pre + f.carried + law.corporate_tax * f.untaxed + f.surplus
    f.part = theirs / (theirs + np.maximum(others, 0))

    impaired = f.market < (1 - law.pdd_threshold) * f.cost
    f.impairments = np.clip(f.cost - f.market, 0, np.where(impaired, np.inf, f.impairments))
    f.pdd = f.impairments.sum(axis=0)
    loss = np.maximum((f.cost - f.market).sum(axis=0) - f.pdd, 0)
    f.pre = np.minimum(before.pre + loss / 3, loss)
    f.pre_change = f.pre - before.pre
    f.income = received - released + paid_out.sum(axis=0) + interest - f.fees + f.carried
    f.income -= f.pre_change + f.pdd - before.pdd
    f.ten_year = paths.prices[t, 10] ** -0.1 - 1
    f.target = np.minimum(0.06, 0.9 * f.ten_year - 0.005)
    f.contractual_income, f.contractual_share = f.income, f.part
    return f


def clauses(data, f, gains):
    """What the contracts give, how much of that is for guarantees, and for which tariffs."""
    guarantee, _, sharing, charge = data.tariffs
    earned = f.contractual_share * (f.contractual_income + gains) / f.reserves
    own = f.by_tariff * (sharing * earned - charge)
    if data.settings.pooled_sharing:
        lacking = np.maximum(f.guaranteed - own.sum(axis=0), 0)[None]
    else:
        lacking = np.maximum(f.by_tariff * guarantee - own, 0)
    return own.sum(axis=0) + lacking.sum(axis=0), lacking


def find_the_money(data, f, cost, property_gains=0):
    """The rules' decision tree, for a target of that cost."""
    due, lacking = clauses(data, f, 0)
    f.sharing, uncovered = f.contractual_share * f.shared / f.reserves, lacking.sum(axis=0)
    unheld = (f.by_tariff * data.tariffs[2] * (lacking == 0)).sum(axis=0)
    marginal = f.contractual_share * unheld / f.reserves

    need, most = cost - due - f.expiring, 0.5 * np.maximum(f.market[0] - f.cost[0], 0)
    served = np.clip(need, 0, np.maximum(marginal * most, f.sharing * most - uncovered))
    gains = np.minimum(served / np.maximum(marginal, 1e-4), (served + uncovered) / f.sharing)
    f.draw = np.clip(need - served, 0, np.clip(f.ppb - 0.002 * f.reserves, 0, f.ppb / 2))
    given_up = np.clip(need - served - f.draw, 0, np.maximum(f.part * f.income - due, 0) / 2)
    f.transfer = np.clip(-need, 0, np.clip(f.reserves - f.ppb, 0, due - f.guaranteed))

    f.cost = f.cost + np.array([gains, property_gains + 0 * gains])
    due, f.lacking = clauses(data, f, gains + property_gains)
    f.income = f.income + gains + property_gains
    given_up = np.minimum(given_up, np.maximum(f.part * f.income - due, 0))
    f.credited = due + given_up + f.draw + f.expiring - f.transfer


def turn_the_ppb(f, drawn):
    newer = np.cumsum(f.vintages[:-1], axis=0) - f.vintages[:-1]
    f.vintages = np.vstack([f.transfer, np.clip(f.ppb - drawn - newer, 0, f.vintages[:-1])])
    f.ppb_change = f.transfer - drawn - f.expiring


def share(data, before, paths, t, reserve, in_force):
    """From the start of year `t` to the common rate."""
    f, guarantee = earn(data, before, paths, t, reserve, data.count @ in_force), data.tariffs[0]
    find_the_money(data, f, (f.by_tariff * np.maximum(f.target, guarantee)).sum(axis=0))
    turn_the_ppb(f, f.draw)
    # Newton's method from above, which ends in as many steps as there are guarantees.
    f.rate = np.maximum(f.credited / f.reserves, guarantee.max())
    for _ in range(data.newton_steps):
        excess = (f.by_tariff * np.maximum(f.rate, guarantee)).sum(axis=0) - f.credited
        slope = (f.by_tariff * (guarantee < f.rate)).sum(axis=0)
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


def tax_on(profit, losses, law):
    """With the losses that are left."""
    most = law.tax_loss_allowance + law.tax_loss_share * (profit - law.tax_loss_allowance)
    used = np.minimum(losses, np.minimum(profit, most))
    return law.corporate_tax * (profit - used), losses - used


def close(data, before, paths, t, paid, guaranteed_paid, premiums, reserve, floor, units=0):
    """From the payments of year `t` to its trades, for the euros.

    `paid` includes social levies, and `units` is the profit made on them.
    """
    f, law = Bag(**vars(before)), data.settings.law
    received, loadings, commission = (
        np.array([1 + 0 * data.loading, data.loading, data.premium_commission]) @ premiums
    )
    technical = f.charges + loadings - commission - f.expenses - f.pre_change
    account = law.financial_sharing * f.part * (f.income + f.pre_change) - f.debit
    account += np.minimum(technical, law.technical_sharing * technical)
    top_up = np.maximum(account - np.maximum(f.credited + f.charges + f.ppb_change, 0), 0)
    f.debit, f.vintages = (
        np.maximum(-account, 0),
        np.vstack([f.vintages[0] + top_up, f.vintages[1:]]),
    )
    profit = f.income + loadings - commission - f.expenses - f.credited - f.ppb_change - top_up
    taxable, losses = profit + units + f.untaxed, f.losses
    tax, f.losses = tax_on(taxable, losses, law)
    profit += law.corporate_tax * f.untaxed
    outgo = paid - received + f.expenses + commission
    f.cash = f.cash - outgo - profit
    bel, pvfp, fdb = outgo + f.fees, profit + units - tax, paid - guaranteed_paid

    total = f.bonds + f.market.sum(axis=0) + f.cash
    if t == data.years:
        hidden = f.bonds - f.books[0] + (f.market - f.cost).sum(axis=0) + f.pre + f.pdd
        gains = f.sharing * np.maximum(hidden, 0)
        theirs = reserve.sum(axis=0) + f.vintages.sum(axis=0) + gains
        # A gain is taxed as more of the year's profit, and a loss earns no refund.
        whole = np.maximum(taxable, 0) + np.maximum(hidden - gains, 0)
        tax = tax_on(whole, losses + np.maximum(-taxable, 0), law)[0] - tax
        bel, pvfp, fdb = bel + theirs, pvfp + total - theirs - tax, fdb + theirs - floor.sum(axis=0)
    for name, flow in (("bel", bel), ("pvfp", pvfp), ("fdb", fdb)):
        setattr(f, name, getattr(f, name) + paths.deflator[t] * flow)

    invested = np.maximum(total, 0)
    wanted, bonds = f.weights * invested, invested * (1 - f.weights.sum(axis=0) - f.cash_weight)
    with np.errstate(invalid="ignore", divide="ignore"):
        sold = np.fmax(1 - wanted / f.market, 0)
        bonds_sold = np.fmax(1 - bonds / f.bonds, f.bonds_sold)
    on_bonds = bonds_sold * (f.bonds - f.books[0])
    f.untaxed = np.maximum(on_bonds, -f.capitalisation)
    f.capitalisation = f.capitalisation + f.untaxed - law.corporate_tax * f.untaxed
    f.carried = (sold * (f.market - f.cost)).sum(axis=0) + on_bonds - f.untaxed
    f.carried = f.carried + (sold * f.impairments).sum(axis=0)
    f.impairments = f.impairments * (1 - sold)
    f.pdd = f.impairments.sum(axis=0)
    f.cost, f.market = f.cost * (1 - sold) + np.maximum(wanted - f.market, 0), wanted
    bought, prices = np.maximum(bonds - f.bonds * (1 - bonds_sold), 0), paths.prices[t]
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
