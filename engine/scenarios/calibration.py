"""Hull-White parameters from the market's swaptions.

The fit is least squares in normal volatilities, so that a short option on a short swap counts as
much as a long one, whose price may be a hundred times greater.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from attrs import frozen

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import read_table
from engine.scenarios.curves import Curve
from engine.scenarios.hull_white import (
    MOST_MEAN_REVERSION,
    MOST_RATE_VOLATILITY,
    HullWhite,
    forward_swap,
)
from rulelang.arrays import Floats
from rulelang.diagnostics import Log, refusal

_COLUMNS = (
    Column("expiry", low=0.01, high=100),
    Column("tenor", "whole", low=1, high=100),
    Column("strike", "rate", None, low=-0.1, high=0.5),
    Column("price", "any", None),
    Column("normal_volatility", "any", None),
    Column("weight", default=1.0, low=0, adds_up=False),
)
_MOST_QUOTES = 2_000
_HIGHEST_QUOTE = 0.05
_POOR_FIT = 0.2


@frozen
class Swaption:
    """An option to pay `strike` yearly, with today's par rate and annuity of its swap."""

    expiry: float
    tenor: int
    strike: float
    forward: float
    annuity: float

    @classmethod
    def on(cls, curve: Curve, expiry: float, tenor: int, strike: float | None = None) -> Swaption:
        """At the money, unless there is a strike."""
        forward, annuity = forward_swap(curve, expiry, tenor)
        return cls(expiry, tenor, forward if strike is None else strike, forward, annuity)

    def price(self, normal_volatility: float) -> float:
        """By Bachelier's formula."""
        margin, spread = self.forward - self.strike, normal_volatility * math.sqrt(self.expiry)
        if spread == 0:
            return self.annuity * max(margin, 0)
        d = margin / spread
        chance = math.erfc(-d / math.sqrt(2)) / 2
        density = math.exp(-d * d / 2) / math.sqrt(math.tau)
        return self.annuity * (margin * chance + spread * density)

    def normal_volatility(self, price: float) -> float:
        """The inverse of `price`, and 0 for a price that has no time value."""
        from scipy.optimize import brentq

        if price <= self.price(0):
            return 0.0
        at_the_money = price / self.annuity + abs(self.forward - self.strike)
        enough = 2 * at_the_money * math.sqrt(math.tau / self.expiry)
        return float(brentq(lambda guess: self.price(guess) - price, 0, enough, xtol=1e-16))

    def model_price(self, model: HullWhite) -> float:
        return model.swaption(self.expiry, self.tenor, self.strike, payer=True)


@frozen
class Quote:
    swaption: Swaption
    normal_volatility: float
    weight: float = 1.0


@frozen(eq=False)
class Calibration:
    model: HullWhite
    fit: pd.DataFrame
    """By swaption: `expiry`, `tenor`, `strike`, `weight`, `market_price`, `model_price`,
    `market_volatility` and `model_volatility`."""

    @property
    def error(self) -> float:
        """The root of the weighted mean square gap between the normal volatilities."""
        gaps = self.fit["model_volatility"] - self.fit["market_volatility"]
        return math.sqrt(np.average(gaps**2, weights=self.fit["weight"]))


def calibrate(
    curve: Curve, quotes: Sequence[Quote], mean_reversion: float | None = None
) -> Calibration:
    """Fit the volatility, and the mean reversion unless it is given."""
    from scipy.optimize import least_squares

    market = np.array([quote.normal_volatility for quote in quotes])
    weights = np.array([quote.weight for quote in quotes])
    swaptions = [quote.swaption for quote in quotes]

    def model_at(point: Floats) -> HullWhite:
        reversion = point[1] if mean_reversion is None else mean_reversion
        return HullWhite(curve, float(reversion), float(point[0]))

    def volatilities(model: HullWhite) -> Floats:
        return np.array([each.normal_volatility(each.model_price(model)) for each in swaptions])

    def basis_points_off(point: Floats) -> Floats:
        gaps = volatilities(model_at(point)) - market
        return np.asarray(1e4 * np.sqrt(weights / weights.max()) * gaps)

    free = slice(2 if mean_reversion is None else 1)
    start = [min(market.mean(), MOST_RATE_VOLATILITY / 2), 0.03][free]
    highest = [MOST_RATE_VOLATILITY, MOST_MEAN_REVERSION][free]
    best = least_squares(basis_points_off, start, bounds=(0, highest), x_scale=[0.01, 0.1][free])
    model = model_at(best.x)
    fit = {
        "expiry": [each.expiry for each in swaptions],
        "tenor": [each.tenor for each in swaptions],
        "strike": [each.strike for each in swaptions],
        "weight": weights,
        "market_price": [quote.swaption.price(quote.normal_volatility) for quote in quotes],
        "model_price": [each.model_price(model) for each in swaptions],
        "market_volatility": market,
        "model_volatility": volatilities(model),
    }
    return Calibration(model, pd.DataFrame(fit))


def calibrate_to_table(
    curve: Curve, source: TableSource, mean_reversion: float | None, log: Log
) -> Calibration:
    quotes = _read_quotes(curve, source, log)
    distinct = {(each.swaption.expiry, each.swaption.tenor) for each in quotes if each.weight}
    if len(distinct) < (2 if mean_reversion is None else 1):
        message = "these swaptions are too few to fit the model"
        note = "give two that differ in expiry or tenor, or one and `mean_reversion`"
        raise refusal(message, source.place(), note)
    calibration = calibrate(curve, quotes, mean_reversion)
    if calibration.error > _POOR_FIT * calibration.fit["market_volatility"].mean():
        message = f"Hull-White misses these normal volatilities by {calibration.error * 1e4:.0f} bp"
        note = "check their units, or give less `weight` to those that matter least"
        log.warn(message, source.place(), note)
    return calibration


def _read_quotes(curve: Curve, source: TableSource, log: Log) -> list[Quote]:
    table, own = read_table(source, _COLUMNS, log), Log()
    if table.has("price") == table.has("normal_volatility"):
        message = "swaptions need either a column `price` or a column `normal_volatility`"
        raise refusal(message, table.place())
    if len(table) > _MOST_QUOTES:
        raise refusal(f"there are more than the limit of {_MOST_QUOTES:,} swaptions", table.place())
    rows = zip(*(table[name].tolist() for name in ("expiry", "tenor", "strike")), strict=True)
    swaptions = [Swaption.on(curve, e, t, None if math.isnan(k) else k) for e, t, k in rows]
    quoted = "price" if table.has("price") else "normal_volatility"
    volatilities = np.nan_to_num(table[quoted])
    if quoted == "price":
        volatilities = np.array(list(map(Swaption.normal_volatility, swaptions, volatilities)))
    message = f"this gives no normal volatility between 0 and {_HIGHEST_QUOTE * 1e4:.0f} bp"
    note = "a price is a payer's, for a nominal of 1; a volatility of 65 bp is 0.0065"
    table.refuse((volatilities <= 0) | (volatilities > _HIGHEST_QUOTE), quoted, message, own, note)
    own.raise_errors()
    return list(map(Quote, swaptions, volatilities.tolist(), table["weight"].tolist()))
