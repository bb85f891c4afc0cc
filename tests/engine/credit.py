"""Credit settings and a portfolio with every kind of asset, for the tests of any model."""

import numpy as np
import pandas as pd

SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.015, "BB": 0.03, "B": 0.05, "CCC": 0.1}
# Made up, in per cent, and of the shape that rating agencies publish.
MIGRATION = pd.DataFrame(
    [
        ["AAA", 90.0, 9.0, 0.7, 0.2, 0.1, 0.0, 0.0, 0.0],
        ["AA", 0.6, 90.6, 8.0, 0.6, 0.1, 0.1, 0.0, 0.0],
        ["A", 0.1, 1.9, 91.7, 5.6, 0.4, 0.2, 0.0, 0.1],
        ["BBB", 0.0, 0.1, 3.7, 91.2, 4.0, 0.6, 0.2, 0.2],
        ["BB", 0.0, 0.1, 0.2, 5.4, 85.2, 7.6, 0.7, 0.8],
        ["B", 0.0, 0.0, 0.1, 0.2, 5.7, 84.7, 5.2, 4.1],
        ["CCC", 0.0, 0.0, 0.1, 0.2, 0.7, 15.3, 52.0, 31.7],
    ],
    columns=["rating", *SPREADS, "D"],
)
CREDIT = {
    "spread": 0.015,
    "volatility": 0.006,
    "mean_reversion": 0.2,
    "ratings": SPREADS,
    "migration": MIGRATION,
}
STOCHASTIC = {"scenarios.credit": CREDIT, "assets.risk_neutral": "stochastic"}
CORRELATED = {
    "scenarios.inflation_volatility": 0.015,
    "scenarios.correlations": {
        "rates_credit": -0.5,
        "rates_inflation": 0.5,
        "inflation_credit": -0.4,
    },
}


def every_kind(worth):
    """Fixed, floating and indexed bonds of a government and of two ratings, worth about so much."""
    kinds, ratings = np.meshgrid(["fixed", "floating", "indexed"], ["", "A", "BB"])
    kinds, ratings = kinds.ravel(), ratings.ravel()
    return pd.DataFrame(
        {
            "issuer": np.where(ratings == "", "government", "corporate"),
            "rating": ratings,
            "coupon_type": kinds,
            "nominal": worth / 9,
            "book_value": worth / 9 * np.where(kinds == "indexed", 1.1, 0.99),
            "coupon": np.where(kinds == "indexed", 0.01, 0.03),
            "floating_margin": np.where(kinds == "floating", 0.008, np.nan),
            "index_ratio": np.where(kinds == "indexed", 1.15, np.nan),
            "frequency": [1, 4, 1, 2, 4, 2, 1, 2, 1],
            "term": [12, 6.3, 15.5, 7.75, 3, 9.2, 4.4, 0.6, 5],
            "spread": [0.001, 0, 0.002, 0.01, 0.008, 0.009, 0.028, 0.03, 0.032],
        }
    )


def in_lines(worth):
    """Three lines of equities or property, one of them at a loss."""
    market = np.array([0.5, 0.3, 0.2]) * worth
    columns = {"market_value": market, "book_value": market * [0.6, 1.3, 0.95]}
    return pd.DataFrame({"id": ["Old", "Fallen", "New"], **columns, "income": [0.04, 0, 0.02]})
