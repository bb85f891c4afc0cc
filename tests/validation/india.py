"""Section 5 of the study of Indian with-profit business."""

import math

import pandas as pd
from attrs import astuple

import engine
from engine.analyses.run.valuation import value_fund
from engine.funds.in_with_profit.capital import risk_capital
from engine.valuation.context import RunContext
from engine.valuation.workers import Threads
from tests.validation.markdown import table

TITLE = "India: a with-profit endowment"

SCENARIOS = 4000
MEASURES = ("liability", "guarantee_cost", "profit_margin", "transfer_margin", "irr", "tev")
HEADERS = ("Liability", "CoG", "PM", "TM", "IRR", "TEV")
TABLE_2 = {
    "deterministic": ("Deterministic", 442.1, 0.0, 0.205, 0.124, 0.052, 332.2),
    "mean": ("Average", 649.7, 0.9, 0.129, 0.063, 0.076, 170.9),
    "minimum": ("Minimum", -174.2, 0.0, 0.073, 0.037, 0.046, 79.4),
    "maximum": ("Maximum", 6069.8, 5.0, 0.198, 0.096, 0.110, 333.8),
    "q0.5": ("0.5%", -98.7, 0.0, 0.082, 0.042, 0.055, 91.6),
    "q1": ("1%", -78.3, 0.0, 0.089, 0.045, 0.056, 95.7),
    "q5": ("5%", 36.9, 0.0, 0.098, 0.049, 0.061, 115.3),
    "q95": ("95%", 1675.5, 4.2, 0.165, 0.080, 0.091, 242.9),
    "q99": ("99%", 2786.6, 4.9, 0.181, 0.088, 0.097, 278.7),
    "q99.5": ("99.5%", 3040.3, 4.9, 0.188, 0.090, 0.099, 282.0),
    "mortality_up": ("Mortality +10%", 478.1, 37.0, 0.189, 0.108, 0.055, 295.1),
    "lapses_down": ("Lapses -20%", 577.1, 58.8, 0.199, 0.114, 0.055, 323.0),
}
TABLE_3 = {
    "economic": ("Economic risk", 2391),
    "mortality": ("Mortality risk", 36),
    "lapse": ("Lapse risk", 135),
    "insurance": ("Insurance risk", 146),
    "economic_and_insurance": ("Economic and insurance risk", 2459),
    "operational": ("Operational risk", 492),
    "total": ("Total", 2606),
}
READINGS = (("simple", 20), ("simple", 25), ("simple", 30), ("simple", 40), ("compound", 30))

# Property earns 20% falling to 10% in 100 years, so 18.5% over thirty, against 7.9% on cash.
STUDY = {
    "law.corporate_tax": 0,
    "scenarios.real_world.property_premium": math.log(1.185 / 1.079),
    "scenarios.real_world.corporate_premium": 0.0194,
}
PARAMS = {"property_premium": 0.185 - 0.079, "spread_earned": 1}


def run(bonus_type, term, **params):
    policy = {"age": 40, "seniority": 0, "sum_assured": 10_000, "premium": 406}
    policies = pd.DataFrame([policy | {"bonus_type": bonus_type, "term": term}])
    fund = engine.load_fund(
        "example:india",
        rules="india/standard",
        params=PARAMS | params,
        scenarios=SCENARIOS,
        years=term,
        settings=STUDY | {"policies": policies},
    )
    # Not `engine.run`, whose warnings are about deflated values, and none is used here.
    return value_fund(fund, RunContext(Threads(1)))


def shown(figures):
    return [
        format(figure, "z.1%" if header in ("PM", "TM", "IRR") else "z,.1f")
        for header, figure in zip(HEADERS, figures, strict=True)
    ]


def capital_table(ours):
    liability = {case: row[1] for case, row in TABLE_2.items()}
    rebuilt = risk_capital(
        liability["q99.5"] - liability["mean"],
        liability["mortality_up"] - liability["deterministic"],
        liability["lapses_down"] - liability["deterministic"],
        0.2,
    )
    rows = [
        (label, f"{printed:,}", f"{again:,.1f}", f"{ours[f'capital_{name}']:,.1f}")
        for (name, (label, printed)), again in zip(TABLE_3.items(), astuple(rebuilt), strict=True)
    ]
    return table(["Risk", "Printed", "From the printed Table 2", "From our projection"], rows)


