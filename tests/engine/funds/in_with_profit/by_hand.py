"""A small fund under `india/standard`, on one path, in plain Python.

Where the model has recursions and Newton's method, this sums each benefit forwards and bisects.
"""

from math import prod

POLICIES = [
    dict(
        zip(("bonus_type", "age", "seniority", "term", "premium", "vested_bonus"), row, strict=True)
    )
    for row in [
        ("simple", 40, 0, 8, 1400, 0),
        ("compound", 50, 4, 6, 1080, 1700),
        ("cash", 45, 2, 4, 1800, 0),
    ]
]
ASSET_SHARES = [1400 - 85 - 0.47 * 1400, 5900.0, 4200.0]
SUM_ASSURED, ESTATE, OWN_FUNDS = 10_000, 300.0, 200.0
LAPSES = [0.1, 0.06, 0.05, 0.045, 0.04, 0.035, 0.03, 0.03, 0.03, 0.029]
COMMISSION = [0.3, 0.1, 0.05, 0.05, 0.05, 0.02]
MINIMUM = [0, 0, 0.3, 0.9]


def death_rate(age):
    return 0.0005 * (age - 30)


def scale(figures, index):
    return figures[min(index, len(figures) - 1)]


def net_premium(policy, year, prices=1.0, loading=1.0):
    commission = scale(COMMISSION, policy["seniority"] + year)
    return policy["premium"] * (1 - commission - 0.01 * loading) - 10 * prices * loading


def decrements(policy, year, mortality=1.0, lapses=1.0):
    if year == policy["term"]:
        return 1.0, 0.0
    deaths = mortality * death_rate(policy["age"] + year - 1)
    return deaths, (1 - deaths) * lapses * scale(LAPSES, policy["seniority"] + year - 1)


def bonus(policy, vested, rate):
    """What is added to the benefit, and what is paid in cash."""
    amount = rate * (SUM_ASSURED + (vested if policy["bonus_type"] == "compound" else 0))
    return (0, amount) if policy["bonus_type"] == "cash" else (amount, 0)


def surrender_value(policy, year, vested):
    def at_seven_per_cent(vested):
        total, left = 0.0, 1.0
        for later in range(year + 1, policy["term"] + 1):
            added, cash = bonus(policy, vested, 0.04)
            vested += added
            claims, _ = decrements(policy, later)
            total -= left * net_premium(policy, later - 1) / 1.07 ** (later - 1 - year)
            total += left * (claims * (SUM_ASSURED + vested) * 1.1 + cash) / 1.07 ** (later - year)
            left *= 1 - claims
        return total

    paid = policy["seniority"] + year
    if paid < 3:
        return 0.0
    basic = at_seven_per_cent(0)
    minimum = scale(MINIMUM, paid - 1) * paid * policy["premium"]
    return max(basic, minimum) + at_seven_per_cent(vested) - basic


def value(policy, year, vested, rate, terminal, outlook, *, prudent=False, after_claims=False):
    """Of one policy at the end of `year`."""
    returns, prices, inflation = outlook
    mortality, lapses, expenses, interest = (1.1, 0.8, 1.1, 0.9) if prudent else (1, 1, 1, 1)
    total, left = 0.0, 1.0
    for later in range(year, policy["term"] + 1):
        outgo = 0.0
        if later > year or not after_claims:
            added, cash = bonus(policy, vested, rate)
            vested += added
            claims, surrenders = decrements(policy, later, mortality, lapses)
            outgo = cash + claims * (SUM_ASSURED + vested) * (1 + terminal)
            outgo = left * (outgo + surrenders * surrender_value(policy, later, vested))
            left *= 1 - claims - surrenders
        index = prices * (1 + inflation) ** (later - year)
        outgo -= left * net_premium(policy, later, index, expenses)
        total += outgo / prod(1 + interest * each for each in returns[: later - year])
    return total


