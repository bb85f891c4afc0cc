"""What a fund file says about a mortality table."""

from __future__ import annotations

from typing import ClassVar, Literal, TypeAlias

from attrs import asdict, fields_dict, frozen

from engine.files.settings import Rate, setting
from engine.files.source import TableSource
from rulelang.diagnostics import refusal

FIRST_YEAR, LAST_YEAR = 1700, 2300

Years = Literal["birth", "calendar"]


@frozen(kw_only=True)
class MortalityTable(TableSource):
    """A file, a frame or a pymort number, with the keys that only mortality has."""

    DESCRIPTION: ClassVar[str] = "a file name in quotes or a table with `file` or `number`"
    TELLING_KEYS: ClassVar[frozenset[str]] = frozenset({"number", *fields_dict(TableSource)})

    number: int | None = None
    part: int | None = setting(None, low=1)
    """Which of the tables in one XTbML file."""
    years: Years | None = None
    """What the years of a table by age and year are."""
    zeros: Literal["padding", "rates"] | None = None
    """What zeros are, before the first rate and after the last. By default they are padding."""
    one_cause: bool = False
    """Whether a table of one cause of death is meant, as for an accident cover."""
    select: bool | tuple[str, ...] | None = None
    """Whether to use the select rates; or their headers, from the first policy year on."""
    select_by: Literal["issue", "attained"] | None = None
    """Which age the rows of a file with select columns are by."""
    select_factors: tuple[float, ...] = setting((), low=0, high=10)
    improvement: Rate | int | TableSource | None = None
    base_year: int | None = setting(None, low=FIRST_YEAR, high=LAST_YEAR)
    """The calendar year of the rates, from which they improve."""

    def __attrs_post_init__(self) -> None:
        if self.number is None:
            TableSource.__attrs_post_init__(self)
        elif self.file is not None or self.frame is not None:
            raise refusal("give a table a `file` or a `number`, not both", self.origin.place())
        if (self.improvement is None) != (self.base_year is None):
            note = "`base_year` is the calendar year of the table's rates, from which they improve"
            raise refusal("`improvement` and `base_year` go together", self.origin.place(), note)
        if self.select and self.select_factors:
            raise refusal("give `select` or `select_factors`, not both", self.origin.place())

    @classmethod
    def of(cls, table: object) -> MortalityTable:
        if isinstance(table, cls):
            return table
        if isinstance(table, int):
            return cls(number=table)
        return cls(**asdict(TableSource.of(table), recurse=False))

    @property
    def name(self) -> str:
        return super().name if self.number is None else f"mortality table {self.number}"

    def with_key(self, setting: str) -> str:
        """How to write one more setting for this table, for a note."""
        if self.number is None or len(self.origin.values) > 1:
            return f"give the table `{setting}`"
        return f"write the table as `{{ number = {self.number}, {setting} }}`"


MortalitySource: TypeAlias = int | MortalityTable | TableSource
"""The annotation of a setting that is a pymort id or a table."""
