"""What a reader asks of a table: its columns, each with a kind, a default and bounds."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from engine.files.cells import Cells
from rulelang.arrays import Flags
from rulelang.diagnostics import Diagnostic

Kind = Literal["number", "whole", "rate", "date", "text", "flag", "any"]


class _Required(enum.Enum):
    REQUIRED = enum.auto()


REQUIRED = _Required.REQUIRED


class Telltale(NamedTuple):
    """Words which, in a column that is not read, show that the table is misunderstood."""

    words: str
    """A regular expression, for text in lower case."""
    consequence: str
    is_mended: bool = True
    """Whether it is mended by giving the column to which these words belong."""


@frozen
class Column:
    """A column to read. The kind `any` is a number, a percentage or a flag, as a float.

    `default` fills an absent column and empty cells. With None they are NaN (so whole numbers and
    flags come as floats), NaT or "". A bare rate beyond 100% is refused unless `high` allows it.
    """

    is_own: ClassVar[bool] = False

    name: str
    kind: Kind = "number"
    default: Any = REQUIRED
    low: float | None = field(default=None, kw_only=True)
    high: float | None = field(default=None, kw_only=True)
    unique: bool = field(default=False, kw_only=True)
    aliases: tuple[str, ...] = field(default=(), kw_only=True)
    """Other headers under which the column is recognised."""
    adds_up: bool = field(kw_only=True)
    """Whether it holds amounts or counts, which have a total. By default, any unbounded number."""
    in_years: bool = field(kw_only=True)
    """Whether a cell may say so, as in `65 ans`. By default, an age, a seniority or a term."""
    open_ended: bool = field(default=False, kw_only=True)
    """Whether the last may stand for all later ones, as in `110+`."""
    since: Column | None = field(default=None, kw_only=True)
    """A column of dates that can stand for it, by the years from each to the valuation date."""
    per_hundred: bool = field(default=False, kw_only=True)
    """Whether it is quoted per 100, as a bond's price is, so that `97%` is 97."""
    unless: tuple[str, ...] = field(default=(), kw_only=True)
    """The columns of which any one makes it needless."""
    near: tuple[int, int] | None = field(default=None, kw_only=True)
    """For dates: the years, counted from the valuation's, that two digits can stand for."""
    or_words: bool = field(default=False, kw_only=True)
    """Whether it is read as text if it has words among its figures. No cell may then be empty,
    unless its default is None."""
    refuses_rates: bool = field(default=False, kw_only=True)
    """Whether a cell in per cent is an error, as in an amount that a share could be taken for."""
    is_late: bool = field(default=False, kw_only=True)
    """Whether tables from before it was read may have its header for something else. Unless the
    settings name it, a fault in it is then a warning, and it takes its default."""
    extensible: bool = field(default=False, kw_only=True)
    """Whether a table that has it may have the user's own columns too."""
    dash_is_blank: bool = field(default=False, kw_only=True)
    telltale: Telltale | None = field(default=None, kw_only=True)

    @adds_up.default
    def _is_amount(self) -> bool:
        return self.kind == "number" and self.high is None

    @in_years.default
    def _is_duration(self) -> bool:
        return self.name in ("age", "seniority", "term") or self.name.endswith("_term")

    @property
    def is_money(self) -> bool:
        """Bonds count their `units`, but those of a policy are its fund."""
        is_count = self.name == "count" or (self.name == "units" and not self.required)
        return self.adds_up and not is_count

    @property
    def holds_figures(self) -> bool:
        return self.kind not in ("text", "flag")

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def defaults(self, count: int) -> Cells:
        if self.kind == "text":
            return np.full(count, self.default or "", dtype=object)
        if self.kind == "date":
            return np.full(count, self.default, dtype="datetime64[D]")
        if self.default is None:
            return np.full(count, np.nan)
        return np.full(count, self.default, dtype=self.number_type)

    @property
    def number_type(self) -> type:
        exact = {"whole": np.int64, "flag": np.bool_}
        return np.float64 if self.default is None else exact.get(self.kind, np.float64)


@frozen
class OwnColumn(Column):
    """A column that the user adds to a model's. It is required if the rules declare it."""

    is_own: ClassVar[bool] = True

    words: tuple[str, ...] = field(default=(), kw_only=True)
    """Those of a category."""
    in_model: str = field(default="", kw_only=True, eq=False)
    """The model's column that gives its values, if the model reads it too."""
    declaration: str = field(default="", kw_only=True, eq=False)
    """A note that says where and how the rules declare it."""
    is_opening: bool = field(default=False, kw_only=True)
    """Whether it opens a provision by model point. It is then declared, though not required."""

    @property
    def is_declared(self) -> bool:
        return self.required or self.is_opening

    @property
    def supplier(self) -> str:
        """The name under which a table has its values."""
        return self.in_model or self.name

    def excludes(self, values: ArrayLike) -> Flags:
        """Which of these are outside its range."""
        low = -np.inf if self.low is None else self.low
        high = np.inf if self.high is None else self.high
        return np.asarray(np.less(values, low) | np.greater(values, high))

    def cited_in(self, found: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
        """The diagnostics, with its declaration under the first error."""
        notes = [self.declaration]
        for each in found:
            is_cited = notes and each.severity == "error"
            yield evolve(each, notes=(*each.notes, notes.pop())) if is_cited else each
