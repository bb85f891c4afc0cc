"""What surrounds the data on a sheet: footers, a table alongside, rows of units, stray lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from attrs import evolve

from engine.files.cells import is_error
from engine.files.figures import looks_like_figure
from engine.files.layout import HEADER_WITHIN, MOST_NAMED, Sheet, list_rows, titles_of
from engine.files.source import TableSource
from rulelang.diagnostics import Diagnostic, Log, Place, format_count

_PROSE = re.compile(r"\w+\W+\w+\W+\w*[^\W\d]{2}|[^\W\d] ?[:：]|^[*※(（©注]|^#+END|^以上$")


def without_footer(sheet: Sheet) -> Sheet:
    """A footer is words alone, below an empty row or in the form of a note."""
    if len(sheet.headers) < 2:
        return sheet
    rows, first = sheet.rows, len(sheet)
    for index in range(len(sheet) - 1, max(len(sheet) - HEADER_WITHIN, 0), -1):
        if not _is_words(texts := [text for text in dict.fromkeys(sheet.row(index)) if text]):
            break
        if rows[index] > rows[index - 1] + 1 or _PROSE.search(" ".join(texts)[:200]):
            first = index
    footers = titles_of(map(sheet.row, range(first, len(sheet))))
    return evolve(sheet.drop(np.arange(len(sheet)) >= first, "a footer"), footers=footers)


def _is_words(cells: list[str]) -> bool:
    """Whether they cannot be a row of data: not even one in a single cell, or full of errors."""
    if any(looks_like_figure(cell) or is_error(cell) for cell in cells):
        return False
    if sum(map(looks_like_figure, re.split(r"[;,|\s]+", " ".join(cells)[:1000]))) > 2:
        return False
    # Commas split a sentence into cells.
    return len(cells) == 1 or bool(_PROSE.search(cells[0][:200]) and " " in cells[1])


def without_neighbours(sheet: Sheet, used: Sequence[int]) -> Sheet:
    """Without the rows that only a longer table alongside fills, beyond an empty column."""
    if not used:
        return sheet
    numbers, last = sheet.column_numbers, len(sheet.headers) - 1
    left, right = min(used), max(used)
    while left > 0 and sheet.headers[left - 1] and numbers[left - 1] == numbers[left] - 1:
        left -= 1
    while right < last and sheet.headers[right + 1] and numbers[right + 1] == numbers[right] + 1:
        right += 1
    if (left, right) == (0, last):
        return sheet
    return sheet.drop(sheet.empty_in(range(left, right + 1)), "filled only beside the table")


def report_misfits(sheet: Sheet, log: Log) -> None:
    """A line of the wrong length may have slipped under other headers."""
    named = max((at for at, header in enumerate(sheet.headers, 1) if header), default=0)
    cells = f"cells than the {named or len(sheet.headers)} of the header"
    quotes = "a cell that holds the separator, such as a decimal comma, needs double quotes"
    reports = {
        "long": (log.error, f"this row has more {cells}", quotes),
        "padded": (log.warn, f"this row has more {cells}", quotes),
        "short": (log.warn, f"this row has fewer {cells}", "the last are read as empty"),
        "unaligned": (log.error, "this row is not lined up with the header", "save it as CSV"),
    }
    for kind, numbers in sheet.misfits.items():
        if numbers and (rows := np.intersect1d(numbers, sheet.rows).tolist()):
            report, message, note = reports[kind]
            others = f"the same in {format_count(len(rows) - 1, 'other row')}: "
            also = others + list_rows(rows[1:]).partition(" ")[2] if rows[1:] else ""
            report(message, Place(sheet.name, rows[0]), note, also)


def report_hidden(sheet: Sheet, source: TableSource, log: Log) -> None:
    """Rows that their author may think of as gone."""
    for marked, what, setting, asked in (
        (sheet.hidden, "hidden or filtered out", '`hidden_rows = "drop"`', None),
        (sheet.struck, "struck through", "`skip_rows`", "drop"),
    ):
        rows = np.intersect1d(sheet.rows, list(marked)).tolist() if marked else []
        if rows and source.hidden_rows in (None, asked):
            log.warn(
                f"rows that are {what} are read too: {list_rows(rows)}",
                Place(sheet.name, rows[0]),
                f'give the table {setting} to leave them out, or `hidden_rows = "keep"`',
            )


def with_row_hints(
    found: Iterable[Diagnostic], sheet: Sheet, figures: Sequence[int]
) -> Iterator[Diagnostic]:
    """The diagnostics, with the setting that leaves out each row that seems to be no data.

    `figures` are the positions of the columns of numbers and dates.
    """
    found = list(found)
    errors = Counter(_row_of(each, sheet) for each in found)
    rows = sheet.rows.tolist() if any(errors) else []
    strays = []
    for index in np.flatnonzero(np.isin(rows, [row for row in errors if row])).tolist():
        cells = sheet.row(index)
        has_digits = any(re.search(r"\d", cells[at]) for at in figures)
        is_trailer = index == len(rows) - 1 and errors[rows[index]] > 1
        is_lone = len(set(cells) - {""}) == 1 < len(cells)
        if (
            not has_digits
            or is_lone
            or is_trailer
            or 2 * errors[rows[index]] > max(len(figures), 2)
        ):
            strays.append(index)
    hints = _hints(strays, rows) if 0 < len(strays) < min(len(rows), MOST_NAMED) else {}
    for each in found:
        hint = hints.pop(_row_of(each, sheet) or 0, None)
        yield evolve(each, notes=(*each.notes, hint)) if hint else each


def _row_of(found: Diagnostic, sheet: Sheet) -> int | None:
    place = found.place if found.severity == "error" else None
    return place.line if place and place.file == sheet.name else None


def _hints(strays: list[int], rows: list[int]) -> dict[int, str]:
    """By row number, for the first of the strays at the top, at the foot, and in between."""
    top = [index for rank, index in enumerate(strays) if index == rank]
    foot = [index for rank, index in enumerate(strays) if len(rows) - index == len(strays) - rank]
    between = [rows[index] for index in strays if index not in top and index not in foot]
    hints = {}
    if top:
        setting = f"`first_row = {rows[len(top)]}`"
        hints[rows[0]] = f"if this row holds units or more headers, give the table {setting}"
    if foot:
        setting = f"`last_row = {rows[foot[0] - 1]}`"
        hints[rows[foot[0]]] = f"if the table ends above this row, give it {setting}"
    if between:
        before = rows[rows.index(between[0]) - 1]
        hints[between[0]] = (
            f"if this row is a heading, give the table `skip_rows = {between}`; "
            f"if another table starts here, `last_row = {before}`"
        )
    return hints
