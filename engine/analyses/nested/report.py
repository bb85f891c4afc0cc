"""The report of `nested`."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from engine.analyses.nested.first_year import RISKS
from engine.analyses.nested.plan import METHODS
from engine.analyses.nested.result import OneYearView
from engine.analyses.nested.validation import Validation
from engine.components.assets.bonds import STILL
from engine.output.report import Headline, Report
from engine.output.reported import describe_fund
from engine.protocol.exhibits import Agreement, Exhibit, Histogram, Unit
from engine.protocol.tables import Table, money_units

_PREMIUMS = {
    "equity_premium": "Equity premium",
    "property_premium": "Property premium",
    "corporate_premium": "Corporate bond premium",
    "rate_risk_price": "Government bonds' premium, per unit of volatility",
}
_MARKETS: dict[str, Unit] = dict.fromkeys([*RISKS, "corporate_return"], "rate")
_DRAWN = 0.0002
"""The share of scenarios left out at each end of the histogram, which they would squeeze."""


def nested_report(result: OneYearView) -> Report:
    fund, plan, figures = result.fund, result.plan, result.figures
    diagnostics = tuple(result.diagnostics)
    if plan.method == "full":
        sizes = f"each with {plan.inner:,} inner ones"
    else:
        sizes = f"fitted to {plan.fitting:,} others"
    outcomes, quantiles = result.outcomes.reset_index(), result.quantiles.reset_index()
    return Report(
        "nested",
        f"{fund.name}, under {fund.program.title}",
        f"{describe_fund(result.today.fund)}.\n"
        f"In a year: {plan.outer:,} outer scenarios, by {METHODS[plan.method]}, {sizes}.",
        result.to_dict(),
        (
            _results(result),
            Table(
                "quantiles",
                "Own funds in a year, and the loss",
                quantiles,
                money_units(quantiles) | {"confidence": "rate"},
            ),
            *_first_year(result),
            *(_proxy(result, result.validation) if result.validation else ()),
            _corrections(result),
            Table(
                "outcomes",
                "Each outer scenario",
                outcomes,
                money_units(outcomes) | {k: u for k, u in _MARKETS.items() if k in outcomes},
                detail=True,
            ),
        ),
        diagnostics,
        finding=any(each.severity == "error" for each in diagnostics),
        funds=(fund,),
        headlines=(
            Headline("Own funds today", *figures["own_funds"]),
            Headline("Mean in a year", *figures["own_funds_mean"]),
            Headline(f"{result.level} loss", *figures["loss"]),
            Headline("Mean loss beyond it", *figures["expected_shortfall"]),
        ),
        exhibits=tuple(_exhibits(result)),
    )


def _amounts(
    name: str, title: str, rows: list[tuple[str, float, float | None]], note: str
) -> Table:
    frame = pd.DataFrame(rows, columns=["item", "value", "standard_error"])
    return Table(name, title, frame, money_units(frame), note)


def _results(result: OneYearView) -> Table:
    plan = result.plan
    labels = {
        "own_funds": "Own funds today",
        "own_funds_mean": "In a year, on average",
        "own_funds_quantile": f"In a year, exceeded in {result.level} of scenarios",
        "loss": f"{result.level} loss, valued today",
        "expected_shortfall": "Mean loss beyond it",
    }
    if result.figures["loss_with_spread"] != result.figures["loss_without_spread"]:
        other, way = ("with", "earn") if plan.first_year_defaults else ("without", "lose")
        labels[f"loss_{other}_spread"] = f"{result.level} loss if bonds {way} the year's spread"
    if plan.method == "full":
        labels["inner_bias"] = "Bias of inner noise, already taken off the loss"
    credit = "There is no life risk, and no change in the spreads of the bonds held."
    if any((each.bonds.follows != STILL).any() for each in result.fund.components.assets):
        credit = "They include the credit risk of bonds that follow a rating, but no life risk."
    less = "the best estimate" if plan.before_tax else "the best estimate and taxes"
    note = (
        f"Own funds are assets less {less}; in a year they include what that year pays to "
        f"shareholders{' and in tax' * plan.before_tax}. The risks are those of the scenarios. "
        f"{credit}"
    )
    rows = [(label, *result.figures[name]) for name, label in labels.items()]
    return _amounts("results", "One-year view", list(rows), note)


def _first_year(result: OneYearView) -> Iterator[Table]:
    rows = [(_PREMIUMS[name], value) for name, value in result.premiums.items()]
    if result.premiums_assumed:
        title = "Risk premiums, assumed"
        note = "The fund file has none: give your own under `[scenarios.real_world]`."
    else:
        title, note = "Risk premiums", "From `[scenarios.real_world]`."
    if round(result.spread_earned, 2):
        note += f" The bonds held also earn their spreads, worth {result.spread_earned:,.0f}."
    if (factor := result.plan.volatility_factor) != 1:
        note += f" The first year's volatilities are multiplied by {factor:g}."
    frame = pd.DataFrame(rows, columns=["item", "value"])
    yield Table("premiums", title, frame, {"value": "rate"}, note)

    risks = result.risks.drop(columns=["centre", "scale"]).rename(index=RISKS).reset_index()
    note = f"The last column is the mean of the scenarios nearest to the {result.level} loss."
    yield Table("risks", "The first year", risks, dict.fromkeys(risks.columns[1:], "rate"), note)


def _proxy(result: OneYearView, validation: Validation) -> Iterator[Table]:
    plan, terms = result.plan, pd.DataFrame(result.proxy).reset_index()
    rows = [
        ("Proxy less nested own funds, at the quantile", *validation.tail_error),
        ("Root mean square of all the errors", validation.rms_error, None),
        ("What inner noise alone would give", validation.rms_noise, None),
    ]
    if price := result.figures.get("portfolio_value"):
        rows.append(("The portfolio's value today", *price))
    note = (
        f"The proxy has {len(terms)} terms. It is tested on {plan.validation:,} scenarios that "
        f"the fit did not see, with {plan.inner:,} inner ones each."
    )
    yield _amounts("validation", "The proxy against full nesting", rows, note)

    points = validation.points.reset_index()
    units = money_units(points)
    units["at_quantile"] = "flag"
    yield Table("validation_points", "Each validation scenario", points, units, detail=True)
    yield Table("proxy", "The proxy's terms", terms, money_units(terms), detail=True)
    if plan.method == "lsmc":
        standard = result.risks[["centre", "scale"]].reset_index()
        title = "In the proxy's terms, a risk stands for (ln(1 + risk) - centre) / scale"
        yield Table("proxy_risks", title, standard, detail=True)


def _corrections(result: OneYearView) -> Table:
    meanings = result.fund.book.accounts.corrections
    rows = [(meanings[name], count) for name, count in result.corrections.items() if count]
    frame = pd.DataFrame(rows, columns=["correction", "scenario_years"])
    return Table(
        "corrections", "Corrections in the inner scenarios", frame, {"scenario_years": "count"}
    )


def _exhibits(result: OneYearView) -> Iterator[Exhibit]:
    own_funds = result.outcomes["own_funds"]
    low, high = (own_funds.quantile(p, interpolation="nearest") for p in (_DRAWN, 1 - _DRAWN))
    drawn = own_funds[own_funds.between(low, high)]
    left_out = len(own_funds) - len(drawn)
    yield Histogram(
        "Own funds in a year",
        drawn,
        {
            "today": result.own_funds,
            f"{result.level} level": result.figures["own_funds_quantile"][0],
        },
        note=f"The {left_out} furthest out are not drawn, but count in every figure."
        * bool(left_out),
        after="results",
    )
    if result.validation:
        points = result.validation.points[["nested", "proxy"]]
        yield Agreement("Own funds in the validation scenarios", points, after="validation")
