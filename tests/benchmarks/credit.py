"""What stochastic credit and other kinds of asset cost, against the standard fund without them."""

import numpy as np

import rulelang
from tests.benchmarks.measure import best_of, show, valuing
from tests.benchmarks.speed import BONDS, POINTS, SCENARIOS, YEARS
from tests.engine.credit import SPREADS, STOCHASTIC, in_lines
from tests.engine.funds.fr_euro.synthetic import bond_frame, synthetic_fund

BUYING = """
extends "france/traditional_3"
decide corporate_share_a = 30%
decide corporate_share_bbb = 20%
"""


def rated(count):
    return bond_frame(count).assign(rating=np.resize([*SPREADS], count))


def of_every_kind(count):
    kinds = np.resize(["fixed", "fixed", "floating", "indexed"], count)
    return rated(count).assign(coupon_type=kinds)


def credit():
    def fund(bonds=None, rules="france/traditional_3", **settings):
        settings |= {} if bonds is None else STOCHASTIC | {"assets.bonds": bonds}
        return valuing(synthetic_fund(POINTS, BONDS, SCENARIOS, YEARS, rules, **settings))

    lines = in_lines(1.5e6).iloc[np.arange(300) % 3]
    took = best_of(
        7,
        plain=fund(),
        rated=fund(rated(BONDS)),
        buying=fund(rated(BONDS), rulelang.loads(BUYING)),
        kinds=fund(of_every_kind(BONDS), rulelang.loads(BUYING)),
        few=fund(rated(BONDS // 10)),
        many=fund(rated(BONDS * 10)),
        lines=fund(**{"assets.equities": lines}),
    )
    for name, title in (
        ("rated", "seven ratings that migrate"),
        ("buying", "the same, buying corporate bonds"),
        ("kinds", "the same, with floating and indexed bonds"),
    ):
        show(f"{title}: time over the standard fund's", took[name] / took["plain"], most=2)
    show("with credit, 10,000 bonds over 100", took["many"] / took["few"])
    show("300 lines of equities over one", took["lines"] / took["plain"])
