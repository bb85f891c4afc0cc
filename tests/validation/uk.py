"""Section 9 of Abbink and Saker, "Getting to grips with fair value" (2002)."""

import numpy as np
from attrs import evolve

import engine
from engine.scenarios.generator import risk_neutral
from engine.valuation.estimators import mean_and_error
from engine.valuation.loading import load_fund
from tests.validation.markdown import table

TITLE = "UK unitised with-profit fund"

SCENARIOS = 10_000
FAIR_VALUE = 0.962
ASSET_SHARE = 584_750
DIRECTIONS = ("up", "down", "down", "down", "down", "up", "up")
STAKES = {
    "policyholders": ("Policyholders", 551_007),
    "agents": ("Agents", 4_239),
    "staff_and_expenses": ("Staff and expenses", 7_318),
    "fair_value": ("**Fair value**", 562_564),
    "shareholders": ("Shareholders", 22_495),
    "total": ("Total", 585_059),
}
FLOWS = {
    "Premiums": (["premiums"], -177_992),
    "Death benefits": (["deaths"], 25_038),
    "Surrender benefits": (["surrenders"], 232_865),
    "Maturity benefits": (["maturities", "final_benefits"], 471_095),
    "Commission and expenses": (["commissions", "expenses"], 11_557),
}
NO_SMOOTHING = dict.fromkeys(("weight_1", "weight_2", "weight_3"), 0)
EQUAL_WEIGHTS = dict.fromkeys(NO_SMOOTHING, 0.25)
ASSUMPTIONS = [
    ("A flat curve at 5%", "4.5%", {"settings": {"curve.rates": [0.045]}}),
    ("Smoothing weights of 40, 30, 20 and 10%", "equal", {"params": EQUAL_WEIGHTS}),
    ("", "no smoothing", {"params": NO_SMOOTHING}),
    ("The bonus moves at most 1 point", "0.5", {"params": {"bonus_step": 0.005}}),
    ("", "3", {"params": {"bonus_step": 0.03}}),
    (
        "The reserve stays at 123.28% of units",
        "100%",
        {"settings": {"provisions.non_unit_reserve": 0}},
    ),
    (
        "Rates and equities are uncorrelated",
        "-0.3",
        {"settings": {"scenarios.correlations": {"rates_equity": -0.3}}},
    ),
]


def step_changes(fund):
    """For each step, as shares of asset share: the fair value, its change and that one's error."""
    asset_share = fund.book.policies["asset_share"].sum()
    before, steps = np.ones(fund.count), []
    for step in range(1, 8):
        result = engine.run(fund, rules=f"uk/step_{step}", threads=1)
        after = result.paths["bel"].to_numpy() / asset_share
        steps.append((after.mean(), *mean_and_error(after - before, fund.scenarios.paired)))
        before = after
    return steps


def _stakes(figures):
    stakes, asset_share = figures["stakeholders"], figures["asset_share"]
    rows = [
        (
            label,
            f"{printed:,}",
            f"{printed / ASSET_SHARE:.1%}",
            f"{stakes[name]:,.0f} ± {stakes[f'{name}_se']:,.0f}",
            f"{stakes[name] / asset_share:.1%}",
        )
        for name, (label, printed) in STAKES.items()
    ]
    rows.append(("Asset share", f"{ASSET_SHARE:,}", "", f"{asset_share:,.0f}", ""))
    return table(["Table 9.4", "Printed", "Share", "Ours", "Share"], rows)


def _flows(result):
    rows = []
    for label, (names, printed) in FLOWS.items():
        value, error = mean_and_error(result.paths[names].sum(axis=1).to_numpy(), True)
        rows.append((label, f"{printed:,}", f"{value:,.0f} ± {error:,.0f}"))
    return table(["Table 9.1", "Printed", "Ours"], rows)


def _steps(fund):
    rows = [
        (
            fund.with_rules(f"uk/step_{step}").program.title.removeprefix("UK step "),
            printed,
            "up" if change > 0 else "down",
            f"{100 * change:+.2f} ± {100 * error:.2f}",
            f"{value:.2%}",
        )
        for step, printed, (value, change, error) in zip(
            range(1, 8), DIRECTIONS, step_changes(fund), strict=True
        )
    ]
    return table(["Step", "Paper", "Ours", "Change, in points", "Fair value"], rows)


def _assumptions():
    rows = []
    for assumed, instead, options in ASSUMPTIONS:
        fund = load_fund("example:uk", scenarios=SCENARIOS, **options)
        result = engine.run(evolve(fund, notes=()), threads=1)
        # On another curve the bonds are worth more, so the assets are the fair yardstick.
        rows.append((assumed, instead, f"{result.bel / result.assets:.2%}"))
    return table(["Assumed", "Instead", "Fair value, as a share of assets"], rows)


def section() -> str:
    fund = load_fund("example:uk", scenarios=SCENARIOS)
    result = engine.run(fund, threads=1)
    neutral = engine.run(evolve(fund, scenarios=risk_neutral(fund.scenarios)), threads=1)
    figures, ninth = result.to_dict(), result.estimate("dividends")[0]
    gap = 100 * (FAIR_VALUE - figures["fair_value_ratio"])
    return f"""\
Section 9 of Abbink and Saker, *Getting to grips with fair value* (2002), against `example:uk` on
{SCENARIOS:,} deflated real-world scenarios. Amounts are in pounds, with one standard error.
[The model's page](funds/uk_unitised.md#assumptions) lists what had to be assumed.

{_stakes(figures)}

Our fair value is {gap:.1f} points below the paper's, and our shareholders have that much more. They
get a ninth of bonuses worth {9 * ninth:,.0f}, each costed at its face value. The paper does not say
how it costs a bonus; a discounted cost would give shareholders less, but we cannot tell whether
that is the cause. On risk-neutral scenarios the fair value is {neutral.bel:,.0f} ± \
{neutral.bel_se:,.0f}.

{_flows(result)}

The paper's asset share fits policies whose latest premium has just been paid, and we take it so.
Its premiums exceed ours by about one more round of 25 premiums, or 30,000, which would also raise
its benefits and commission. That does not explain why it pays less on surrender than we do, and
that cause was not found.

Each step is one rule file, run on the same fund and scenarios. The paper's sizes are in a chart
that was not available, so the directions of its text are compared. It calls steps 3, 5 and 6 slight
or small. Our step 3 is larger than that suggests: the bonus that asset shares support rises over
the years, the smoothed one lags it, and until step 7 the difference stays in the estate.

{_steps(fund)}

Other choices for what the paper leaves open, one at a time:

{_assumptions()}
"""
