"""A Japanese fund under `japan/standard`, one scenario, contract and bond at a time.

It shares no code with the model, and goes another way where it can: reserves are forward sums,
every bond keeps its own line, and profit is the change in the balance sheet and not the sum of
its sources.
"""

from types import SimpleNamespace

LADDER = {5: 0.1, 10: 0.1, 15: 0.1, 20: 0.1, 30: 0.4, 40: 0.2}
LAST_AGE = 110
EXPERIENCE, LAPSE, PARTIAL_LAPSE = 0.7, 0.05, 0.01
PER_POLICY, ON_RESERVES, ON_ASSETS, TAX = 4.0, 0.001, 0.0005, 0.28


def table_rate(age):
    return 1.0 if age >= LAST_AGE else 0.0002 * 1.08 ** (age - 10)


def pays_at(c, time):
    return c.premium > 0 and time <= c.premium_term and time < c.term


def present_values(c, start):
    """Of the benefits and of a premium of 1, `start` years from today."""
    benefits, annuity, alive, time = 0.0, 0.0, 1.0, start
    while time < c.term and alive:
        discount = (1 + c.guarantee) ** (start - time)
        annuity += alive * discount * pays_at(c, time)
        if c.sum_assured is not None:
            dying = alive * table_rate(c.age + time)
            benefits += dying * c.sum_assured * discount / (1 + c.guarantee)
            alive -= dying
        time += 1
    return benefits + alive * c.maturity_benefit * (1 + c.guarantee) ** (start - time), annuity


def net_premium(c):
    benefits, annuity = present_values(c, -c.seniority)
    return benefits / annuity if annuity else 0.0


def reserve(c, time):
    benefits, annuity = present_values(c, time)
    return benefits - net_premium(c) * annuity


def liability(c, time):
    premium = c.premium * pays_at(c, time)
    return c.share * (reserve(c, time) + premium) + c.excess_interest if c.share else 0.0


def lapse_rate(gap):
    noticed = max(gap - 0.01, 0) + min(gap + 0.01, 0)
    return LAPSE * (1 + min(max(50 * noticed, -0.5), 3))


def move(c, year, purchase_yield, price, price_index):
    """One contract's year. Gives what it pays, its expenses and its premium."""
    ten_year = [price(time, 10) ** -0.1 - 1 for time in (year - 1, year)]
    paid, reference = pays_at(c, year - 1), 0.9 * purchase_yield
    opening = c.share * (reserve(c, year - 1) + net_premium(c) * paid) + c.excess_interest
    seen = c.guarantee if c.participation == "none" else max(reference, c.guarantee)
    if c.participation == "interest_sensitive":
        seen = max(0.25 * ten_year[0] + 0.75 * purchase_yield - 0.005, c.guarantee)
        c.excess_interest += c.excess_interest * c.guarantee + opening * (seen - c.guarantee)

    closing, expected = reserve(c, year), table_rate(c.age + year - 1)
    dying, on_death = EXPERIENCE * expected, closing if c.sum_assured is None else c.sum_assured
    lapsing = lapse_rate(ten_year[1] - seen)
    c.left = 0.0 if year == c.term else (1 - dying) * (1 - lapsing) * (1 - PARTIAL_LAPSE)
    charge = c.surrender_charge * max(1 - year / c.surrender_charge_term, 0) * (year != c.term)
    value = (c.share * max(closing, 0) + c.excess_interest) * (1 - charge)
    benefits = dying * (c.share * on_death + c.excess_interest) + (1 - dying - c.left) * value
    expenses = c.count * PER_POLICY * price_index + ON_RESERVES * opening
    expenses += c.share * c.premium * paid * c.premium_commission

    c.scale = opening * (reference - c.guarantee)
    if c.participation == "annual":
        mortality = c.share * (expected - dying) * (on_death - closing)
        loading = c.share * (c.premium - net_premium(c)) * paid
        c.scale = max(c.scale + 0.5 * mortality + 0.3 * (loading - expenses), 0)
    elif c.participation != "five_yearly":
        c.scale = 0.0
    c.share, c.excess_interest = c.share * c.left, c.excess_interest * c.left
    c.count *= (1 - dying) * (1 - lapsing)
    return benefits, expenses, c.share * c.premium * pays_at(c, year)


