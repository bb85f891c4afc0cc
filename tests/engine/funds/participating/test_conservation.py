"""Whatever the rules say, no value appears or vanishes."""

import os
import random

import pytest

import engine
from engine.funds.participating.vocabulary import VOCABULARY
from rulelang.vocabulary import FLAG, MONEY
from tests.engine.credit import CORRELATED, STOCHASTIC, every_kind, in_lines
from tests.engine.funds.participating.small import POLICIES, WITH_BONDS, small_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

SIZES = {"bond_term": 30, "valuation_years": 70, "equity_weight": 0.6, "bonds_rolled": 1.2}
SIZES |= {"corporate_share_a": 0.8, "corporate_share_b": 0.8}
PROVISIONS = ("first", "second", "policy.third", "policy.fourth")


def generated_rules(seed):
    """Each decision and each provision swings with its inputs, and beyond what is allowed."""
    pick, lines = random.Random(seed), []

    def formula(stage, per_policy, size=None):
        known = [
            each
            for each in VOCABULARY.inputs
            if VOCABULARY.stage_index(each.stage) <= VOCABULARY.stage_index(stage)
            and per_policy >= each.per_policy
            and not (each.argument or each.name == "market_rate")
        ]
        amounts, rates = ([e.name for e in known if (e.type == MONEY) == kind] for kind in (1, 0))
        amounts += [f"{name}.opening" for name in PROVISIONS[: 4 if per_policy else 2]] * 3
        swing = f"(mod(97 * {pick.choice(rates)} + {pick.random():.3f} * year, 1.3) - 0.3)"
        return f"{swing} * {size or f'clamp({pick.choice(amounts)}, -most, most)'}"

    for each in (each for each in VOCABULARY.decisions if each.type != FLAG):
        size = None if each.type == MONEY else SIZES.get(each.name, "10%")
        if each.default is None or each.name in SIZES or pick.random() < 0.8:
            lines.append(f"decide {each.name} = {formula(each.stage, each.per_policy, size)}")
    for name in PROVISIONS:
        add, release = (formula("moved", name.startswith("policy.")) for _ in range(2))
        owner, within = pick.choice(["policyholders", "shareholders"]), pick.choice([0, 1, 3])
        limit = f"within {within} years" * bool(within)
        lines.append(f"provision {name} for {owner} add {add} release {release} {limit} end")
    return "\n".join(["param most: money = 30_000", *lines])


@pytest.mark.parametrize("seed", range(int(os.environ.get("RULELANG_EXAMPLES", "4"))))
@pytest.mark.parametrize("accounting", ["book", "market"])
def test_value_is_conserved_on_every_path(seed, accounting):
    fund = small_fund(
        generated_rules(seed),
        scenarios=64,
        years=35 if seed % 2 else 8,
        policies=POLICIES.assign(third=[1e3, 0, 2e3, 3e3], term=[9, 20, 4, 30]),
        accounting=accounting,
        provisions={"first": [1e4, 2e4], "own_funds": 6e4},
        carried_gains={"bond": 4e3, "equity": -1e3},
        law={"corporate_tax": 0.25, "social_levies": 0.1, "tax_loss_share": 0.5},
        **WITH_BONDS | {"assets.bonds": every_kind(7e5), "assets.equities": in_lines(25e4)},
        **STOCHASTIC,
        **CORRELATED,
        **{"assets.property": {"market_value": 5e4, "book_value": 6e4, "income": 0.03}},
    )
    result = engine.run(fund)
    assert result.leakage.accounting < 1e-11
    assert not [each.message for each in result.diagnostics if each.severity == "error"]
    assert sum(map(bool, result.corrections.values())) >= 4

    tables = {each.name: each.frame.set_index("item") for each in result.supplement.tables}
    sheet, income = tables["balance_sheet"], tables["income_statement"]
    assets, total = sheet.loc["Assets in the accounts"], sheet.loc["Liabilities and own funds"]
    assert total.tolist() == pytest.approx(assets.tolist(), abs=1e-5)
    profit = income.loc[:"Profit before tax"]
    assert profit[:-1].sum().tolist() == pytest.approx(profit.iloc[-1].tolist(), abs=1e-5)
