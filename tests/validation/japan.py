"""The Japanese section of Balestreri and others, which prints a method and few figures."""

import warnings

import numpy as np

import engine
import rulelang
from engine.valuation.estimators import mean_and_error
from tests.engine.funds.jp_dividend.small_case import SCENARIOS, YEARS, both_ways
from tests.engine.funds.jp_dividend.synthetic import AMOUNTS, example_policies, japanese_fund
from tests.validation.markdown import table

TITLE = "Japan: dividends on a bond portfolio held to maturity"

FIGURE_6 = {5: 0.1, 10: 0.1, 15: 0.1, 20: 0.1, 30: 0.4, 40: 0.2}
OPTION_YEARS, OPTION_SHARE, OPTION_STRIKE = 20, 0.9, 0.015


def run(settings):
    return engine.run(japanese_fund(1000, 60, settings))


def yields_of(result):
    return next(each.frame for each in result.supplement.tables if each.name == "yields")


def ladder():
    fund = japanese_fund(2, 1)
    decided, curve, rows = engine.run(fund, trace=1).trace.iloc[0], fund.scenarios.curve, []
    for term, weight in FIGURE_6.items():
        prices = curve.discount(np.arange(1, 2 * term + 1) / 2)
        printed = (1 - prices[-1]) / prices.sum()
        yearly = (1 - prices[-1]) / prices[1::2].sum()
        worth = 100 * (printed / 2 * prices.sum() + prices[-1])
        weights = f"{weight:.0%}", f"{decided[f'bond_weight_{term}']:.0%}"
        rates = f"{printed:.3%}", f"{worth:.2f}", f"{2 * printed:.3%}", f"{yearly:.3%}"
        rows.append((term, *weights, *rates))
    headers = ["Term", "Figure 6", "Ours", "Par rate as printed", "Price at that coupon"]
    return table([*headers, "With the accrual", "Ours, yearly coupons"], rows)


def fluctuation(result):
    by_year = yields_of(result).query("scenario > 0").groupby("year").std()
    names = ("total_return", "book_yield", "purchase_yield")
    rows = [(year, *(f"{by_year.loc[year, n]:.2%}" for n in names)) for year in (1, 5, 10, 20, 30)]
    return table(["Year", "Total return", "Book yield", "Purchase yield"], rows)


def option(result):
    yields, rows = yields_of(result).query(f"year <= {OPTION_YEARS}"), []
    for name in ("purchase_yield", "total_return"):
        paid = 100 * yields.deflator * (OPTION_SHARE * yields[name] - OPTION_STRIKE).clip(lower=0)
        certain, *values = paid.groupby(yields.scenario).sum()
        mean, error = mean_and_error(np.array(values), result.fund.scenarios.paired)
        rows.append((f"`{name}`", *(f"{x:.2f}" for x in (certain, mean, mean - certain, error))))
    return table(["Return", "Certainty equivalent", "Value", "Time value", "Standard error"], rows)


def passes(first):
    policies = example_policies()
    totals = policies.groupby(policies.index // 2)[AMOUNTS].sum(min_count=1).to_numpy()
    merged = policies.query("sex == 'M'").copy()
    merged[AMOUNTS] = totals
    rough = run({"policies": merged, "store_yields": True})
    second = run({"yields": yields_of(first)})
    results = {
        "One pass": first,
        "Second pass, on the yields of the same policies": second,
        "One pass, with women merged into the men's model points": rough,
        "Second pass on all policies, on the yields of that": run({"yields": yields_of(rough)}),
    }
    rows = []
    for name, result in results.items():
        figures = result.to_dict()
        keys = ("bel", "fdb", "pvfp", "pvfp_balance_sheet", "pvfp_se")
        rows.append((name, *(f"{figures[key]:,.0f}" for key in keys)))
    headers = ["Run", "BEL", "FDB", "PVFP", "PVFP by the balance sheet", "Standard error of PVFP"]
    gap = (second.paths - first.paths).abs().to_numpy().max() / first.assets
    return table(headers, rows), gap


def section() -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rulelang.InputWarning)
        first = run({"store_yields": True})
        two_passes, gap = passes(first)
        ours, theirs = both_ways()
    shared = theirs.columns.intersection(ours.columns)
    by_hand = (ours[shared] - theirs[shared]).abs().to_numpy().max()
    return f"""\
The paper prints no valuation for Japan, so its statements are tested on `example:japan` under
`japan/standard`: 1,000 scenarios, 60 years, thousands of yen. The swaption prices of its Figure 7
come without their curve or model, and cannot be reproduced.

**The ladder and the par rate**, on the example's opening curve. The printed formula leaves the
half-year accrual out of its denominator, so it gives half the yearly coupon, and such a bond is not
worth 100. The model's bonds pay once a year, at the coupon that makes them worth 100.

{ladder()}

**Figure 5** says, without figures, that the total return fluctuates much more than the book
return. These are the standard deviations across scenarios.

{fluctuation(first)}

The paper adds that dividends on the total return would overstate the option's time value. Here is
a dividend of {OPTION_SHARE:.0%} of the return less {OPTION_STRIKE:.1%}, if positive, on a constant
reserve of 100 for {OPTION_YEARS} years, with no cap at profit. On the purchase yield it is nearly
always paid, and most on the paths that discount most, so its time value can be negative.

{option(first)}

**Two passes, and the balance-sheet approach.**

{two_passes}

On the same policies, no present value on any path differs by more than {gap:.0e} of assets. The
accounting leak of the one-pass run is {first.leakage.accounting:.0e}.

**A hand calculation** of six contracts and three bonds, over {SCENARIOS} scenarios and {YEARS}
years, shares no code with the model. No yearly flow differs by more than {by_hand:.0e}.
"""
