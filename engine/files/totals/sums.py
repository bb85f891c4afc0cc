"""The search by sum, which needs no language.

It looks for rows whose amounts are those of all the rows since the last such. One is a total if it
leaves cells empty, if its figures are too long to agree by chance, or if such rows account for the
whole table and have nothing but sums in them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from engine.files.layout import MOST_NAMED
from engine.files.totals.evidence import MOST_EXAMINED, Evidence, Total, slack
from rulelang.arrays import Integers

_TELLING_DIGITS = 5
_FIRST_WINDOW = 64
_SHORT_TABLE, _LARGEST_GROUP = 300, 12
_UNLIKELY, _CENT = 0.03, 0.01


def summing_totals(table: Evidence, order: Integers) -> Iterator[Total]:
    """Among some rows, taken down the table or up it."""
    chain = _subtotals(table, order)
    data = np.delete(order, [end for _, end in chain])
    if len(chain) > 1 and chain[-1][1] == len(order) - 2 and table.sums(order[-1], data[:-1]):
        yield Total(int(order[-1]), "it is the sum of the subtotals", adds_up=True)
        order, data = order[:-1], data[:-1]
    elif len(order) > 2 and table.sums(order[-1], order[:-1]):
        chain, data = [(0, len(order) - 1)], order[:-1]
    if not chain:
        return
    ends, covers = order[[end for _, end in chain]], chain[-1][1] == len(order) - 1
    gaps, bare = table.have_gaps(ends, data), table.have_only_amounts(ends)
    for n, (start, end) in enumerate(chain):
        index, rows = int(order[end]), order[start:end]
        matched = table.sums(index, rows)
        is_repeated = len(matched) > 1 or len(rows) > 2 or len(chain) > 1
        is_long = max(map(_significant_digits, matched)) >= _TELLING_DIGITS
        is_exact = is_long and not _are_simple_shares(table, index, rows)
        is_sure = (
            gaps[n]
            or (covers and bare[n] and is_repeated)
            or (is_exact and (covers or is_repeated))
        )
        if is_sure or is_exact or (covers and (bare[n] or len(rows) > 2)):
            yield Total(index, _sum_of(table, rows), bool(is_sure), adds_up=True)


def _subtotals(table: Evidence, order: Integers) -> list[tuple[int, int]]:
    """Where in `order` each of the first runs of rows starts, and where its sum stands."""
    amounts = table.principal[order]
    chain, start, window = list[tuple[int, int]](), 0, _FIRST_WINDOW
    while start < len(order) - 2 and len(chain) < MOST_EXAMINED:
        run = amounts[start : start + window]
        counts, figures = np.arange(2, len(run)), run[2:]
        near = np.abs(np.cumsum(run)[1:-1] - figures) <= slack(figures, counts)
        ends = (start + counts[near & (figures != 0)][:MOST_NAMED]).tolist()
        end = next((e for e in ends if table.sums(order[e], order[start:e])), None)
        if end is not None:
            chain.append((start, end))
            start, window = end + 1, _FIRST_WINDOW
        elif start + window >= len(order):
            break
        else:
            window *= 16
    return chain


def _significant_digits(figure: float) -> int:
    return len(f"{abs(figure):.11e}".partition("e")[0].replace(".", "").rstrip("0"))


def local_totals(table: Evidence, order: Integers) -> Iterator[Total]:
    """In a short table, rows that add up the few before them, such as the head of a group.

    There are many such sums to try, so each is weighed by the chance that one would agree anyway.
    """
    if len(order) > _SHORT_TABLE:
        return
    tried = len(order) * min(len(order), _LARGEST_GROUP)
    running = np.append(0, np.cumsum(amounts := table.principal[order]))
    for size in range(2, _LARGEST_GROUP + 1):
        figures, sums = amounts[size:], running[size:-1] - running[: -size - 1]
        for end in np.flatnonzero(
            (np.abs(sums - figures) <= slack(figures, size)) & (figures != 0)
        ):
            index, rows = int(order[end + size]), order[end : end + size]
            matched = table.sums(index, rows)
            expected = tried * math.prod(_resolution(each, size) / abs(each) for each in matched)
            if matched and table.heads(index, rows):
                yield Total(index, f"{_sum_of(table, rows)}, which are indented", adds_up=True)
            elif expected < _UNLIKELY and not _are_simple_shares(table, index, rows):
                yield Total(index, _sum_of(table, rows), expected < _UNLIKELY**3, adds_up=True)


def _are_simple_shares(table: Evidence, index: int, rows: Integers) -> bool:
    """Whether in some column they are as 10% and 20% are to 30%, which add up on any base."""

    def is_simple(part: float, whole: float) -> bool:
        if abs(part) > 100 * abs(whole):
            return False
        share = Fraction(part / whole).limit_denominator(100)
        return abs(part - float(share) * whole) <= _CENT + 1e-9 * abs(whole)

    return any(
        each[index] and all(is_simple(part, each[index]) for part in each[rows[:_LARGEST_GROUP]])
        for each in table.amounts
        if each is table.principal or _significant_digits(each[index]) >= _TELLING_DIGITS
    )


def _sum_of(table: Evidence, rows: Integers) -> str:
    return "it is the sum of rows {} to {}".format(*sorted(table.sheet.keep(rows[[0, -1]]).rows))


def _resolution(figure: float, count: int) -> float:
    """The width within which another figure would pass for it: more, if it is round."""
    last_digit = 10.0 ** (math.floor(math.log10(abs(figure))) + 1 - _significant_digits(figure))
    return max(last_digit, 2 * float(slack(figure, count)))
