"""The report of `mcev`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from engine.analyses.mcev.disclosure import EmbeddedValue
from engine.output.report import Headline, Report, format_cell
from engine.output.reported import describe_fund
from engine.protocol.exhibits import Bridge, Exhibit, RankedBars, Unit
from engine.protocol.tables import Table
from rulelang.diagnostics import format_count

_ITEMS = {
    "free_surplus": "  free surplus",
    "required_capital": "  required capital",
    "anw": "Adjusted net worth (ANW)",
    "pvfp": "  future profits, certainty equivalent (PVFP)",
    "tvfog": "  less options and guarantees (TVFOG)",
    "fcrc": "  less frictional cost of capital (FCRC)",
    "crnhr": "  less non-hedgeable risks (CRNHR)",
    "vif": "Value in force (VIF)",
}
_HEADLINES = {"mcev": "Embedded value", "anw": "Adjusted net worth", "vif": "Value in force"}
_AMOUNTS: dict[str, Unit] = {"value": "money", "standard_error": "money"}

_ASSUMPTIONS: dict[str, tuple[Unit, str, str]] = {
    "shareholder_assets": ("money", "Held outside the fund, as cash", "default"),
    "minimum_capital": ("money", "Runs off with benefits and expenses", ""),
    "minimum_capital_ratio": ("rate", "Of each year's best estimate", "default"),
    "capital_cover": ("rate", "Required capital over the minimum", "default"),
    "non_hedgeable_capital": (
        "money",
        "Runs off with benefits and expenses",
        "life risks of `scr`",
    ),
    "cost_of_capital": ("rate", "A year, on non-hedgeable capital", "default"),
    "tax_rate": ("rate", "On what capital earns", "the fund's own"),
    "investment_expenses": ("rate", "A year, on capital", "the fund's own"),
}
"""Each key's unit and meaning, and where its value is from if the fund file lacks it."""


def mcev_report(result: EmbeddedValue) -> Report:
    fund, diagnostics = result.fund, tuple(result.diagnostics)
    schedule = result.schedule
    units: dict[str, Unit] = dict.fromkeys(schedule.columns, "money")
    units |= {"discount": "number", "reference_rate": "rate"}
    tables = (
        _value(result),
        _new_business(result),
        *_sensitivities(result),
        _assumptions(result),
        Table(
            "schedule",
            "Capital and earnings in the certainty-equivalent scenario",
            schedule.reset_index(),
            units,
            detail=True,
        ),
    )
    return Report(
        "mcev",
        f"Embedded value of {fund.name}, under {fund.program.title}",
        describe_fund(fund),
        result.to_dict(),
        tables,
        diagnostics,
        finding=any(each.severity == "error" for each in diagnostics),
        funds=(fund,),
        headlines=tuple(
            Headline(label, result.figures[name], result.figures.get(f"{name}_se"))
            for name, label in _HEADLINES.items()
        ),
        exhibits=tuple(_exhibits(result)),
    )


def _exhibits(result: EmbeddedValue) -> Iterator[Exhibit]:
    figures, moves = result.figures, result.sensitivities
    costs = {name.upper(): -figures[name] for name in ("tvfog", "fcrc", "crnhr")}
    steps = pd.Series({"PVFP, certainty equivalent": figures["pvfp"], **costs})
    ends = ("Adjusted net worth", figures["anw"]), ("Embedded value", figures["mcev"])
    yield Bridge("From net worth to embedded value", ends[0], steps, ends[1], after="mcev")
    if moves["mcev_delta"].notna().any():
        moves = moves.dropna(subset="mcev_delta").set_index("label")
        yield RankedBars(
            "Change in embedded value",
            moves["mcev_delta"],
            (2 * moves["mcev_delta_se"]).tolist(),
            note="Whiskers are two standard errors.",
            after="sensitivities",
        )


def _items(figures: Mapping[str, float], labels: Mapping[str, str]) -> pd.DataFrame:
    rows = [(label, figures[name], figures.get(f"{name}_se")) for name, label in labels.items()]
    return pd.DataFrame(rows, columns=["item", *_AMOUNTS])


def _value(result: EmbeddedValue) -> Table:
    totals = {"mcev": "Embedded value (MCEV)", "pvde": "Distributable earnings (PVDE)"}
    note = "PVDE is summed from each year's earnings, and equals VIF plus required capital."
    if result.figures["free_surplus"] < 0:
        note += " Net worth does not cover that capital: `shareholder_assets`, under `[mcev]`, "
        note += "gives what is held outside the fund."
    return Table("mcev", "Embedded value", _items(result.figures, _ITEMS | totals), _AMOUNTS, note)


def _new_business(result: EmbeddedValue) -> Table:
    sold, total = result.new_business, {"mcev": "Value of new business (VNB)"}
    if sold is None:
        frame = _items({"mcev": float("nan")}, total)
        note = f"It has no meaning here: {result.new_business_note}."
    elif points := int(sold["model_points"]):
        frame = _items(sold, _ITEMS | total)
        note = (
            f"The fund with, less the fund without, its {format_count(points, 'model point')} of "
        )
        note += "less than a year's seniority."
        if result.new_business_note:
            note = f"Here {result.new_business_note}."
    else:
        frame, note = _items(sold, total), "No model point has less than a year's seniority."
    return Table("new_business", "New business", frame, _AMOUNTS, note)


def _sensitivities(result: EmbeddedValue) -> list[Table]:
    full = result.sensitivities
    if full.empty:
        return []
    shown = full[["label", "mcev_delta", "mcev_delta_se", "pvfp_delta", "tvfog_delta"]]
    notes = (f"{row.label}: {row.note}." for row in full.itertuples() if row.note)

    def amounts(frame: pd.DataFrame) -> dict[str, Unit]:
        return {name: "money" for name in frame.columns if "_delta" in name}

    return [
        Table(
            "sensitivities",
            "Sensitivities",
            shown.rename(columns={"label": "sensitivity"}),
            amounts(shown),
            "\n".join(notes),
        ),
        Table("sensitivities_in_full", "Sensitivities, in full", full, amounts(full), detail=True),
    ]


def _assumptions(result: EmbeddedValue) -> Table:
    written, rows = result.appraisal.settings.origin.values, []
    for key, value in result.assumptions.items():
        unit, meaning, default = _ASSUMPTIONS[key]
        if value is not None:
            source = "fund file" if key in written else default
            rows.append((key, format_cell(value, unit, abs(value)), source, meaning))
    frame = pd.DataFrame(rows, columns=["key", "value", "source", "meaning"])
    return Table("assumptions", "Assumptions, which `[mcev]` in the fund file sets", frame)
