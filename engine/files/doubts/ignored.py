"""Unread columns that look as if they matter."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import product

import numpy as np

from engine.files.cells import Cells, as_text, as_texts, normalise_name, per_distinct, plain
from engine.files.columns import Column
from engine.files.dates import probe_dates
from engine.files.dating import date_columns
from engine.files.doubts.units import PER_PERIOD
from engine.files.layout import MOST_NAMED, Sheet
from engine.files.matching import Matching, near_miss, some
from rulelang.diagnostics import Log, Place, join_names

_FEW = slice(30)
# The headers of columns whose rows, if they differ, may not all belong in one fund.
_SORTING = {
    "currencies": "currency|ccy|devise|monnaie|wahrung|waehrung|whg|valuta|divisa|通貨",
    "states": "(?:policy|vertrags)?status|statut|etat(?:du)?(?:contrat)?|stato(?:polizza)?|.*状態",
    "signs": "s/?h|soll/?haben|d/[ac]|sens|segno|dare/?avere|debit/?credit|vorzeichen|貸借.*",
    "frequencies": "zahl(?:ungs)?weise|zw|fract.*|periodicite|frazionamento|rateazione"
    "|(?:payment|premium)(?:frequency|mode)|払方|払込(?:回数|方法)",
    "units": "unit|unite|einheit|unita|単位",
}
_ADJUSTMENTS = {
    r"cr[ée]diteur|^cr[ée]dit$|haben|\bavere\b|貸方": "to take them off, give the table `subtract`",
    r"shift|d[ée]calage|verschiebung": "age shifts are not applied: give a table by generation",
}
_IDENTIFIER = re.compile(
    r"(?:nr\.?|nummer|番号|コード)$|^(?:n°|num[eé]ro d|code\b|id\b)"
    r"|^(?:obs|sexe?|性別|geschlecht|sesso)$"
)


def doubt_ignored(
    matching: Matching, spare: Sequence[int], absent: Sequence[Column], complete: bool, log: Log
) -> None:
    """`absent` are those that take a default. A `complete` table should have no other figures."""
    sheet, unread = matching.sheet, set(map(normalise_name, matching.source.unread))
    if "*" in unread:
        return
    spare = [at for at in spare if normalise_name(sheet.label(at)) not in unread]
    dated = dict(date_columns(sheet, spare))
    _doubt_sorting(sheet, spare, dated, matching.place, log)
    # A near miss has a warning of its own.
    near = {near_miss(each.name, [sheet.headers[at] for at in spare]) for each in absent}
    spare = [at for at in spare if sheet.headers[at] and sheet.headers[at] not in near]
    spare = [at for at in spare if not _IDENTIFIER.search(plain(sheet.headers[at]))]
    figures = [at for at in spare if _holds_figures(sheet.cells(at, _FEW))]
    for at, (words, advice) in product(figures, _ADJUSTMENTS.items()):
        if re.search(words, plain(header := sheet.headers[at])):
            note = f'{advice}; if it is not needed, `unread = ["{header}"]`'
            log.warn(f"the figures under `{header}` are not read", matching.place, note)
    if complete and figures:
        message = f"the figures under {some(sheet.headers[at] for at in figures)} are not read"
        note = 'if they are not needed, give the table `unread = ["*"]`'
        log.warn(message, matching.place, "their headers do not go on from the others", note)
    others = (at for at in spare if at not in figures and at not in dated)
    dates = [at for at in others if _holds_varied_dates(sheet.cells(at, _FEW))]
    _doubt_defaults(matching, figures, dates, absent, log)


def _doubt_defaults(
    matching: Matching, figures: list[int], dates: list[int], absent: Sequence[Column], log: Log
) -> None:
    """Unread columns of figures or of dates may be those whose defaults were taken."""
    sheet = matching.sheet
    if all(each.kind == "whole" for each in absent):
        figures = [at for at in figures if _holds_whole_numbers(sheet.cells(at, _FEW))]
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


def _doubt_sorting(
    sheet: Sheet, spare: Sequence[int], dated: Mapping[int, list[date]], place: Place, log: Log
) -> None:
    # A date that changes from row to row is the row's own, as the end of a term is.
    found = [
        (at, "dates", list(map(str, days)))
        for at, days in dated.items()
        if 1 < len(days) <= len(sheet) / 2
    ]
    for at in spare:
        header, first = normalise_name(sheet.headers[at]), as_texts(sheet.cells(at, _FEW))
        is_periodic = any(re.match(PER_PERIOD, plain(text)) for text in first if len(text) < 16)
        named = (kinds for kinds, words in _SORTING.items() if re.fullmatch(words, header))
        if kinds := "frequencies" if is_periodic else next(named, ""):
            texts = filter(None, per_distinct(sheet.cells(at), as_text)[0])
            words = list({text.casefold(): text for text in texts}.values())
            if len(words) > 1 or is_periodic:
                found.append((at, kinds, words))
    for at, kinds, words in found:
        header, listed = sheet.label(at), join_names(words[:MOST_NAMED])
        message = f"the column `{header}` is not read, so all its {kinds} count alike: {listed}"
        note = f'use it in `where` or `scale_by`, or give the table `unread = ["{header}"]`'
        log.warn(message, place, note)


def _holds_figures(cells: Cells) -> bool:
    texts = [text for cell in cells.tolist() if (text := as_text(cell))]
    figure = r"[-+]?\d[\d\s]*(?:[.,]\d{3})*(?:[.,]\d*)?(?:e-?\d+)? ?[%€円]?|[.,]\d+|-"
    return any(text != "-" for text in texts) and all(re.fullmatch(figure, plain(t)) for t in texts)


def _holds_whole_numbers(cells: Cells) -> bool:
    return all(map(str.isdecimal, filter(None, as_texts(cells))))


def _holds_varied_dates(cells: Cells) -> bool:
    dates = probe_dates(cells)
    days = np.unique(dates.in_order(None)[~dates.blank])
    return not dates.unreadable.any() and len(days) >= min(len(cells), 2)
