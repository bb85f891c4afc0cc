"""Warnings about a table that was read without error, but perhaps not as its author meant."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from engine.files.cells import Cells, as_text, is_error, normalise_name, per_distinct, plain, quoted
from engine.files.columns import Column
from engine.files.dates import Calendar, read_dates
from engine.files.dating import date_columns
from engine.files.layout import MOST_NAMED, Sheet
from engine.files.matching import Matching, as_key, near_miss, some
from engine.files.values import ColumnReader
from rulelang.arrays import Floats
from rulelang.diagnostics import Log, Place, format_count, join_names

_SAMPLE = slice(20_000)
_FEW = slice(30)

_MONEY = r"(?:[€$£¥]|eur(?:os?)?|usd|gbp|chf|jpy|inr)"
_MULTIPLES = {
    1e3: rf"(?<![a-z])[kt] ?{_MONEY}(?![a-z])|€ ?k\b|thousands|milliers|migliaia|€/000|tausend"
    r"|\btsd\b|(?<![\d,.])['(]000s?\b|千円",
    1e4: r"(?<![百千\d])万円",
    1e6: rf"(?<![a-z\d])(?<!\d )(?:m ?{_MONEY}(?![a-z])|€ ?m\b|millions|milioni|millionen|ml?n\b"
    r"|mio\b)|百万円",
    1e8: r"(?<!\d)億円",
}
_PER_MILLE = r"‰|per ?mille|pour (?:mille|1 ?000\b)|promille|je 1[. ]?000\b|per 1[.,]?000\b|千分"
_PER_CENT = r"(?<!\d)(?<!\d )%|per ?cent|pourcent|prozent"
_BASIS_POINTS = r"(?<![a-z])(?:bps?|pb)\)|\bin bps?\b|basis ?p|points de base"
_MONTHS = r"\b(?:months?|mois|monate?n?|mesi)\b|月数|ヶ月"
_PER_MONTH = r"mensuel|monthly|monat|mensil|月払|月額"
_CURRENCIES = {"€": "€|eur", "$": r"\$|usd", "£": "£|gbp", "¥": "[¥円]|jpy", "CHF": "chf"}

# The headers of columns whose rows, if they differ, may not all belong in one fund.
_SORTING = {
    "currencies": "currency|ccy|devise|monnaie|wahrung|waehrung|whg|valuta|divisa|通貨",
    "states": "(?:policy|vertrags)?status|statut|etat(?:du)?(?:contrat)?|stato(?:polizza)?|.*状態",
    "signs": "s/?h|soll/?haben|d/[ac]|sens|segno|dare/?avere|debit/?credit|vorzeichen|貸借.*",
    "units": "unit|unite|einheit|unita|単位",
}
_IDENTIFIER = re.compile(r"(?:nr\.?|nummer|番号|コード)$|^(?:n°|num[eé]ro d|code\b|id\b)")
_APART = 100
"""How many times a figure is the next one, if it is in other units."""


def doubt_units(reader: ColumnReader, caption: str, titles: Sequence[str], log: Log) -> None:
    """For a header, a row of units or a title that names a unit which the settings do not."""
    column = reader.column
    if reader.states_unit or reader.holds_dates:
        return None
    own, above = plain(caption).replace("_", " "), plain(" ".join(titles))
    key, where = as_key(column.name), reader.where

    def warn(says: str, read: str, factor: float) -> None:
        note = f"give the table `scale = {{ {key} = {factor:.15g} }}`, or 1 if it is read rightly"
        log.warn(f"{says}, but its figures are read as {read}", where, note)

    for text, who in ((own, "this column is marked"), (above, "a title or a note says")):
        if column.adds_up and column.name not in ("count", "units") and reader.bare_figures:
            for factor, pattern in _MULTIPLES.items():
                if found := re.search(pattern, text):
                    return warn(f"{who} `{found[0]}`", "they stand", factor)
        elif column.kind in ("rate", "any") and reader.bare_figures:
            for factor, pattern in ((1e-3, _PER_MILLE), (1e-4, _BASIS_POINTS)):
                if found := re.search(pattern, text):
                    return warn(f"{who} `{found[0]}`", "fractions", factor)
    in_title = re.search(rf"(?:\ben |\bin |[(:])(?:{_PER_CENT})", above)
    if column.kind == "rate" and (in_title or re.search(_PER_CENT, own)) and reader.bare_figures:
        who = "this column is marked" if re.search(_PER_CENT, own) else "a title or a note says"
        note = f'if it is in per cent, give the table `percent = ["{column.name}"]`'
        message = f"{who} %, but its bare figures are read as fractions: 0.5 is 50%"
        log.warn(message, where, f"{note}; if not, `scale = {{ {key} = 1 }}`")
    elif column.in_years and (found := re.search(_MONTHS, own)):
        warn(f"this column is marked `{found[0]}`", "years", round(1 / 12, 10))
    elif column.adds_up and (found := re.search(_PER_MONTH, own)):
        warn(f"this column is marked `{found[0]}`", "yearly amounts", 12)
    return None


def doubt_cells(reader: ColumnReader, values: Cells, log: Log) -> None:
    """For errors among words, and for several currencies among amounts."""
    if reader.column.kind == "text" and "#" in (text := "".join(values.tolist())):
        failed = [index for index, each in enumerate(values.tolist()) if is_error(each)]
        if failed:
            count = format_count(len(failed), "cell")
            message = f"{quoted(values[failed[0]])} is read as a name, in {count}"
            log.warn(message, reader.place(failed[0]), "a formula has failed there")
    elif reader.column.adds_up and reader.cells.dtype.kind == "O":
        text = plain("".join(cell for cell in reader.cells[_SAMPLE] if isinstance(cell, str)))
        if len(signs := [sign for sign, each in _CURRENCIES.items() if re.search(each, text)]) > 1:
            message = f"this column has amounts in {join_names(signs)}, which are not converted"
            log.warn(message, reader.where)


def doubt_outliers(reader: ColumnReader, values: Floats, counts: Floats | None, log: Log) -> None:
    """For a few figures that are a hundred times the others, or a hundredth of them.

    Amounts are compared by policy, if the table has `counts`, and only large ones are doubted.
    """
    column = reader.column
    if column.adds_up and counts is not None:
        values = np.divide(values, counts, out=np.zeros(len(values)), where=counts > 0)
    sizes = np.sort(values[values > 0])
    if len(sizes) < 3:
        return
    split = int(np.argmax(sizes[1:] / sizes[:-1])) + 1
    are_large = 2 * split > len(sizes)
    least = _APART * (2 if column.adds_up else 0.4)
    if sizes[split] >= least * sizes[split - 1] and (are_large or not column.adds_up):
        odd = values >= sizes[split] if are_large else (values > 0) & (values < sizes[split])
        index, ratio = int(odd.argmax()), sizes[split] / sizes[split - 1]
        what = "for each policy, " * (column.adds_up and counts is not None)
        than = f"{ratio:,.0f} times {'more' if are_large else 'less'} than any other"
        others = f"likewise in {format_count(int(odd.sum()) - 1, 'other row')}" * int(odd.sum() > 1)
        message = f"{what}{quoted(reader.cells[index])} is {than} of its column"
        log.warn(message, reader.place(index), "is it in the same unit?", others)


def doubt_ignored(
    matching: Matching, spare: Sequence[int], absent: Sequence[Column], log: Log
) -> None:
    """For unread columns that look as if they matter. `absent` are those that take a default."""
    sheet, unread = matching.sheet, set(map(normalise_name, matching.source.unread))
    spare = [at for at in spare if normalise_name(sheet.label(at)) not in unread]
    if "*" in unread:
        return
    _doubt_sorting(sheet, spare, matching.place, log)
    # A near miss has a warning of its own.
    near = {near_miss(each.name, [sheet.headers[at] for at in spare]) for each in absent}
    spare = [at for at in spare if sheet.headers[at] and sheet.headers[at] not in near]
    spare = [at for at in spare if not _IDENTIFIER.search(plain(sheet.headers[at]))]
    figures = [at for at in spare if _holds_figures(sheet.cells(at, _FEW))]
    others = set(spare) - set(figures) - {at for at, _ in date_columns(sheet, spare)}
    dates = [at for at in sorted(others) if _holds_varied_dates(sheet.cells(at, _FEW))]
    for kind, found, wanted in (
        ("figures", figures, [each for each in absent if each.kind in ("number", "whole", "rate")]),
        ("dates", dates, [each for each in absent if each.in_years]),
    ):
        if found and wanted:
            mapping = f'`columns = {{ its_name = "{sheet.label(found[0])}" }}`'
            log.warn(
                f"the {kind} under {some(sheet.headers[at] for at in found)} are not read",
                matching.place,
                "these columns are absent, and take their defaults: "
                + some(each.name for each in wanted),
                f'to read one, give the table {mapping}; if none is needed, `unread = ["*"]`',
            )


def _doubt_sorting(sheet: Sheet, spare: Sequence[int], place: Place, log: Log) -> None:
    dated = ((at, "dates", list(map(str, days))) for at, days in date_columns(sheet, spare))
    # A date that changes from row to row is the row's own, as the end of a term is.
    found = [each for each in dated if 2 * len(each[2]) <= len(sheet)]
    for at in spare:
        for kinds, headers in _SORTING.items():
            if re.fullmatch(headers, normalise_name(sheet.headers[at])):
                texts = filter(None, per_distinct(sheet.cells(at), as_text)[0])
                found.append((at, kinds, list({text.casefold(): text for text in texts}.values())))
    for at, kinds, words in found:
        if len(words) > 1:
            header, listed = sheet.label(at), join_names(words[:MOST_NAMED])
            message = f"the column `{header}` is not read, so all its {kinds} count alike: {listed}"
            note = f'choose rows with `where`, or give the table `unread = ["{header}"]`'
            log.warn(message, place, note)


def _holds_figures(cells: Cells) -> bool:
    texts = [text for cell in cells.tolist() if (text := as_text(cell))]
    figure = r"[-+]?\d[\d\s]*(?:[.,]\d{3})*(?:[.,]\d*)?(?:e-?\d+)? ?[%€円]?|[.,]\d+|-"
    return any(text != "-" for text in texts) and all(re.fullmatch(figure, plain(t)) for t in texts)


def _holds_varied_dates(cells: Cells) -> bool:
    dates = read_dates(cells, Calendar(years=range(2000, 2100)))
    days = np.unique(dates.in_order(None)[~dates.blank])
    return not dates.unreadable.any() and len(days) >= min(len(cells), 2)