def measures_table(result):
    ours = next(t.frame for t in result.supplement.tables if t.name == "measures").set_index("case")
    rows = [
        (label, *map(" / ".join, zip(shown(printed), shown(ours.loc[case]), strict=True)))
        for case, (label, *printed) in TABLE_2.items()
    ]
    rows.insert(2, ("Its standard error, ours", *shown(ours.loc["mean_se"])))
    return table(["Printed / ours", *HEADERS], rows)


def readings_table(results):
    rows = []
    for (bonus_type, term), result in results.items():
        figures = result.to_dict()["measures"]
        first = f"{result.yearly['supportable_rate'][1]:.1%}"
        means = shown(figures[name] for name in MEASURES)
        rows.append((f"{bonus_type}, {term}", first, *means, f"{figures['capital_total']:,.0f}"))
    return table(["Bonus, term", "Supportable in year 1", *HEADERS, "Capital"], rows)


def section():
    results = {reading: run(*reading) for reading in READINGS}
    main = results["simple", 30]
    ours, yearly = main.to_dict()["measures"], main.yearly
    static = run("simple", 30, lapse_max=0).to_dict()["measures"]
    return f"""\
Amounts are for 10,000 assured. Ours are from {SCENARIOS:,} real-world scenarios under
`india/standard`, with the study's risk premiums and no tax. CoG is the cost of guarantees, and PM
and TM are the profit and transfer margins.

**Table 3, risk-based capital, reproduces from its inputs.**

{capital_table(ours)}

**Table 2 does not reproduce.** The study gives neither the term, the type of bonus, the base of the
terminal bonus nor the minimum surrender values. Ours are the example's: a simple bonus for 30
years, chosen because bonuses then rise and the floor seldom bites, as the study's text describes.

{measures_table(main)}

The differences, as far as they can be traced:

- **The printed liability and profit cannot both hold in a fund that conserves value.** A new policy
  brings no assets, so at the fund's return its profit is minus its liability. Ours cancel on each
  path; the printed averages are both positive. The study's profit may count the return on surplus
  left in the fund, or its two figures may be discounted differently. It does not say.
- **Our liability varies far less,** and so needs far less capital. Whatever markets, deaths or
  lapses do, bonuses hand out what is left of the asset share. The liability is then the cost of
  guarantees less the transfers. A printed liability of 3,040 would be a loss that large, yet no
  printed path has a loss, or a cost of guarantee above 5.
- **Fewer lapses lower our liability** for the same reason: more policies earn bonuses, so transfers
  grow. Our lapse capital is that of the opposite shock.
- **Our profit margin is the transfer margin less the cost of guarantees,** since shareholders get
  nothing else. The printed one is about twice the transfer margin. A printed transfer margin of
  12.4% under 90/10 would mean bonuses worth 112% of all premiums.
- **Our IRR is higher.** The first premium covers the costs of issue, so shareholders put up only
  the solvency margin and their support for reserves. The study's deterministic IRR is below the
  risk-free rate although its margin is 20.5%. We found no reading that gives both.
- **The stochastic margins are below the deterministic ones, as in the study.** The lapse law is
  lopsided and reads a volatile return, so in year 10 surrenders average
  {yearly["lapse_rate"][10]:.1%} against a structural 2.9%. Without dynamic lapses the average
  transfer margin is {static["transfer_margin"]:.1%}.
- **Smaller differences of method.** Claims are paid at the year's end, not in its middle. The
  credit spread starts flat at its ten-year figure, and property has one premium for all years.

The unstated term and type of bonus matter more than any of these. Averages under other readings:

{readings_table(results)}

The premium supports no 4% bonus over 20 years, and there the floor and the surrender values make a
loss, with a liability of the printed order. No reading gives that with the printed profits."""
