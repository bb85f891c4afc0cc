"""Whatever rules decide, with every option on, no money appears or vanishes."""

import random

import pytest

import engine
import rulelang
from engine.funds.fr_euro.vocabulary import VOCABULARY
from rulelang.vocabulary import MONEY
from tests.engine.credit import CORRELATED, STOCHASTIC, every_kind, in_lines
from tests.engine.funds.fr_euro.synthetic import multi_support_frame, synthetic_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

SIZES = {"bond_term": 30, "contractual_share": 1.2, "switch_rate": 1.2, "equity_weight": 0.6}


def generated_rules(seed):
    """Each decision swings between the years, with its inputs, and beyond what is allowed."""
    pick, lines = random.Random(seed), ['ruleset "Generated" for fr_euro']
    for decision in VOCABULARY.decisions:
        known = [
            each
            for each in VOCABULARY.inputs
            if VOCABULARY.stage_index(each.stage) <= VOCABULARY.stage_index(decision.stage)
            and decision.per_policy >= each.per_policy
            and not (each.argument or each.name == "market_rate")
        ]
        amounts, rates = ([e.name for e in known if (e.type == MONEY) == kind] for kind in (1, 0))
        swing = f"(mod(97 * {pick.choice(rates)} + {pick.random():.3f} * year, 1.3) - 0.3)"
        size = pick.choice(amounts) if decision.type == MONEY else SIZES.get(decision.name, "10%")
        small = " / 50" if size in ("reserves", "unit_reserves", "assets_market_value") else ""
        if decision.default is None or pick.random() < 0.85:
            lines.append(f"decide {decision.name} = {swing} * {size}{small}")
    return rulelang.loads("\n".join(lines))


@pytest.mark.parametrize("seed", range(8))
def test_value_is_conserved_on_every_path_and_segments_add_up(seed):
    options = {
        "policies": multi_support_frame(24, seed),
        "new_business": multi_support_frame(6, seed + 100).assign(year=[1, 1, 2, 5, 9, 20]),
        "pooled_sharing": seed % 2 == 1,
        "units": {"equities": 0.6, "property": 0.2},
        "law": {"pdd_threshold": 0.2, "ppb_years": 15, "tax_loss_share": 0.5},
        "provisions.equity_pdd": 1e6,
        "provisions.untaxed_bond_gains": 2e6,
        "scenarios.equity_volatility": 0.3,
        "assets.bonds": every_kind(8e8),
        "assets.equities": in_lines(1.5e8),
        **STOCHASTIC,
        **CORRELATED,
    }
    result = engine.run(synthetic_fund(24, 20, 64, 30, generated_rules(seed), **options))
    assert result.leakage.accounting < 1e-11
    assert not [each.message for each in result.diagnostics if each.severity == "error"]
    total = sum(each["bel"] for each in result.to_dict()["segments"])
    assert total == pytest.approx(result.bel, abs=1e-11 * result.assets)
    assert sum(map(bool, result.corrections.values())) > 6
