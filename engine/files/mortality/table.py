"""A mortality table, and the rate that it gives to a life."""

from __future__ import annotations

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from engine.files.mortality.improvement import Improvement
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, Place, refusal


@frozen(eq=False)
class Mortality:
    name: str
    first_age: int
    first_year: int
    qx: Floats = field(repr=False)
    """By year and age. NaN before a year's first age; the last column is all 1."""
    by_calendar_year: bool = field(default=False, kw_only=True)
    """If not, the years are those of birth. A table with one row serves all alike."""
    select: Floats | None = field(default=None, kw_only=True, repr=False)
    """By attained age from 0, and by completed years since issue. NaN where there is none."""
    select_factors: tuple[float, ...] = field(default=(), kw_only=True)
    improvement: Improvement | None = field(default=None, kw_only=True)
    description: str = field(default="", kw_only=True)
    """How it was understood."""

    @property
    def by_generation(self) -> bool:
        return len(self.qx) > 1 and not self.by_calendar_year

    @property
    def select_period(self) -> int:
        return len(self.select_factors) if self.select is None else self.select.shape[1]

    def rates(
        self,
        ages: ArrayLike,
        birth_years: ArrayLike,
        log: Log | None = None,
        *,
        years: ArrayLike | None = None,
        seniorities: ArrayLike | None = None,
    ) -> Floats:
        """The probability of dying within the year, at each age in completed years.

        `years` are the calendar years of those deaths: by default, each follows the birthday's.
        Without `seniorities`, rates are ultimate. A year of birth beyond the table's is an error
        or, given a `log` to warn in, the nearest.
        """
        age, born = np.broadcast_arrays(np.floor(ages).astype(np.int64), np.floor(birth_years))
        year = born + age + 1 if years is None else np.broadcast_to(years, age.shape)
        column = age - self.first_age
        rows = self._rows(year if self.by_calendar_year else born, log)
        table = self.qx[rows, np.clip(column, 0, self.qx.shape[1] - 1)]
        rates = table = np.where(column < 0, np.nan, table)
        if seniorities is not None and self.select_period:
            rates = self._selected(rates, age, np.broadcast_to(seniorities, age.shape), log)
        if (unknown := np.isnan(rates)).any():
            whose = f" for those born in {born[unknown][0]:.0f}" if self.by_generation else ""
            message = f"this mortality table has no rate at age {age[unknown][0]:.0f}{whose}"
            raise refusal(message, Place(self.name), f"it is read as {self.description}")
        if self.improvement:
            rates = np.minimum(rates * self.improvement.factors(age, year.astype(np.int64)), 1.0)
        return np.where(table == 1, 1.0, rates)

    def _rows(self, years: Floats, log: Log | None) -> Integers:
        first, last = self.first_year, self.first_year + len(self.qx) - 1
        nearest = np.clip(years, first, last)
        if self.by_generation and (outside := years[nearest != years]).size:
            message = (
                f"this table is for those born from {first} to {last}, not in {outside[0]:.0f}"
            )
            if log is None:
                raise refusal(message, Place(self.name))
            log.warn(message, Place(self.name), "the nearest generation is used")
        return nearest.astype(np.int64) - first

    def _selected(
        self, rates: Floats, age: Integers, seniority: Integers, log: Log | None
    ) -> Floats:
        within, duration = (
            seniority < self.select_period,
            np.minimum(seniority, self.select_period - 1),
        )
        if self.select is None:
            return np.minimum(
                rates * np.where(within, np.take(self.select_factors, duration), 1), 1
            )
        select = self.select[np.clip(age, 0, len(self.select) - 1), duration]
        if log is not None and (lacking := within & np.isnan(select) & (rates < 1)).any():
            message = (
                f"this table has no select rate for issue at age {(age - seniority)[lacking][0]}"
            )
            log.warn(message, Place(self.name), "the ultimate rate is used")
        return np.where(within & ~np.isnan(select), select, rates)
