"""One scenario of an Italian fund under `italy/standard`, in plain Python.

It shares no code with the model, and goes another way wherever it can: each holding and each policy
is an object of its own, defaults follow the paper's recursion, and profit is what the GAAP balance
sheet leaves.
"""

from types import SimpleNamespace

TAX, LAG, PER_POLICY, ON_RESERVES, ON_ASSETS = 0.3082, 2 / 12, 40, 0.0005, 0.0006


class Holding:
    """`flows` and `books` are by year, and only bonds have them."""

    def __init__(self, kind, market, book, flows=None, books=None):
        self.kind, self.market, self.book = kind, market, book
        self.flows, self.books = flows or {}, books or {}

    @property
    def gaap(self):
        return self.book if self.kind == "immobilizzati" else min(self.book, self.market)

    def keep(self, share):
        self.market, self.book = self.market * share, self.book * share
        self.flows = {year: flow * share for year, flow in self.flows.items()}
        self.books = {year: book * share for year, book in self.books.items()}


def opening_bond(line, price, method):
    """`price[t]` is today's risk-free zero-coupon price."""
    years = range(1, line.term + 1)
    promised = {t: line.nominal * (line.coupon + (t == line.term)) for t in years}
    risky = {t: (price[t] ** (-1 / t) + line.spread) ** -t for t in years}
    market = sum(promised[t] * risky[t] for t in years)
    alive = {0: 1.0}
    for t in years:
        default = 1 - risky[t] / (price[t] * alive[t - 1]) if method == "defaults" else 0
        alive[t] = alive[t - 1] * (1 - default)
    factor = market / sum(promised[t] * price[t] for t in years) if method == "factor" else 1
    flows = {t: promised[t] * alive[t] * factor for t in years}
    books = {
        now: alive[now]
        * sum(promised[t] / (1 + line.book_yield) ** (t - now) for t in years if t > now)
        for now in range(line.term)
    }
    return Holding(line.kind, market, books[0], flows, books)


def par_bond(kind, amount, year, price):
    coupon = (1 - price[8]) / sum(price[1:9])
    flows = {year + t: amount * (coupon + (t == 8)) for t in range(1, 9)}
    return Holding(kind, amount, amount, flows, {year + t: amount for t in range(8)})


class Fund:
    def __init__(self, holdings, cash, policies, fondo):
        self.holdings, self.cash, self.fondo = holdings, cash, list(fondo)
        self.policies = [SimpleNamespace(**each, alive=1.0) for each in policies]

    def total(self, value, *kinds):
        chosen = sum(getattr(h, value) for h in self.holdings if h.kind in kinds or not kinds)
        return chosen if kinds else chosen + self.cash

    def gains(self, kind):
        return self.total("market", kind) - self.total("book", kind)

    def sell(self, kind, share):
        gains = share * self.gains(kind)
        self.cash += share * self.total("market", kind)
        for each in self.holdings:
            each.keep(1 - share if each.kind == kind else 1)
        return gains

    @property
    def reserves(self):
        return sum(policy.reserve for policy in self.policies)

    @property
    def own_funds(self):
        return self.total("gaap") - self.reserves - sum(self.fondo)

    def earn(self, year, path):
        income = self.cash / path.prices[year - 1][1] - self.cash
        self.cash += income
        for each in self.holdings:
            if each.kind in ("equity", "property"):
                index = getattr(path, each.kind)
                each.market *= index[year] / index[year - 1]
                paid = each.market * {"equity": 0.03, "property": 0.035}[each.kind]
                each.market -= paid
            else:
                paid, book = each.flows.pop(year, 0), each.books.get(year, 0)
                each.market = sum(f * path.prices[year][t - year] for t, f in each.flows.items())
                income, each.book = income + book - each.book, book
            income, self.cash = income + paid, self.cash + paid
        return income

    def steer(self, shortfall):
        limits = {"equity": 0.5, "property": 0.5, "bond": 0.2}
        realised = 0
        for kind in limits if shortfall > 0 else ("bond", "equity", "property"):
            if self.gains(kind) * shortfall > 0:
                share = min((shortfall - realised) / self.gains(kind), limits[kind])
                realised += self.sell(kind, share)
        return realised

    def trade(self, year, price, weights, durable_share):
        realised, durable = 0, self.total("market", "immobilizzati")
        if (tradable := self.total("market") - durable) < 0 < durable:
            realised += self.sell("immobilizzati", min(-tradable / durable, 1))
        whole = max(self.total("market"), 0)
        tradable = max(whole - self.total("market", "immobilizzati"), 0)
        invested = min(whole, tradable / sum(weights.values()))
        wanted = {kind: weight * invested for kind, weight in weights.items()}
        wanted["bond"] = max(tradable - sum(wanted.values()), 0)
        for kind in ("equity", "property", "bond"):
            more = wanted[kind] - self.total("market", kind)
            if more < 0:
                realised += self.sell(kind, -more / self.total("market", kind))
                continue
            self.cash -= more
            if kind == "bond":
                self.holdings.append(par_bond("immobilizzati", more * durable_share, year, price))
                self.holdings.append(par_bond("bond", more * (1 - durable_share), year, price))
            else:
                pool = next(each for each in self.holdings if each.kind == kind)
                pool.market, pool.book = pool.market + more, pool.book + more
        return realised


