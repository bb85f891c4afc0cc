"""Embedded value against the American Academy of Actuaries' practice note."""

import numpy as np

import engine
from engine.analyses.mcev.capital import cost_of_holding
from engine.analyses.mcev.expected_year import ExcessReturns
from engine.analyses.mcev.rolling import roll_fund
from tests.validation.markdown import table

TITLE = "Market-consistent embedded value"

_VARIANCES = ["experience", "assumptions", "management_rules", "other_operating", "economic"]


def q67():
    return float(cost_of_holding(np.array([1000, 800, 500, 0]), 0.06, 1.04 ** -np.arange(4))[0])


def _example(params=None, **settings):
    settings |= {"mcev": {"shareholder_assets": 8e7, "non_hedgeable_capital": 1.2e7}}
    return engine.load_fund("example:france", params=params, settings=settings)


def section():
    fund, changed = _example(), _example({"largest_fall": 0.001, "target_share": 0.9})
    got = engine.mcev(fund, sensitivities=False).figures
    kinds = ("rate", "equity", "property", "inflation")
    calm = _example(**{f"scenarios.{kind}_volatility": 0 for kind in kinds})
    calm_tvfog = engine.mcev(calm, sensitivities=False).figures["tvfog"]
    rules = engine.movement(fund, changed).lines.loc["management_rules", "mcev"]
    diff = engine.diff(fund.program, changed.program, fund=fund).impact.to_dict()["pvfp_delta"]
    year = engine.movement(fund, roll_fund(fund, ExcessReturns())).lines
    checks = [
        (
            "Q21: PVDE, against VIF plus required capital",
            got["vif"] + got["required_capital"],
            got["pvde"],
        ),
        ("Q50: TVFOG without volatility", 0, calm_tvfog),
        ("Q85: a change of rules, against `diff --fund`", diff, rules),
        (
            "Q80: the largest variance in an expected year",
            0,
            year.loc[_VARIANCES, "mcev"].abs().max(),
        ),
        ("Q80: unexplained in that year", 0, year.loc["unexplained", "mcev"]),
    ]
    rows = [("Q67: cost of capital, printed to the unit", "129", f"{q67():.2f}")]
    rows += [(name, f"{wanted:z,.2f}", f"{ours:z,.2f}") for name, wanted, ours in checks]
    return (
        "The practice note of the American Academy of Actuaries has one worked figure. The other "
        "rows are its identities, on `example:france`.\n\n"
        f"{table(['Check', 'Expected', 'Ours'], rows)}\n\n"
        f"The last has a standard error of {year.loc['unexplained', 'mcev_se']:,.0f}. It is the "
        "cost of writing the expected fund as a fund file, which [movement.md](movement.md) "
        "explains."
    )
