"""The value of the benefit on a lognormal fund and a flat curve: the paper's equation 5.

A year multiplies the account by 1 + max(guarantee, participation * return), which is the guarantee
plus some one-year calls on the fund. Years are independent, so their values multiply.
"""

from __future__ import annotations

import math

from rulelang.backends.jit import part


@part
def benefit_value(
    account: float,
    years_left: float,
    rate: float,
    volatility: float,
    participation: float,
    guarantee: float,
) -> float:
    """Just after a year's interest, and ignoring default. `rate` is continuously compounded."""
    discount = math.exp(-rate)
    calls = _call(participation, (participation + guarantee) * discount, volatility)
    return account * math.pow((1.0 + guarantee) * discount + calls, years_left)


@part
def _call(price: float, discounted_strike: float, volatility: float) -> float:
    """Black and Scholes, for one year."""
    if price <= 0.0 or discounted_strike <= 0.0 or volatility <= 0.0:
        return max(price - discounted_strike, 0.0)
    d1 = math.log(price / discounted_strike) / volatility + volatility / 2
    return price * _normal(d1) - discounted_strike * _normal(d1 - volatility)


@part
def _normal(x: float) -> float:
    return math.erfc(-x / math.sqrt(2.0)) / 2
