"""Term assurance, annuity and unit-linked policies beside Abbink and Saker's sections 6 to 8."""

import numpy as np

from tests.engine.funds.plain import paper
from tests.validation.markdown import table

TITLE = "Plain products"

SCENARIOS = 8_000
HEADERS = ["Prudential", "Embedded value", "Fair value, unadjusted", "Fair value"]
TOTALS = {"term_assurance": 139, "annuity": -26_026, "unit_linked": -4_205}


def worked_examples():
    annuity = paper.section_6_annuity()
    runs = paper.table_6_2(annuity)
    deflated = (34_270, 38_054, 32_587, 39_938, 38_806)
    printed = {
        "Table 6.1, replicating portfolio": 36_737,
        **{f"Table 6.2, run {number}": value for number, value in enumerate(deflated, 1)},
        "Table 6.2, mean": 36_731,
        "8.9, fund at maturity": 904.38,
        "8.9, its charges": 95.62,
        "8.9, the first premium's charges": 8.65,
        "8.9, the same today": 8.24,
    }
    ours = [f"{x:,.2f}" for x in (annuity.bel, *runs, runs.mean(), *paper.paragraph_8_9())]
    rows = zip(printed, (f"{x:,}" for x in printed.values()), ours, strict=True)
    return table(["Figure", "Printed", "Ours"], rows)


def emergence(model, figures):
    ours = paper.as_printed(figures)
    ours = np.column_stack([ours, ours[:, 1:].sum(axis=1) - ours[:, 0]])
    printed = [[*column, TOTALS[model]] for column in paper.PRINTED[model]]
    labels = ["Liability", *(f"Year {year}" for year in range(1, 10)), "From year 10", "Total"]
    rows = [
        [label, *(f"{a[row]:,} / {b[row]:,.0f}" for a, b in zip(printed, ours, strict=True))]
        for row, label in enumerate(labels)
    ]
    return table(["Printed / ours", *HEADERS], rows)


def estimate(figures, name):
    return f"{figures[name]:,.1f} ± {figures[f'{name}_se']:.1f}"


def equity_mixes():
    rows = []
    for weight in (0, 0.25, 0.5, 0.75, 1):
        bare = paper.pension_without_guarantee(weight).to_dict()
        guaranteed = paper.run("unit_linked", {"equity_weight": weight}, 1_000).to_dict()
        rates = [each["equivalent_discount_rate"] for each in (bare, guaranteed)]
        rows.append(
            [
                f"{weight:.0%}",
                f"{bare['embedded_value_liability']:,.0f}",
                f"{bare['fair_value']:,.0f}",
                estimate(guaranteed, "fair_value"),
                *("none" if rate is None else f"{rate:.1%}" for rate in rates),
            ]
        )
    headers = ["Equities", "Embedded value", "Fair value", "With the guarantee"]
    return table([*headers, "Equivalent rate", "With the guarantee"], rows)


def section() -> str:
    term, annuity = (
        paper.run("term_assurance").to_dict(),
        paper.annuity_by_year_of_birth().to_dict(),
    )
    pension, put = paper.pension_without_guarantee().to_dict(), paper.single_premium(SCENARIOS)
    charged = paper.pension_without_guarantee(initial_charge=1 - 0.97 * 0.99).to_dict()
    mortality, expenses, lapses = (
        term["risk_margins"][risk] for risk in ("mortality", "expenses", "lapses")
    )
    return f"""\
Abbink and Saker, *Getting to grips with fair value* (2002), sections 6 to 8. Each figure is from
a run of the models. Amounts are in pounds.

{worked_examples()}

The paper does not say when each flow falls, nor how deaths and lapses combine. We put all
flows at the year's end, as its paragraphs 6.5, 7.7 and 8.9 do, and spread both exits evenly over
the year. Of the conventions that we tried, these come closest to its term assurance. In the
tables below, the total is the profits less the liability.

**Term assurance**, Tables 7.1 and 7.3, on the assumptions of Table 7.2:

{emergence("term_assurance", term)}

The margins for mortality, expenses and lapses add {mortality:.0f}, {expenses:.0f} and \
{lapses:.0f} (printed 30, 8 and 12).
The equivalent discount rate is {term["unadjusted_equivalent_discount_rate"]:.1%} without them \
and {term["equivalent_discount_rate"]:.1%} with them (5.7% and 7.9%).
The gap of under three pounds is as much as half a year's inflation on the expenses, which we index
to the day they are paid.

**Annuity**, Tables 7.4 and 7.6, on the assumptions of Table 7.5:

{emergence("annuity", annuity)}

The paper's table is PMA92 by year of birth, and it does not give the year. We take a man of 65 in
2002, the year of the paper, and apply the series' reduction factors to the base table. The same
factors give the published table for 2010 to six decimals. The liabilities are then within 0.05%.
The mortality margin adds {annuity["risk_margins"]["mortality"]:.0f} (printed 209).
`example:annuity` uses the table for 2010 as it stands, and its unadjusted fair value is
{paper.run("annuity").bel:,.0f}.

**Unit-linked pension** without a guarantee, Tables 8.1 and 8.3, on the assumptions of Table 8.2:

{emergence("unit_linked", pension)}

This does not reproduce: our profits are lower, and the fair value is \
{pension["unadjusted_fair_value"] - 4423:.0f} too high. The gap is about
one more management charge on each premium, which paragraph 8.9 does not take. With it, as an
`initial_charge` of 3.97%, the figures are those below. That is our guess at the cause: the waiver
of premium is also left out, since the paper gives its charge but not its claims.

{emergence("unit_linked", charged)}

**The maturity guarantee.** On a single premium of 1,000 in equities for five years, with a charge
of 1%, a guarantee of 2% a year and a volatility of 20%, it is worth \
{estimate(put.to_dict(), "guarantee_value")} on {SCENARIOS:,}
scenarios. Black and Scholes' formula, from QuantLib, gives {paper.black_scholes_put(1000, 5):.1f}.

The paper shows the pension's guarantee only in Graphs 8.2 and 8.3, and gives neither its volatility
nor the amount guaranteed so far. We take 20% and 5,000, on 1,000 scenarios. As it says, more
equities lower the embedded-value liability, leave the fair value alone unless there is a guarantee,
and raise the equivalent discount rate. No rate will do once the fair value passes the reserve.

{equity_mixes()}
"""
