"""A table of results, as plain data. `engine.output` prints, draws and stores it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from attrs import field, frozen

from engine.protocol.exhibits import Unit

if TYPE_CHECKING:
    import pandas as pd


@frozen
class Table:
    """A table of results, for the terminal, the page and the workbook.

    >>> import pandas as pd
    >>> frame = pd.DataFrame({"item": ["Reserves"], "value": [100.0]})
    >>> Table("books", "Opening books", frame, units={"value": "money"}).figures
    {'value'}
    """

    name: str
    """Of its file and its sheet: lower-case letters and `_`."""
    title: str
    frame: pd.DataFrame
    """Its index is not shown. Column names are kept in stored results, so they never change."""
    units: Mapping[str, Unit] = field(factory=dict)
    """By column. Others are shown as they are."""
    note: str = ""
    detail: bool = False
    """Too long for the terminal: it is only stored."""
    drawn: bool = False
    """An exhibit takes its place on the page."""
    verbatim: bool = False
    """Its columns are names from the rules, which a page must not turn into words."""
    appendix: bool = False
    """It is on the page, but not on the terminal."""
    stored: bool = True
    """If not, it is only shown, and a table of `detail` has its figures."""

    @property
    def figures(self) -> set[str]:
        """The columns that are aligned right."""
        return {*self.units, *self.frame.select_dtypes("number").columns}


def money_units(frame: pd.DataFrame) -> dict[str, Unit]:
    return dict.fromkeys(frame.select_dtypes("float").columns, "money")
