"""What stochastic credit and other kinds of asset cost, against the standard fund without them."""

import numpy as np

import rulelang
from engine.valuation.projection import Projection
from engine.valuation.totals import total_batch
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


def projecting(projection):
    return lambda: [total_batch(projection, batch) for batch in projection.batches()]


def credit():
    def fund(bonds=None, rules="france/traditional_3", **settings):
        settings |= {} if bonds is None else STOCHASTIC | {"assets.bonds": bonds}
        return synthetic_fund(POINTS, BONDS, SCENARIOS, YEARS, rules, **settings)

    lines = in_lines(1.5e6).iloc[np.arange(300) % 3]
    funds = {
        "plain": fund(),
        "rated": fund(rated(BONDS)),
        "buying": fund(rated(BONDS), rulelang.loads(BUYING)),
        "kinds": fund(of_every_kind(BONDS), rulelang.loads(BUYING)),
        "few": fund(rated(BONDS // 10)),
        "many": fund(rated(BONDS * 10)),
        "lines": fund(**{"assets.equities": lines}),
    }
    took = best_of(7, **{name: valuing(each) for name, each in funds.items()})
    for name, title in (
        ("rated", "with seven ratings that migrate"),
        ("buying", "buying corporate bonds too"),
        ("kinds", "with floating and indexed bonds too"),
    ):
        show(f"{title}: time over that without", took[name] / took["plain"], most=2)
    show("with credit, 10,000 bonds over 100", took["many"] / took["few"])
    years = best_of(7, **{name: projecting(Projection(funds[name])) for name in ("few", "many")})
    show("the same, once they are pooled", years["many"] / years["few"], most=1.05)
    show("300 lines of equities over one", took["lines"] / took["plain"])
