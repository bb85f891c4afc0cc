"""The terms of least-squares Monte Carlo: products of powers of the standardised risks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from engine.analyses.nested.first_year import moving
from engine.analyses.nested.regression import Term
from rulelang.arrays import Floats

_HIGHEST_DEGREE = 8
_MOST_CANDIDATES = 260


def standards(markets: pd.DataFrame) -> pd.DataFrame:
    """By risk: the `centre` and `scale` of ln(1 + risk)."""
    logarithms = markets[moving(markets)].apply(np.log1p)
    return pd.DataFrame({"centre": logarithms.mean(), "scale": logarithms.std()})


def monomials(standard: pd.DataFrame) -> list[Term]:
    """Each may be chosen only after all that divide it, which keeps wild powers out."""
    risks = {
        str(name): (float(row["centre"]), float(row["scale"])) for name, row in standard.iterrows()
    }

    def values(factors: Sequence[str], markets: pd.DataFrame) -> Floats:
        product = np.ones(len(markets))
        for risk, power in Counter(factors).items():
            centre, scale = risks[risk]
            standardised = (np.log1p(markets[risk].to_numpy()) - centre) / scale
            for _ in range(power):
                product *= standardised
        return product

    return [
        Term(
            _name(factors),
            partial(values, factors),
            tuple(_name(factors[:k] + factors[k + 1 :]) for k in range(degree)),
        )
        for degree in range(_HIGHEST_DEGREE + 1)
        if math.comb(len(risks) + degree, degree) <= _MOST_CANDIDATES
        for factors in combinations_with_replacement(risks, degree)
    ]


def _name(factors: Sequence[str]) -> str:
    powers = Counter(factors).items()
    return " * ".join(f"{risk}^{n}" if n > 1 else risk for risk, n in powers) or "constant"
