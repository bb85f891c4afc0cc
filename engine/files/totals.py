"""Rows of totals and subtotals, which would pass for more policies or holdings.

Neither a label nor a sum is proof by itself: TotalEnergies is a share, and 300 may follow 100 and
200. So there are two searches, and each weighs what else the row shows.

By label: a word for total alone is a total. With more words, it is one if its amounts are those of
the rows next to it, or if it lacks a figure that every row needs.

By sum, in any language: a row whose amounts are those of all the rows since the last total, looking
down the table and then up it. It is a total if it leaves cells empty, if its figures are too long
to agree by chance, or if it accounts for the whole table and has nothing but sums in it.

A row that says "of which" counts twice as well, and is treated alike.

What falls short of that, but is more than chance, is only suspected.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from engine.files.cells import Cells, filled, plain, quoted
from engine.files.columns import Column
from engine.files.layout import MOST_NAMED, Sheet, list_rows
from engine.files.source import TableSource
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, Place

_TOTAL = (
    r"(?:(?:grand|sub|sous|ss|s)[- ./]*)?(?:tota(?:ls?|le|li|ux)|tot\.)|sum|somme|somma|cumul"
    r"|ensemble|(?:zwischen|gesamt|teil|end)?(?:summe|ergebnis)|(?:ins)?gesamt|zusammen|totaal"
    r"|[合総小中累]? *計|総合計|集計|σ"
)
_ALONE = re.compile(
    rf"\W*(?:(?:{_TOTAL})(?: g[eé]n[eé]rale?| complessivo)?|(?:ü|ue)bertrag|(?:à )?report(?:er)?"
    r"|riporto|(?:carried|brought) forward|繰越|average|moyenne|mittelwert|durchschnitt|平均)\W*"
)
_OF_WHICH = re.compile(r"\W*(?:(?:of which|thereof|dont|davon|darunter|di cui)\b|うち|内[ 、:])")
_AMONG_WORDS = re.compile(
    rf"^\W*(?:{_TOTAL})(?:\W|$)|\W(?:{_TOTAL})\W*$|[合総小集]計|(?<![時会設統])計$"
)
_LABEL_COLUMNS = 4
_MOST_EXAMINED = 5_000
"""Of a longer table, the labels are read in so many rows at each end, and in its largest rows."""
_TELLING_DIGITS = 5
_FIRST_WINDOW = 64


@frozen
class Total:
    index: int
    """Among the rows of the sheet."""
    evidence: str
    is_sure: bool
    is_part: bool = False
    """It is an "of which", and so counted in the row above."""
    adds_up: bool = False
    """Its amounts are the sums of some other rows."""
    mismatch: str = ""
    """How it differs from the rows that it seems to be the total of."""


def find_totals(sheet: Sheet, read: Mapping[Column, tuple[int, Cells]]) -> list[Total]:
    """`read` has each column's position and its values, with NaN where a cell is bad."""
    return _Search(sheet, read).totals() if len(sheet) > 1 else []


def report_totals(totals: Sequence[Total], sheet: Sheet, source: TableSource, log: Log) -> None:
    """Those that the source does not drop; and of the others, any that the rows belie."""
    rows = sheet.rows
    if source.totals == "drop":
        for total in (each for each in totals if each.mismatch and not source.where):
            message = f"this total is not that of the rows kept: {total.mismatch}"
            note = "is a row missing, or counted twice? If not, put this one in `skip_rows`"
            log.warn(message, Place(sheet.name, int(rows[total.index])), note)
        totals = [each for each in totals if not each.is_sure]
    for total in totals[:MOST_NAMED]:
        row = int(rows[total.index])
        ways = '`totals = "drop"`' if total.is_sure else f"`skip_rows = [{row}]`"
        if total.index == len(rows) - 1:
            ways += f" or `last_row = {rows[-2]}`"
        note = f'give the table {ways} to leave it out; if it is to count, `totals = "keep"`'
        note += ", with any real totals in `skip_rows`" * (
            len(totals) > 1 or source.totals == "drop"
        )
        later = [int(rows[each.index]) for each in totals[MOST_NAMED:]]
        more = f"likewise {list_rows(later)}" if later and total is totals[MOST_NAMED - 1] else ""
        what = "part of another" if total.is_part else "a total"
        if total.is_sure and row != source.last_row:
            log.error(f"this row is {what}: {total.evidence}", Place(sheet.name, row), note, more)
        else:
            message = f"this row is counted, but may be {what}: {total.evidence}"
            log.warn(message, Place(sheet.name, row), note, more)


