"""The report of `movement`."""

from __future__ import annotations

from engine.analyses.mcev.template import COLUMNS, Movement
from engine.output.report import Headline, Report, format_cell
from engine.protocol.exhibits import Bridge, Unit
from engine.protocol.tables import Table
from rulelang.diagnostics import format_count

_TOTALS = ("opening", "adjusted_opening", "operating_earnings", "total_earnings", "closing")


def movement_report(result: Movement) -> Report:
    old, new, diagnostics = result.old.fund, result.new.fund, tuple(result.diagnostics)
    lines, causes, by_change = result.lines.reset_index(), result.causes, result.by_change
    shown: dict[str, Unit] = dict.fromkeys(COLUMNS, "money")
    template = lines[list(shown)].copy()
    indented = lines["label"].where(lines["line"].isin(_TOTALS), "  " + lines["label"])
    template.insert(0, "item", indented)
    in_full: dict[str, Unit] = shown | {"vif_se": "money", "mcev_se": "money"}
    errors = result.lines["mcev_se"]
    opening, earnings, closing = (
        format_cell(errors[line], "money", lines["mcev"].abs().max())
        for line in ("opening", "total_earnings", "closing")
    )
    note = f"Standard errors: opening {opening}, total earnings {earnings}, closing {closing}."
    tables = (
        Table("movement", "Analysis of movement", template, shown, note if opening else ""),
        Table(
            "causes",
            "What each line is made of",
            causes.loc[causes["line"] != "transfers", ["line", "cause", "mcev", "mcev_se"]],
            {"mcev": "money", "mcev_se": "money"},
            "Causes are taken one after another, so each has its interactions with earlier ones.",
        ),
        Table(
            "by_change",
            "Management rules, by change",
            by_change,
            dict.fromkeys(by_change.columns[1:], "money"),
            "`alone_delta` is from that change only; `pvfp_delta` is its Shapley share.",
        ),
        Table("lines", "Analysis of movement, in full", lines, in_full, detail=True),
        Table("causes_in_full", "Causes, in full", causes, in_full, detail=True),
    )
    values = result.lines["mcev"]
    steps = lines[~lines["line"].isin([*_TOTALS, "transfers"])].set_index("label")["mcev"]
    ends = ("Opening", values["opening"]), ("Closing", values["closing"])
    dates = dict.fromkeys(str(each.settings.valuation_date) for each in (old, new))
    return Report(
        "movement",
        f"Movement of embedded value: {' to '.join(dict.fromkeys([old.name, new.name]))}",
        f"At {' and '.join(dates)}: {format_count(new.count, 'scenario')}",
        result.to_dict(),
        tables,
        diagnostics,
        finding=any(each.severity == "error" for each in diagnostics),
        funds=(old, new),
        headlines=tuple(
            Headline(result.lines["label"][line], values[line], errors[line])
            for line in ("opening", "total_earnings", "closing")
        ),
        exhibits=(Bridge("From opening to closing", ends[0], steps, ends[1], after="movement"),),
    )
