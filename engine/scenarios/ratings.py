"""Credit ratings: today's spread of each, and how bonds migrate between them."""

from __future__ import annotations

import re

import numpy as np
from attrs import frozen

from engine.files.cells import normalise_name
from engine.files.columns import Column
from engine.files.tables import InputTable, read_table, reported_to
from engine.scenarios.grades import RATINGS, UNRATED
from engine.scenarios.settings import Credit
from rulelang.arrays import Floats
from rulelang.diagnostics import Log, Place, join_names, refusal

_NAMES_BY_STEP = (
    *("aaa", "aa", "a", "bbb baa", "bb ba", "b", "ccc caa cc ca c d ccc/c cccc caac"),
    "nr wr 9 unrated notrated nonnote",
)
_STEPS = {name: step for step, names in enumerate(_NAMES_BY_STEP) for name in names.split()}
_EXITS = ("d", "default", "defaut", "withdrawn")
_MOST_VOLATILE, _ROUNDING = 0.7, 0.02
_LEAST_SUMS = (0.4, 0.75, 1 - _ROUNDING)
"""Of a row, in a table that has neither, one or both of the columns `D` and `NR`."""
_FROM = Column("rating", "text", unique=True, aliases=("from", "from/to", "notation"))


def credit_step(rating: str) -> int | None:
    """From a step, or a rating in the style of `AA-` or `Baa2`."""
    text = rating.strip()
    if re.fullmatch(r"[0-6]([.,]0)?", text):
        return int(text[0])
    return _STEPS.get(normalise_name(re.sub(r"(?<=[A-Za-z])[-+−123]?u?$", "", text)))


def no_spread_for(step: int) -> str:
    return f"the scenarios have no spread for the rating {RATINGS[step]}"


@frozen(eq=False)
class Ratings:
    """Those that the scenarios have, best first."""

    steps: tuple[int, ...]
    spreads: Floats
    """Today's, over the scenarios' curve."""
    migration: Floats
    """[from, to]: yearly intensities. Each row adds up to 0."""
    term: int
    """Of the bonds whose spreads those are."""
    place: Place

    @property
    def names(self) -> list[str]:
        return [RATINGS[step] for step in self.steps]


def read_ratings(credit: Credit, illiquidity_premium: float, log: Log) -> Ratings | None:
    at, spreads = credit.origin, dict[int, float]()
    if not credit.ratings:
        if credit.migration:
            raise refusal("`migration` needs the spreads of the `ratings`", at.place("migration"))
        return None
    if not credit.spread:
        note = "each rating's spread moves in the same proportion as this one"
        raise refusal("with `ratings`, `spread` must be above 0", at.place("spread"), note)
    if credit.volatility > _MOST_VOLATILE * credit.spread:
        message = "the spreads of the ratings move less than this, as they cannot fall below 0"
        note = f"the volatility holds up to about {_MOST_VOLATILE:.0%} of `spread`"
        log.warn(message, at.place("volatility"), note)
    for name, spread in credit.ratings.items():
        step, place = credit_step(name), at.place("ratings", name)
        if step is None or step == UNRATED:
            raise refusal(f"`{name}` is no rating", place, f"they are {join_names(RATINGS)}")
        if step in spreads:
            raise refusal(f"`{name}` is a second spread for the rating {RATINGS[step]}", place)
        spreads[step] = spread - illiquidity_premium
    steps, migration = tuple(sorted(spreads)), np.zeros((len(spreads), len(spreads)))
    if credit.migration:
        with reported_to(log) as own:
            table = read_table(credit.migration, [_FROM], own, others=_is_state)
            migration = _intensities(_chances(table, steps, own))
    in_order = np.array([spreads[step] for step in steps])
    return Ratings(steps, in_order, migration, credit.term, at.place("ratings"))


def _chances(table: InputTable, steps: tuple[int, ...], log: Log) -> Floats:
    """[from, to] within a year, for a bond that keeps one of the ratings `steps`."""
    rows = _positions(table["rating"].tolist(), steps, "row", table.place())
    columns = _positions(list(table.others), steps, "column", table.place())
    figures = np.nan_to_num(np.array([table[header] for header in table.others]).T)
    figures /= 100.0 if np.median(figures.sum(axis=1)) > 2 else 1.0
    sums, down = figures.sum(axis=1), figures.sum(axis=0)
    if np.allclose(down[columns], 1, atol=_ROUNDING) and not np.allclose(
        sums[rows], 1, atol=_ROUNDING
    ):
        note = "a row is the rating at the year's start: give the table `transpose = true`"
        raise refusal("this table's columns come to 100%, and its rows do not", table.place(), note)
    least = _LEAST_SUMS[min(len(table.others) - len(steps), 2)]
    for row, column in zip(rows, columns, strict=True):
        if figures[row].min() < 0 or not least <= sums[row] <= 1 + _ROUNDING:
            message = f"this row's chances come to {sums[row]:.0%}, or one is negative"
            log.error(message, table.place(row))
        elif (stays := figures[row, column]) < 0.2:
            message = f"a bond of this rating keeps it with a chance of only {stays:.0%}"
            log.error(message, table.place(row), "give the chances over one year, in one unit")
    log.raise_errors()
    chances = figures[np.ix_(rows, columns)]
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _state(name: str) -> int | None:
    return UNRATED if normalise_name(name) in _EXITS else credit_step(name)


def _is_state(header: str) -> bool:
    return _state(header) is not None


def _positions(names: list[str], steps: tuple[int, ...], kind: str, place: Place) -> list[int]:
    found = list(map(_state, names))
    for name, step in zip(names, found, strict=True):
        if step is None:
            note = f"the {kind}s are ratings, with `D` and `NR` if you wish"
            raise refusal(f"the {kind} `{name}` of this migration table is no rating", place, note)
        if step not in (*steps, UNRATED):
            note = "give it one in `ratings`, or take its row and its column out"
            raise refusal(f"the rating `{name}` of this migration table has no spread", place, note)
    for step in steps:
        if (count := found.count(step)) != 1:
            message = f"this migration table has {count} {kind}s for the rating {RATINGS[step]}"
            raise refusal(message, place, "it needs one for each of the `ratings`, without notches")
    return [found.index(step) for step in steps]


def _intensities(chances: Floats) -> Floats:
    """As Jarrow, Lando and Turnbull estimate them: a bond moves at most once in a year."""
    stays = chances.diagonal()
    moves = chances - np.diag(stays)
    leaving = moves.sum(axis=1)
    moves *= (-np.log(stays) / np.where(leaving > 0, leaving, 1.0))[:, np.newaxis]
    return np.asarray(moves - np.diag(moves.sum(axis=1)))