class _Search:
    def __init__(self, sheet: Sheet, read: Mapping[Column, tuple[int, Cells]]) -> None:
        self._sheet = sheet
        amounts = [values for column, (_, values) in read.items() if column.adds_up]
        self._amounts = [np.nan_to_num(a) for a in amounts if np.count_nonzero(a) > 1]
        self._required = [at for column, (at, _) in read.items() if column.required]
        self._other_figures = [
            at for column, (at, _) in read.items() if column.holds_figures and not column.adds_up
        ]

    def totals(self) -> list[Total]:
        found = {total.index: total for total in self._by_label()}
        every = np.arange(len(self._sheet))

        def data() -> Integers:
            return np.delete(every, [index for index, total in found.items() if total.is_sure])

        for step in (1, -1) if self._amounts else ():
            for total in self._by_sum(data()[::step]):
                if total.is_sure or total.index not in found:
                    found[total.index] = total
        sums = [total for total in found.values() if total.is_sure and not total.is_part]
        if sums and self._amounts:
            found = self._reconciled(found, sums, data())
        return [found[index] for index in sorted(found)]

    def _reconciled(
        self, found: dict[int, Total], sums: list[Total], data: Integers
    ) -> dict[int, Total]:
        """The largest total should be that of all the data. If it is, none of them is a total."""
        amounts = self._principal
        grand = max(sums, key=lambda total: abs(amounts[total.index]))
        if self._sums(grand.index, data):
            return {index: total for index, total in found.items() if total.is_sure}
        is_last = len(data) and grand.index > data[-1]
        if is_last and amounts[grand.index] and not grand.adds_up:
            mismatch = (
                f"it has {amounts[grand.index]:,.2f}, and they add up to {amounts[data].sum():,.2f}"
            )
            return found | {grand.index: evolve(grand, mismatch=mismatch)}
        return found

    @cached_property
    def _principal(self) -> Floats:
        return max(self._amounts, key=lambda each: np.abs(each).sum())

    def _outweighs(self, index: int, neighbours: Integers) -> bool:
        """Whether it could be a sum with the row above or the row below in it."""
        sizes = np.abs(self._principal) if self._amounts else None
        return sizes is not None and bool(np.any(sizes[index] >= sizes[neighbours]))

    def _by_label(self) -> Iterator[Total]:
        labels = self._labels()
        details = {n: labels.pop(n) for n in list(labels) if _OF_WHICH.match(plain(labels[n]))}
        parts: list[int] = []
        for index, label in details.items():
            # Under a total, or under nothing, they are the data.
            if parts[-1:] == [index - 1] or index - 1 not in (-1, *labels, *details):
                parts.append(index)
                yield Total(index, f"it says {quoted(label)}", True, is_part=True)
        rows = np.delete(np.arange(len(self._sheet)), parts) if labels else np.arange(0)
        rest = rows[~np.isin(rows, list(labels))]
        edges = [-1, *labels, len(self._sheet)]
        for before, index, after in zip(edges, edges[1:-1], edges[2:], strict=False):
            says, (first, middle, last) = (
                f"it says {quoted(labels[index])}",
                rest.searchsorted([before, index, after]),
            )
            groups = rest[first:middle], rest[middle:last], rest[:middle], rest
            if any(self._sums(index, group) for group in groups):
                yield Total(index, f"{says}, and adds up other rows", True, adds_up=True)
            elif _ALONE.fullmatch(plain(labels[index])) or self._lacks_figures(index):
                yield Total(index, says, True)
            elif self._outweighs(index, rest[max(middle - 1, 0) : middle + 1]):
                yield Total(index, says, False)

    def _labels(self) -> dict[int, str]:
        """The rows with a word for total among their first cells, unless all have the same."""
        sheet, rows, labels = self._sheet, self._examined, dict[int, str]()
        for at in range(min(len(sheet.headers), _LABEL_COLUMNS)):
            if (cells := sheet.cells(at, rows)).dtype.kind != "O":
                continue
            texts = [text for text in dict.fromkeys(cells.tolist()) if isinstance(text, str)]
            words = {text for text in texts if _is_telling(plain(text[:100]))}
            marked = {int(r): c for r, c in zip(rows, cells, strict=True) if c in words}
            # `Total` in most rows is a category, such as both sexes, or a total surrender.
            counts = Counter(marked.values())
            labels |= {row: c for row, c in marked.items() if 2 * counts[c] <= len(rows)}
        return dict(sorted(labels.items()))

    @cached_property
    def _examined(self) -> Integers:
        rows = np.arange(len(self._sheet))
        if len(rows) <= 3 * _MOST_EXAMINED:
            return rows
        largest = [np.argpartition(a, -_MOST_EXAMINED)[-_MOST_EXAMINED:] for a in self._amounts[:1]]
        return np.unique(np.concatenate([rows[:_MOST_EXAMINED], rows[-_MOST_EXAMINED:], *largest]))

    def _by_sum(self, order: Integers) -> Iterator[Total]:
        chain = self._subtotals(order)
        rest = np.delete(order, [end for _, end in chain])
        if len(chain) > 1 and self._sums(order[-1], rest[:-1]) and chain[-1][1] == len(order) - 2:
            yield Total(int(order[-1]), "it is the sum of the subtotals", True, adds_up=True)
            order = order[:-1]
        elif len(order) > 2 and self._sums(order[-1], order[:-1]):
            chain = [(0, len(order) - 1)]
        covers = bool(chain) and chain[-1][1] == len(order) - 1
        for start, end in chain:
            index, rows = int(order[end]), order[start:end]
            matched = self._sums(index, rows)
            only_sums = not any(self._sheet.row(index)[at] for at in self._other_figures)
            enough = len(matched) > 1 or len(rows) > 2 or len(chain) > 1
            telling = max(map(_significant_digits, matched)) >= _TELLING_DIGITS
            is_sure = self._has_gaps(index, rest) or (covers and only_sums and enough)
            if telling and any(np.ptp(amounts[rows]) for amounts in self._amounts):
                is_sure = is_sure or covers or enough
            else:
                telling = False
            if is_sure or telling or (covers and (only_sums or len(rows) > 2)):
                first, last = sorted(self._sheet.rows[rows[[0, -1]]].tolist())
                yield Total(
                    index, f"it is the sum of rows {first} to {last}", is_sure, adds_up=True
                )

    def _subtotals(self, order: Integers) -> list[tuple[int, int]]:
        """Where in `order` each run of rows starts, and where its sum stands."""
        amounts = self._principal[order]
        chain, start, window = list[tuple[int, int]](), 0, _FIRST_WINDOW
        while start < len(order) - 2:
            run = amounts[start : start + window]
            counts, figures = np.arange(2, len(run)), run[2:]
            near = np.abs(np.cumsum(run)[1:-1] - figures) <= _slack(figures, counts)
            ends = (start + counts[near & (figures != 0)][:MOST_NAMED]).tolist()
            end = next((e for e in ends if self._sums(order[e], order[start:e])), None)
            if end is not None:
                chain.append((start, end))
                start, window = end + 1, _FIRST_WINDOW
            elif start + window >= len(order):
                break
            else:
                window *= 16
        return chain

    def _sums(self, index: int, rows: Integers) -> list[float]:
        """The amounts of a row that are the sums of these, unless more of its amounts are not."""
        matched, missed = [], 0
        for amounts in self._amounts if len(rows) else ():
            if figure := float(amounts[index]):
                if abs(amounts[rows].sum() - figure) <= _slack(figure, len(rows)):
                    matched.append(figure)
                elif np.ptp(amounts[rows]) or amounts[rows[0]] != figure:  # As a count of 1.
                    missed += 1
        return matched if len(matched) > missed else []

    def _lacks_figures(self, index: int) -> bool:
        cells = self._sheet.row(index)
        return not all(cells[at] for at in self._required)

    def _has_gaps(self, index: int, rows: Integers) -> bool:
        """Whether a row leaves empty a column that these others all fill."""
        sample, cells = np.setdiff1d(rows[:_FIRST_WINDOW], index), self._sheet.row(index)
        empty = (at for at, text in enumerate(cells) if not text)
        return len(sample) > 1 and any(filled(self._sheet.cells(at, sample)).all() for at in empty)


def _is_telling(text: str) -> bool:
    return bool(_AMONG_WORDS.search(text) or _ALONE.fullmatch(text) or _OF_WHICH.match(text))


def _slack(figure: Floats | float, count: Integers | int) -> Floats:
    """How far the rounding of each of so many rows can take their sum from a total."""
    return np.asarray(np.minimum(0.5 * (count + 1), 1e-3 * np.abs(figure)))


def _significant_digits(figure: float) -> int:
    return len(f"{abs(figure):.11e}".partition("e")[0].replace(".", "").rstrip("0"))
