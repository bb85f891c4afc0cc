"""The cliquet contract beside Ballotta, Esposito and Haberman's figures."""

import pandas as pd

import engine
from engine.files.examples import example_file
from tests.validation.markdown import table

TITLE = "The cliquet contract"

LOGNORMAL = example_file("cliquet")
JUMPS = LOGNORMAL.with_name("jumps.toml")
MANY, FEW = 500_000, 4_000
SCHEMES = [
    *((scheme, None) for scheme in ("standard", "static", "retrospective")),
    *((f"dynamic_{number}", period) for number in range(1, 5) for period in (1, 3, 4, 5)),
]


def run(fund, scenarios, **options):
    return engine.run(fund, scenarios=scenarios, **options).to_dict()


def amount(figures, name):
    return f"{figures[name]:.2f} ± {figures[f'{name}_se']:.2f}"


def chance(figures, name):
    return f"{figures[name]:.2%} ± {figures[f'{name}_se']:.2%}"


def printed_figures():
    base, jumps = run(LOGNORMAL, MANY), run(JUMPS, MANY, rules="cliquet/static")
    slower = run(LOGNORMAL, MANY, settings={"scenarios.real_world.equity_premium": "5.5%"})
    rows = [
        ("Benefit, equation 5", "222.73", "221.879", f"{base['benefit_closed_form']:.3f}"),
        ("Benefit, simulated", "", "", amount(base, "benefit_value")),
        ("Default option", "122.73", "122.27", amount(base, "default_option")),
        ("Contract, net of it", "100", "99.61", amount(base, "contract_value")),
    ]
    cases = (
        ("mean log return 10%", base, ("74.42%", "74.3%"), ("6.97%", "7.1%")),
        ("drift of the price 10%", slower, ("", "82.9%"), ("", "12.2%")),
        ("jumps", jumps, ("81.71%", "81.9%"), ("12.74%", "13.0%")),
    )
    for case, figures, bare, loaded in cases:
        rows.append((f"Default, {case}", *bare, chance(figures, "default_probability")))
        rows.append(
            ("and with the loading", *loaded, chance(figures, "loaded_default_probability"))
        )
    short = chance(jumps["solvency"][-1], "under_reserved_probability")
    rows.append(("Static reserve short at maturity, jumps", "92%", "92.4%", short))
    return table(["Figure", "Printed", "Recomputed", "Ours"], rows)


def grid():
    rows = []
    for participation in (0.5, 0.8, 1.0):
        for guarantee in (0.0, 0.04):
            params = {"participation": participation, "guarantee": guarantee}
            figures = run(LOGNORMAL, FEW, params=params)
            exact = f"{figures['benefit_closed_form']:.2f}"
            simulated = amount(figures, "benefit_value")
            rows.append((f"{participation:.0%}", f"{guarantee:.0%}", exact, simulated))
    return table(["Participation", "Guarantee", "Closed form", "Simulated"], rows)


def schemes():
    rows = []
    for scheme, period in SCHEMES:
        params = {"reset_period": period} if period else {}
        figures = run(JUMPS, FEW, rules=f"cliquet/{scheme}", params=params)
        years = pd.DataFrame(figures["solvency"]).set_index("year")
        under, solvent = years["under_reserved_probability"], 1 - years["shortfall_probability"]
        shares = (under[10], under[20], solvent[10], solvent.min(), years["rbc_mean"][10])
        variance = f"{years['rbc_variance'][10]:.2f}"
        rows.append((f"`{scheme}`", period or "", *(f"{x:.0%}" for x in shares), variance))
    headers = ["Scheme", "Reset period", "Below fair value, year 10", "Year 20"]
    return table(
        [*headers, "Solvent, year 10", "Worst year", "Mean RBC, year 10", "Variance"], rows
    )


def section() -> str:
    return f"""\
Ballotta, Esposito and Haberman, *The international accounting standards project for life insurance
contracts* (2005), Tables 1 and 2 and section 5. Ours are from {MANY:,} scenarios, each with its
standard error. The rows share their random numbers, so they err together. "Recomputed" is a
separate simulation of the paper's equations, on a million paths or more.

{printed_figures()}

- The paper does not state the term. We take 20 years, at which its own equation 5 gives 0.4% less
  than it prints. No whole term comes closer.
- Its lognormal probabilities need a mean log return of 10%, though its equation 1 makes 10% the
  drift of the price. Its jump diffusion does have that drift. So most of the gap that it puts down
  to jumps comes from the drift: compare the last two pairs of probabilities.

The benefit over a grid of params, on {FEW:,} scenarios. All rows share them, so they err together.

{grid()}

The paper shows its reserving schemes only in charts. Here they are with jumps and the loading, on
{FEW:,} scenarios, so a probability has a standard error of about a point at most. `standard` is
the fair value. Solvent means that risk-bearing capital (RBC) is not negative.

{schemes()}

As in the paper, the fair value leaves the insurer solvent more often than any dynamic scheme, and
the static reserve looks safer still only because it is too low. A reset at maturity makes the
reserve the account, so it cannot then be short.
"""
