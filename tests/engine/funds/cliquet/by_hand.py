"""The paper's base case on one path, from its equations. It shares no code with the model."""

import math
from statistics import NormalDist, mean

RATE, SIGMA, BETA, GUARANTEE, PRUDENT = 0.045, 0.15, 0.8, 0.04, 0.085
PREMIUM, LOADING = 100, 1.2273


def fair_value(account, years_left):
    d1 = (math.log(BETA / (BETA + GUARANTEE)) + RATE + SIGMA**2 / 2) / SIGMA
    normal, discount = NormalDist().cdf, math.exp(-RATE)
    options = BETA * normal(d1) - discount * (GUARANTEE + BETA) * normal(d1 - SIGMA)
    return account * (discount * (1 + GUARANTEE) + options) ** years_left


def reset_rate(scheme, earned, credited):
    spread = earned - 0.1
    return {
        "dynamic_1": max(PRUDENT, BETA * earned),
        "dynamic_2": max(GUARANTEE, BETA * earned),
        "dynamic_3": max(GUARANTEE, credited),
        "dynamic_4": PRUDENT + (BETA if spread > 0 else 0.4) * spread,
    }[scheme]


def project(returns, scheme, period):
    """A row a year."""
    term, account, assets = len(returns), PREMIUM, PREMIUM * (1 + LOADING)
    estimate, credited, rows = PREMIUM * (1 + PRUDENT) ** term, [], []
    for year, earned in enumerate(returns, 1):
        credited.append(max(GUARANTEE, BETA * earned))
        account *= 1 + credited[-1]
        assets *= 1 + earned
        if scheme.startswith("dynamic") and year % period == 0:
            rate = reset_rate(scheme, mean(returns[year - period : year]), mean(credited[-period:]))
            estimate = account * (1 + rate) ** (term - year)
        fair = fair_value(account, term - year)
        prospective = estimate * math.exp(-RATE * (term - year))
        reserve = {"standard": fair, "retrospective": account}.get(scheme, prospective)
        rows.append({"account": account, "assets": assets, "fair_value": fair, "reserves": reserve})
    return rows