def pay_dividend(c, year, affordable):
    c.accrued_dividends += c.scale * affordable if c.scale > 0 else c.scale
    waits = c.participation == "five_yearly" and (c.seniority + year) % 5
    paid = max(c.accrued_dividends, 0) * (1 - c.left if waits else 1)
    c.accrued_dividends *= c.left if waits else 0
    return paid


def book_value(bond, year):
    growth, left = 1 + bond.purchase_yield, bond.term - year
    annuity = sum(growth**-k for k in range(1, left + 1))
    return bond.nominal * (bond.coupon * annuity + growth**-left)


def market_value(bond, year, price):
    annuity = sum(price(year, k) for k in range(1, bond.term - year + 1))
    return bond.nominal * (bond.coupon * annuity + price(year, bond.term - year))


def project(contracts, bonds, cash, price, price_index, years):
    """A dict of flows for each year. `price(year, term)` is that of a zero-coupon bond."""
    contracts = [SimpleNamespace(**each, share=1.0) for each in contracts]
    bonds = [SimpleNamespace(**each) for each in bonds]

    def accrued():
        return sum(max(c.accrued_dividends, 0) for c in contracts)

    def net_assets(year):
        owed = sum(liability(c, year) for c in contracts) + accrued()
        return cash + sum(book_value(b, year) for b in bonds) - owed

    def taxed(profit):
        nonlocal losses
        tax, losses = TAX * max(profit - losses, 0), max(losses - profit, 0)
        return tax

    own_funds, losses, rows = net_assets(0), 0.0, []
    for year in range(1, years + 1):
        face = sum(b.nominal for b in bonds)
        purchase_yield = sum(b.nominal * b.purchase_yield for b in bonds) / face
        cash /= price(year - 1, 1)
        cash += sum(b.nominal * (b.coupon + (b.term == year)) for b in bonds)
        bonds = [b for b in bonds if b.term > year]
        fees = ON_ASSETS * (cash + sum(market_value(b, year, price) for b in bonds))

        contracts = [c for c in contracts if c.share]
        moves = [move(c, year, purchase_yield, price, price_index[year]) for c in contracts]
        benefits, expenses, premiums = map(sum, zip(*moves, strict=True))
        cash += premiums - benefits - expenses - fees
        profit = net_assets(year) - own_funds
        wanted = sum(max(c.scale, 0) for c in contracts)
        affordable = min(max(profit, 0) / wanted, 1) if wanted else 1
        dividends = sum(pay_dividend(c, year, affordable) for c in contracts)
        cash -= dividends
        retained = net_assets(year) - own_funds
        cash -= retained

        book = sum(book_value(b, year) for b in bonds)
        hidden = sum(market_value(b, year, price) for b in bonds) - book
        sold = max(-cash, 0) / book
        for bond in bonds:
            bond.nominal *= 1 - sold
        for term, weight in LADDER.items():
            par = (1 - price(year, term)) / sum(price(year, k) for k in range(1, term + 1))
            terms = {"term": year + term, "coupon": par, "purchase_yield": par}
            bonds.append(SimpleNamespace(nominal=weight * max(cash, 0), **terms))
        cash = 0.0

        tax = taxed(retained + sold * hidden)
        row = {
            "purchase_yield": purchase_yield,
            "benefits": benefits,
            "policy_dividends": dividends,
            "premiums": -premiums,
            "expenses": expenses + fees,
            "profit": profit,
            "tax": tax,
            "dividends": retained + sold * hidden - tax,
            "final_reserves": 0.0,
            "final_surplus": 0.0,
            "sold": sold,
            "affordable": affordable,
            "lowest_balance": min(c.accrued_dividends for c in contracts),
        }
        if year == years:
            tax = taxed((1 - sold) * hidden)
            row["tax"] += tax
            row["final_reserves"] = sum(liability(c, year) for c in contracts) + accrued()
            row["final_surplus"] = own_funds + (1 - sold) * hidden - tax
        rows.append(row)
    return rows