def supportable(held, year, outlook, asset_share):
    def worth(rate):
        return sum(
            each["left"] * value(each, year, each["vested"], rate, 2.5 * rate, outlook)
            for each in held
        )

    low, high, guaranteed = 0.0, 0.5, worth(0)
    for _ in range(52):
        rate = (low + high) / 2
        affordable = guaranteed + (worth(rate) - guaranteed) / 0.9 < asset_share
        low, high = (rate, high) if affordable else (low, rate)
    return low


def project(paths, s):
    """The ledger's figures, by year. The fund opens in cash."""
    held = [
        policy | {"left": 1.0, "vested": policy["vested_bonus"], "share": share}
        for policy, share in zip(POLICIES, ASSET_SHARES, strict=True)
    ]
    pool, support, rate, lines = sum(ASSET_SHARES) + ESTATE, OWN_FUNDS, 0.04, []
    for year in range(1, 9):
        price, before = paths.prices[year, :, s].tolist(), paths.prices[year - 1, :, s].tolist()
        corporate, equity, estate, rise = (
            float(index[year, s] / index[year - 1, s])
            for index in (paths.corporate, paths.equity, paths.property, paths.price_index)
        )
        growth = 0.5 * price[9] / before[10] + 0.3 * corporate + 0.15 * equity + 0.05 * estate
        growth = 1 / before[1] if year == 1 else growth
        premium = 0.3 * 0.25 * float(paths.credit_spread[year, s]) + 0.2 * 0.04
        returns = [price[term] / price[term + 1] - 1 + premium for term in range(9)]
        prices = float(paths.price_index[year, s])
        outlook, gap = (returns, prices, rise - 1), 100 * (returns[0] - (growth - 1))

        pool, support = pool * growth, support * growth
        held = [each for each in held if each["term"] >= year]
        aimed = supportable(held, year, outlook, pool)
        rate = max(min(max(aimed, 0.75 * rate), 1.25 * rate), 0.03)
        ninth = 9 / 91 if year <= 5 else 1 / 9
        line = dict.fromkeys(["claims", "surrenders", "cash_bonuses", "dividends", "reserves"], 0.0)
        incoming = 0.0
        for each in held:
            added, cash = bonus(each, each["vested"], rate)
            with_it, without = (
                value(each, year, vested, 0, 0, outlook, prudent=True) for vested in (added, 0)
            )
            transfer = ninth * each["left"] * (cash + with_it - without)
            each["vested"] += added
            each["share"] = each["share"] * growth - each["left"] * cash - transfer
            benefit = each["left"] * (SUM_ASSURED + each["vested"])
            dying, _ = decrements(each, year)
            terminal = dying * benefit * 2.5 * rate
            if year == each["term"]:
                terminal = max(each["share"] - benefit, 0) / (1 + ninth)
            base = 100 * scale(LAPSES, each["seniority"] + year - 1)
            extra = -min(2 * gap**2, base, 20) if gap < 0 else min(max(2 * gap**2 - 1, 0), 20)
            lapsing = each["left"] * (1 - dying) * (base + extra) / 100
            worth = surrender_value(each, year, each["vested"])

            line["cash_bonuses"] += each["left"] * cash
            line["claims"] += dying * benefit + terminal
            line["surrenders"] += lapsing * worth
            line["dividends"] += transfer + ninth * terminal
            each["left"] = each["left"] * (1 - dying) - lapsing
            income = each["left"] * net_premium(each, year, prices)
            each["share"] += income - dying * benefit - (1 + ninth) * terminal - lapsing * worth
            incoming += income
            reserve = value(
                each, year, each["vested"], 0.03, 0, outlook, prudent=True, after_claims=True
            )
            line["reserves"] += each["left"] * max(reserve, worth)

        pool -= line["claims"] + line["surrenders"] + line["cash_bonuses"] + line["dividends"]
        line["final_bonus"] = 0.9 * max(pool, 0) if year == 8 else 0.0
        line["dividends"] += line["final_bonus"] / 9
        pool -= line["final_bonus"] / 0.9
        needed = max(line["reserves"] - pool, 0)
        line |= {"support": support - needed, "supportable_rate": aimed, "served_rate": rate}
        line["dividends"] *= 1 - 0.125
        lines.append(line | {"fund_return": growth - 1})
        pool, support = pool + incoming, needed
    return lines