def project(fund, path, deaths, lapses, last):
    """The present values of the best estimate, of tax and of shareholders' flows."""
    opening, own_funds, years = fund.total("market"), fund.own_funds, len(deaths)
    weights = {kind: fund.total("market", kind) / opening for kind in ("equity", "property")}
    weights["cash"] = fund.cash / opening
    carried = tax_losses = bel = taxes = shareholders = 0

    def tax_on(profit):
        nonlocal tax_losses
        taxable, tax_losses = max(profit - tax_losses, 0), max(tax_losses - profit, 0)
        return TAX * taxable

    for year in range(1, years + 1):
        price, reserves, fondo = path.prices[year], fund.reserves, sum(fund.fondo)
        assets = max(fund.total("book"), reserves + fondo)
        income = fund.earn(year, path)
        outgo = ON_ASSETS * fund.total("market")
        fund.cash -= outgo
        durable_share = 0.3 * (fund.total("market", "immobilizzati") < 0.25 * fund.total("market"))

        costs = sum(p.reserve * (p.guarantee + p.charge) for p in fund.policies)
        target = max(price[10] ** -0.1 - 1 + 0.005, costs / reserves)
        realised = carried + fund.steer(target * assets - income - carried)
        theirs = sum(p.reserve for p in fund.policies if p.fondo_utili)
        quota = (theirs + fondo) / (reserves + fondo)
        expiring = fund.fondo.pop()
        fund.fondo.insert(0, quota * max(realised, 0))
        earned = quota * (income + min(realised, 0)) + expiring
        for age in reversed(range(8)):
            drawn = min(max(target * quota * assets - earned, 0), fund.fondo[age])
            fund.fondo[age] -= drawn
            earned += drawn
        returns = {False: (income + realised) / assets, True: earned / (quota * assets)}

        sharing = sum(p.reserve * p.sharing for p in fund.policies) / reserves
        for p, death, lapse in zip(fund.policies, deaths[year - 1], lapses[year - 1], strict=True):
            gross = (1 - LAG) * returns[p.fondo_utili] + LAG * last[p.fondo_utili]
            rate = max(min(gross * p.sharing, gross - p.charge), p.guarantee)
            gap = price[5] ** -0.2 - 1 - rate
            felt = max(gap - 0.01, 0) + min(gap + 0.01, 0)
            lapse += min(max(4 * felt, -lapse / 2), 0.2)
            staying = (1 - death) * (1 - lapse) * (year < p.term)
            paid = p.reserve * ((1 + rate) * (1 - staying) + p.commission + ON_RESERVES)
            paid += PER_POLICY * p.count * p.alive * path.price_index[year]
            p.alive *= staying
            paid -= p.premium * p.alive
            p.reserve = p.reserve * (1 + rate) * staying + p.premium * p.alive * (1 - p.loading)
            fund.cash, outgo = fund.cash - paid, outgo + paid
        last = returns

        profit = fund.own_funds - own_funds
        fund.cash -= profit
        tax = tax_on(profit)
        if year == years:
            hidden = max(fund.total("market") - fund.total("book"), 0)
            final = fund.reserves + sum(fund.fondo) + sharing * (reserves + fondo) / assets * hidden
            left = fund.total("market") - final
            outgo, tax, profit = outgo + final, tax + tax_on(left - own_funds), profit + left
        else:
            carried = fund.trade(year, price, weights, durable_share)
        bel += path.deflator[year] * outgo
        taxes += path.deflator[year] * tax
        shareholders += path.deflator[year] * (profit - tax)
    return bel, taxes, shareholders - own_funds
