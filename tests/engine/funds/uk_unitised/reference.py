"""The paper's fund under the standard rules, one scenario at a time, in plain Python.

It shares no code with the model or the rule files, and takes other routes: the fund's return comes
from the weights, the estate is what the assets leave, and the bonus is found by bisection.
"""

from collections import defaultdict

NINTH = 1 / 9


def level_bonus(policy, left, expected):
    half, premiums = (left + 1) / 2, 0.97 * 1200 * policy["alive"] * left
    goal = 0.8 * (policy["share"] * (1 + expected) ** left + premiums * (1 + expected) ** half)
    low, high = -1.0, 10.0
    for _ in range(70):
        rate = (low + high) / 2
        reached = policy["units"] * (1 + rate) ** (left + 1) + premiums * (1 + rate) ** half
        low, high = (rate, high) if reached < goal else (low, rate)
    return rate


def project(rows, death_rate, mix, prices, equity, price_index, years):
    """`prices[year][term]` are zero-coupon prices. Gives the flows of each year, by name."""
    policies = [
        row | {"share": row["asset_share"], "bonus": row["served_rate"], "alive": 1.0}
        for row in rows
    ]
    assets, declared, flows = sum(p["share"] for p in policies), [0.3, 0.3, 0.3], []
    for year in range(1, years + 1):
        flow = defaultdict(float)
        flows.append(flow)
        cash = 1 / prices[year - 1][1]
        returns = (equity[year] / equity[year - 1], prices[year][9] / prices[year - 1][10], cash)
        growth = sum(w * r for w, r in zip(mix, returns, strict=True)) if assets > 0 else cash
        assets *= growth
        total = sum(p["share"] for p in policies)
        for p in policies:
            p["share"] *= max(assets, 0) / total if total else 0
            fee = min(36 * price_index[year] * p["alive"], p["units"])
            p["units"], p["share"] = p["units"] - fee, max(p["share"] - fee, 0)
            flow["expenses"] += 42 * price_index[year] * 1.0025**year * p["alive"]
        assets -= flow["expenses"]

        expected = prices[year][10] ** -0.1 - 1 + 0.03 * mix[0]
        for p in policies:
            level = level_bonus(p, p["term"] - year, expected)
            p["wanted"] = max(min(level, p["bonus"] + 0.01), p["bonus"] - 0.01, p["guarantee"])
        floor = sum(p["units"] * (1 + p["guarantee"]) for p in policies)
        wanted = sum(p["units"] * (p["wanted"] - p["guarantee"]) for p in policies)
        cost = min(max((assets - 1.1 * 1.2328 * floor) / (1.1 * 1.2328 + NINTH), 0), wanted)
        for p in policies:
            extra = (p["wanted"] - p["guarantee"]) * cost / wanted if wanted else 0
            p["bonus"] = p["guarantee"] + extra
            p["share"] = max(p["share"] - NINTH * extra * p["units"], 0)
            p["units"] *= 1 + p["bonus"]

        terminal = declared[-1]
        if due := [p for p in policies if p["term"] == year]:
            units = sum(p["units"] for p in due)
            supported = 0.9 * (sum(p["share"] for p in due) / units - 1)
            smoothed = (
                0.4 * supported + 0.3 * declared[-1] + 0.2 * declared[-2] + 0.1 * declared[-3]
            )
            free = assets - NINTH * cost - sum(p["units"] for p in policies)
            terminal = max(min(smoothed, 0.9 * free / units), 0)
        declared.append(terminal)

        for p in policies:
            elapsed = (p["seniority"] + year) / (p["seniority"] + p["term"])
            claim, dying = p["units"] * (1 + terminal * elapsed), death_rate(p["age"] + year - 1)
            if p["term"] == year:
                name, leaving, value = "maturities", 1 - dying, claim
            else:
                adjusted = p["share"] < 0.9 * p["units"]
                name, leaving = "surrenders", 0.075 * (1 - dying)
                value = p["share"] if adjusted else claim
                flow["adjusted"] += adjusted
            flow["deaths"] += claim * dying
            flow[name] += value * leaving
            cost += (claim - p["units"]) * dying + max(value - p["units"], 0) * leaving
            for key in ("units", "share", "alive"):
                p[key] *= 1 - dying - leaving
        policies = [p for p in policies if p["term"] > year]
        for p in policies:
            p["units"] += 1164 * p["alive"]
            p["share"] += 1164 * p["alive"]
            flow["premiums"] -= 1200 * p["alive"]
            flow["commissions"] += 30 * p["alive"]
        flow["dividends"] = NINTH * cost
        paid = ("deaths", "surrenders", "maturities", "premiums", "commissions", "dividends")
        assets -= sum(flow[name] for name in paid)

    bonus = sum(0.9 * max(p["share"] - p["units"], 0) for p in policies)
    benefits = sum(p["units"] for p in policies) + bonus
    estate = assets - benefits - NINTH * bonus
    flow["dividends"] += NINTH * bonus
    flow["final_benefits"] = benefits + 0.9 * max(estate, 0)
    flow["final_surplus"] = estate - 0.9 * max(estate, 0)
    return flows
