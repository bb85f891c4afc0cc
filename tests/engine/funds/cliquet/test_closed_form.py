import math
from itertools import product

import pytest
from scipy import integrate

from engine.funds.cliquet.closed_form import benefit_value


def test_the_base_case():
    assert benefit_value(100, 20, 0.045, 0.15, 0.8, 0.04) == pytest.approx(221.879, abs=5e-4)


@pytest.mark.parametrize(
    ("rate", "participation", "guarantee"),
    # Some of these have no participation, and some a guarantee that can never bite.
    list(product((-0.01, 0.045), (0, 0.03, 0.8, 1.5), (-0.05, 0, 0.04))),
)
def test_it_is_the_integral_of_the_crediting_formula(rate, participation, guarantee):
    def credited(z):
        fund_return = math.expm1(rate - 0.2**2 / 2 + 0.2 * z)
        return max(guarantee, participation * fund_return) * math.exp(-z * z / 2)

    bites = participation > 0 and guarantee > -participation
    kinks = [(math.log1p(guarantee / participation) - rate) / 0.2 + 0.1] if bites else None
    mean = integrate.quad(credited, -12, 12, points=kinks, epsabs=1e-12)[0] / math.sqrt(math.tau)
    expected = 130 * (math.exp(-rate) * (1 + mean)) ** 7
    # Told of the kink, the quadrature is good to about 1e-12.
    assert benefit_value(130, 7, rate, 0.2, participation, guarantee) == pytest.approx(
        expected, rel=1e-9
    )


def test_without_volatility_the_better_rate_is_certain():
    assert benefit_value(100, 3, math.log(1.1), 0, 0.5, 0.04) == pytest.approx(
        100 * (1.05 / 1.1) ** 3
    )
    assert benefit_value(100, 3, 0, 0, 0.5, 0.04) == pytest.approx(100 * 1.04**3)


def test_at_maturity_it_is_the_account():
    assert benefit_value(130, 0, 0.045, 0.15, 0.8, 0.04) == 130
