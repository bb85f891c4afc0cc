"""Mortality in an ordinary table: long, with a row for each figure, or wide, as a rectangle."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from engine.files.cells import plain
from engine.files.columns import REQUIRED, Column
from engine.files.lattice import OLDEST
from engine.files.matching import some
from engine.files.mortality.figures import Figures, are_survivors
from engine.files.mortality.source import FIRST_YEAR, LAST_YEAR, MortalityTable
from engine.files.tables import OpenTable, open_table
from engine.files.wide import read_wide
from rulelang.diagnostics import Log, Place, refusal

AGE = Column(
    "age",
    "whole",
    low=0,
    high=OLDEST,
    aliases=("x", "alter", "età", "年齢"),
    open_ended=True,
)
YEAR = Column("year", "whole", 0, low=FIRST_YEAR, high=LAST_YEAR, aliases=("année", "jahr", "anno"))
_GENERATION = evolve(
    YEAR,
    name="generation",
    aliases=("gen", "birth_year", "year_of_birth", "année_de_naissance", "geburtsjahr"),
)
_RATES = Column("qx", "rate", None, low=0, high=1, aliases=("q(x)", "q"))
_SURVIVORS = Column("lx", "number", None, low=0, aliases=("l(x)",), adds_up=False)

_OF_BIRTH = re.compile(
    r"birth|born|cohort|g[eé]n[eé]ra[tz]ion|naissance|geburt|jahrgang|jg\.|nascita|生年"
)
_SELECT = re.compile(r"\[x|s[eé]le[ckz][ti]|選択|保険年度|dur(?:ation|[ée]e)? ?\d")
_NO_SELECT = "`select` needs a table by age alone, with `qx`"


def read_layout(source: MortalityTable, data: bytes | None, log: Log) -> Figures:
    year = YEAR if source.years == "calendar" else _GENERATION
    opened = open_table(source, [AGE, year, _RATES, _SURVIVORS], log, data)
    if opened.has(_RATES) or opened.has(_SURVIVORS):
        return _long(opened, source, year, log)
    if source.select:
        raise refusal(_NO_SELECT, source.place("select"))
    if (figures := wide(opened, year, (_RATES, _SURVIVORS))) is None:
        message = "a mortality table needs `age`, and `qx` or `lx`, or a column per year of birth"
        note = 'if a column has another name, give the table `columns = { lx = "its header" }`'
        raise refusal(message, opened.place, note, opened.headers_found)
    if source.years is None and opened.has(AGE) and not _shows_generations(opened, figures):
        log.warn(
            "the columns of this table are read as years of birth",
            opened.place,
            'if that is right, give the table `years = "birth"`; '
            'if they are the years in which deaths were seen, `years = "calendar"`',
        )
    survivors = are_survivors(figures.years, figures.ages, figures.values)
    return evolve(figures, survivors=survivors, by_calendar_year=year is YEAR)


def wide(opened: OpenTable, year: Column, standing_for: Sequence[Column]) -> Figures | None:
    """A row per age and a column per year, or the other way round. None if it is neither."""
    by_age = opened.has(AGE) or not opened.has(year)
    key = AGE if by_age else evolve(year, default=REQUIRED)
    span = range(FIRST_YEAR, LAST_YEAR + 1) if by_age else range(OLDEST + 1)
    if (table := read_wide(opened, key, span, standing_for)) is None:
        return None
    years, ages = (table.across, table.down) if by_age else (table.down, table.across)
    return Figures(table.name, years, ages, table.values, table.place)


def _long(opened: OpenTable, source: MortalityTable, year: Column, log: Log) -> Figures:
    """A row per age, or per year and age. Rates are preferred unless `lx` is mapped."""
    survivors = not opened.has(_RATES) or "lx" in opened.source.columns
    figure = _SURVIVORS if survivors else _RATES
    if source.select is True:
        note = 'name their columns, from the first policy year on: `select = ["q[x]", "q[x-1]+1"]`'
        raise refusal("only XTbML says where its select rates are", source.place("select"), note)
    select = [evolve(_RATES, name=header, aliases=()) for header in source.select or ()]
    if select and (survivors or opened.has(year)):
        raise refusal(_NO_SELECT, source.place("select"))
    if select:
        names = [each.name for each in select]
        opened = evolve(opened, source=opened.source.spread(["qx"], ["qx", *names]))
    years = [evolve(year, default=REQUIRED)] if opened.has(year) else []
    table = opened.read([AGE, *years, figure, *select])
    if absent := [each.name for each in select if not table.has(each.name)]:
        raise refusal(f"{table.name} has no column `{absent[0]}`", source.place("select"))
    if not select:
        _doubt_select_headers(opened, source, table.place(None, figure.name), log)
    step = int(bool(select) and _is_by_issue_age(source))
    rates = np.full((OLDEST + 2 + len(select), len(select)), np.nan)
    for duration, column in enumerate(select):
        rates[table["age"] + step * duration, duration] = table[column.name]
    return Figures(
        table.name,
        table[year.name] if years else np.zeros(len(table), np.int64),
        table["age"] + step * len(select),
        table[figure.name],
        lambda index: table.place(index, figure.name),
        survivors=survivors,
        by_calendar_year=year is YEAR,
        select=np.where(rates > 0, rates, np.nan) if select else None,
    )


def _doubt_select_headers(opened: OpenTable, source: MortalityTable, read: Place, log: Log) -> None:
    """For a table that is read as ultimate, from the column at `read`."""
    unread = [h for h in opened.headers if _SELECT.search(plain(h)) and h != read.column]
    if source.select is None and unread:
        note = "to use them, list their headers in `select`; if not, give `select = false`"
        log.warn(f"the select rates under {some(unread)} are not used", opened.place, note)
    if later := re.search(r"x ?\+ ?(\d+)", plain(str(read.column))):
        message = f"these rates are headed as those of {later[1]} years after the age in their row"
        note = "map `age` to the attained age, or give the select columns in `select`"
        log.warn(message, read, note)


def _is_by_issue_age(source: MortalityTable) -> bool:
    """Printed tables come both ways, and only the actuarial notation tells them apart."""
    headers = plain(" ".join(source.select if isinstance(source.select, tuple) else ()))
    by_issue, by_attained = "[x]+" in headers.replace(" ", ""), "[x-" in headers.replace(" ", "")
    if source.select_by is None and by_issue == by_attained:
        raise refusal(
            "the select rates of a row could be for one age at issue, or for one attained age",
            source.place("select"),
            'give `select_by = "issue"` if a life goes along its row, and then down `qx`',
            'give `select_by = "attained"` if it goes down a row each year',
        )
    return by_issue if source.select_by is None else source.select_by == "issue"


def _shows_generations(opened: OpenTable, figures: Figures) -> bool:
    """A title may say so. And only in such a table does each column start a year younger."""
    if _OF_BIRTH.search(plain(" ".join((*opened.titles, *opened.headers)))):
        return True
    years = np.unique(figures.years)
    given = figures.values > 0
    firsts = [figures.ages[given & (figures.years == y)].min(initial=OLDEST) for y in years[:4]]
    return len(years) == 1 or bool(np.all(np.diff(firsts) == -1))
