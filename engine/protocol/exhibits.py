"""What a page shows beside its tables. These hold data only: `charts` and `page` draw them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from attrs import field, frozen

from rulelang.diagnostics import Span

if TYPE_CHECKING:
    import pandas as pd

Unit = Literal["money", "rate", "number", "flag", "count", "scientific"]


@frozen(eq=False)
class Exhibit:
    title: str
    note: str = field(default="", kw_only=True)
    after: str = field(default="", kw_only=True)
    """The name of the table that it follows. Without one, it comes before them all."""


@frozen(eq=False)
class Chart(Exhibit):
    unit: Unit = field(default="money", kw_only=True)
    axis: str = field(default="", kw_only=True)
    """What the figures are."""


@frozen(eq=False)
class Fan(Chart):
    quantiles: pd.DataFrame
    """By year, as in `Valuation.quantiles`."""
    mean: pd.Series


@frozen(eq=False)
class Lines(Chart):
    frame: pd.DataFrame
    """A line for each column, along the index."""


@frozen(eq=False)
class Stack(Chart):
    frame: pd.DataFrame
    """A bar for each row, in parts."""


@frozen(eq=False)
class RankedBars(Chart):
    values: pd.Series
    errors: Sequence[float] | None = None
    """Half the length of each whisker."""


@frozen(eq=False)
class Tornado(Chart):
    ends: pd.DataFrame
    """Two columns of changes, by label. The widest is drawn first."""


@frozen(eq=False)
class HeatMap(Chart):
    grid: pd.DataFrame


@frozen(eq=False)
class Bridge(Chart):
    start: tuple[str, float]
    steps: pd.Series
    end: tuple[str, float]


@frozen(eq=False)
class Histogram(Chart):
    values: pd.Series
    marks: Mapping[str, float] = field(factory=dict)


@frozen(eq=False)
class Agreement(Chart):
    frame: pd.DataFrame
    """Two columns that should be equal, one on each axis."""


@frozen
class BranchShare:
    span: Span
    label: str
    share: float


@frozen(eq=False)
class Listing(Exhibit):
    statements: Mapping[Span, Sequence[BranchShare]]
    """Each is coloured by how often its outcomes counted."""


@frozen(eq=False)
class SideBySide(Exhibit):
    headings: tuple[str, str]
    rows: Sequence[tuple[str, str, str]]
    """A remark, the old text and the new."""
