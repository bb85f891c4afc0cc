"""The search by label.

A row with a word for total is one if it adds up the rows next to it, or lacks a figure that every
row needs. The word alone is enough in a row that has gaps, or that stands by itself at either end.
A label that comes back again and again, on rows that show nothing else, is a category: but it is
still suspect if each of those rows outweighs a neighbour, as any total does.

A row that says "of which" counts twice as well, and is treated alike.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from engine.files.cells import plain, quoted
from engine.files.totals.evidence import MOST_EXAMINED, Evidence, Total, slack
from rulelang.arrays import Integers

_TOTAL = (
    r"(?:(?:grand|sub|sous|ss|s)[- ./]*)?(?:tota(?:ls?|le|li|ux)|tot\.?)|s/t|sum|somme|somma|cumul"
    r"|ensemble|(?:zwischen|gesamt|teil|end)?(?:summe|ergebnis)|(?:ins)?gesamt|zusammen|totaal"
    r"|[合総小中累]? *計|総合計|集計|σ"
)
_ALONE = re.compile(
    rf"\W*(?:(?:{_TOTAL})(?: g[eé]n[eé]rale?| complessivo)?|(?:ü|ue)bertrag|(?:à )?report(?:er)?"
    r"|riporto|(?:carried|brought) forward|繰越|average|moyenne|mittelwert|durchschnitt|平均)\W*"
)
_OF_WHICH = re.compile(
    r"\W*(?:(?:of which|thereof|dont|davon|darunter|di cui|memo|pour m[eé]moire|nachrichtlich)\b"
    r"|うち|内[ 、:]|再掲|参考)"
)
_AMONG_WORDS = re.compile(
    rf"^\W*(?:{_TOTAL})(?:\W|$)|\W(?:{_TOTAL})\W*$|[合総小集]計|(?<![時会設統])計$"
)
_LABEL_COLUMNS = 4
_FEW = 20
_CATEGORY = 3
"""How often a label must come back to be one."""


def labelled_totals(table: Evidence) -> Iterator[Total]:
    labels = _labels(table)
    details = {n: labels.pop(n) for n in list(labels) if _OF_WHICH.match(plain(labels[n]))}
    parts: list[int] = []
    for index, label in details.items():
        is_under_data = index > 0 and index - 1 not in labels and index - 1 not in details
        if is_under_data or parts[-1:] == [index - 1]:  # Under a total, they are the data.
            parts.append(index)
            yield Total(index, f"it says {quoted(label)}", is_part=True)
    if labels:
        data = np.delete(np.arange(len(table.sheet)), [*parts, *labels])
        yield from (found := list(_weighed(table, labels, data)))
        yield from _after_the_end(table, found, labels, data)


def _after_the_end(
    table: Evidence, found: list[Total], labels: dict[int, str], data: Integers
) -> Iterator[Total]:
    """A few rows under the total of all above it may be last year's, or a memorandum."""
    if (last := next((total.index for total in reversed(found) if total.is_sure), None)) is None:
        return
    above, below = data[data < last], data[data > last]
    if len(below) < min(len(above), _CATEGORY + 1) and table.sums(last, above):
        if not _ALONE.fullmatch(plain(labels[last])):  # It may be a subtotal, and they the rest.
            below = below[table.principal[below] > table.principal[above].max()]
        why = f"it stands under {quoted(labels[last])}, which adds up all the rows above it"
        yield from (Total(index, why, is_sure=False) for index in below.tolist())


def _weighed(table: Evidence, labels: dict[int, str], data: Integers) -> Iterator[Total]:
    rows, counts, sizes = np.array(list(labels)), Counter(labels.values()), np.abs(table.principal)
    lacking, gaps = table.lack_required(rows), table.have_gaps(rows, data)
    edges = [0, *data.searchsorted(rows).tolist(), len(data)]
    adding = _adding_up(table, rows, data, edges)
    proved = Counter(
        label for label, adds_up in zip(labels.values(), adding, strict=True) if adds_up
    )
    neighbours = (data[max(here - 1, 0) : here + 1] for here in edges[1:-1])
    large = [np.any(sizes[n] >= sizes[near]) for n, near in zip(rows, neighbours, strict=True)]
    small = {label for label, is_large in zip(labels.values(), large, strict=True) if not is_large}
    for n, (index, label) in enumerate(labels.items()):
        says, here = f"it says {quoted(label)}", edges[n + 1]
        is_category = counts[label] >= _CATEGORY and 2 * proved[label] < counts[label]
        stands_apart = gaps[n] or (counts[label] == 1 and here in (0, len(data)))
        if adding[n] and not is_category:
            yield Total(index, f"{says}, and adds up other rows", adds_up=True)
        elif lacking[n] or (stands_apart and not is_category and _ALONE.fullmatch(plain(label))):
            yield Total(index, says)
        elif table.amounts and large[n] and not (is_category and label in small):
            yield Total(index, says, is_sure=False)


def _adding_up(table: Evidence, rows: Integers, data: Integers, edges: list[int]) -> list[bool]:
    """For each row: whether it sums the data since the last, until the next, above it, or all."""
    running = np.append(0, np.cumsum(table.principal[data]))

    def adds_up(index: int, start: int, stop: int) -> bool:
        figure = table.principal[index]
        is_near = abs(running[stop] - running[start] - figure) <= slack(figure, stop - start)
        is_cheap = len(rows) < _FEW
        return bool((is_near or is_cheap) and table.sums(index, data[start:stop]))

    return [
        any(adds_up(index, *span) for span in ((a, b), (b, c), (0, b), (0, len(data))))
        for index, a, b, c in zip(rows, edges, edges[1:], edges[2:], strict=False)
    ]


def _labels(table: Evidence) -> dict[int, str]:
    """The rows with a telling word among their first cells, unless most rows have the same."""
    sheet, rows, labels = table.sheet, _examined(table), dict[int, str]()
    for at in range(min(len(sheet.headers), _LABEL_COLUMNS)):
        if (cells := sheet.cells(at, rows)).dtype.kind == "O":
            counts = Counter(cell for cell in cells.tolist() if isinstance(cell, str))
            words = {c for c, n in counts.items() if 2 * n <= len(rows) and names_a_total(c)}
            labels |= {int(row): c for row, c in zip(rows, cells, strict=True) if c in words}
    return dict(sorted(labels.items()))


def _examined(table: Evidence) -> Integers:
    """Of a long table, the rows at each end and the largest."""
    rows = np.arange(len(table.sheet))
    if len(rows) <= 3 * MOST_EXAMINED:
        return rows
    largest = np.argpartition(table.principal, -MOST_EXAMINED)[-MOST_EXAMINED:]
    return np.unique(np.concatenate([rows[:MOST_EXAMINED], rows[-MOST_EXAMINED:], largest]))


def names_a_total(label: str) -> bool:
    text = plain(label[:100])
    return bool(_AMONG_WORDS.search(text) or _ALONE.fullmatch(text) or _OF_WHICH.match(text))
