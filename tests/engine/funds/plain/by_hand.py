"""One model point on one path, in plain Python that shares nothing with the models."""

from collections import Counter


def project(policy, basis, path, years, margins=(0, 0, 0, 0)):
    """The deflated flows. `path` has lists by year end: deflator, cash, equity and prices."""
    on_deaths, on_expenses, on_inflation, on_lapses = margins
    get, values = policy.get, Counter()
    units, guaranteed, weight = get("units", 0), get("guaranteed_amount"), basis.get("weight", 0)
    alive, expense = 1.0, basis["expense"] * policy["count"]
    for year in range(1, min(years, policy["term"]) + 1):
        rise = {name: index[year] / index[year - 1] for name, index in path.items()}
        units *= weight * rise["equity"] + (1 - weight) * rise["cash"]
        if guaranteed is not None:
            guaranteed *= 1 + policy["guarantee"]
        lapse = basis["lapse"]
        if guaranteed is not None and guaranteed > units:
            lapse *= 1 - basis["staying"]
        lapse *= 1 + on_lapses
        death = basis["q"](policy["age"] + year - 1) * basis["factor"] * (1 + on_deaths)
        dying, lapsing = alive * death * (1 - lapse / 2), alive * lapse * (1 - death / 2)
        alive -= dying + lapsing

        units *= 0.99
        flows = {"deaths": dying * max(units, get("sum_assured", 0)), "surrenders": lapsing * units}
        premium = 0 if basis["in_advance"] and year == policy["term"] else get("premium", 0)
        flows["premiums"] = -alive * premium
        flows["commissions"] = alive * premium * get("premium_commission", 0)
        flows["annuities"] = alive * get("annuity", 0) * (1 + get("escalation", 0)) ** (year - 1)
        expense *= rise["prices"] + on_inflation
        flows["expenses"] = alive * expense * (1 + on_expenses)
        if "units" in policy:
            units = max(units + 0.97 * premium - 36 * path["prices"][year] * policy["count"], 0)
        if guaranteed is not None:
            guaranteed += premium
        if year == policy["term"]:
            flows["maturities"] = alive * units
            flows["top_ups"] = alive * max((guaranteed or 0) - units, 0)
        elif year == years:
            flows["final_reserves"] = alive * units
        for name, amount in flows.items():
            values[name] += amount * path["deflator"][year]
    return values


def net_premium_reserve(policy, q, interest, in_advance):
    """Retrospectively: past net premiums less past claims, shared among the survivors."""
    entry, term = policy["age"] - policy["seniority"], policy["seniority"] + policy["term"]
    alive, claims = [1.0], [0.0]
    for year in range(term):
        deaths = alive[-1] * q(entry + year)
        alive.append(alive[-1] - deaths)
        claims.append(deaths * policy["sum_assured"] / (1 + interest) ** (year + 1))
    dates = range(term) if in_advance else range(1, term + 1)
    paid = {date: alive[date] / (1 + interest) ** date for date in dates}
    premium, now = sum(claims) / sum(paid.values()), policy["seniority"]
    fund = premium * sum(x for date, x in paid.items() if date <= now) - sum(claims[: now + 1])
    return fund * (1 + interest) ** now / alive[now]
