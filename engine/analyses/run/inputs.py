"""How a fund's files were understood: the result of `check`, and the appendix of `run`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from attrs import asdict, evolve, frozen

from engine.files.dates import year_just_ended
from engine.files.layout import list_rows
from engine.files.readings import ColumnReading, FileDate, TableReading
from engine.output.reported import Reported, header_of
from engine.protocol.components import Components
from engine.valuation.fund import Fund
from rulelang.diagnostics import Diagnostic, InputError, Log

if TYPE_CHECKING:
    from engine.output.report import Report

_ROUNDING = 1e-9
_AGE = 65


@frozen(eq=False, repr=False)
class FundCheck(Reported):
    """A fund as it was read, and not projected.

    `tables`, `columns`, `mortality` and `balance_sheet` are frames, and `diagnostics` the warnings.
    """

    fund: Fund

    def __repr__(self) -> str:
        return f"<FundCheck of {self.fund.name!r}>"

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return self.fund.warnings

    @property
    def readings(self) -> list[tuple[TableReading, str]]:
        """Each table of the fund and of its market fund, with the date that its file carries."""
        market = self.fund.market
        return [*_readings(self.fund, ""), *(_readings(market, "market_fund.") if market else ())]

    @property
    def tables(self) -> pd.DataFrame:
        """For each: its file, its date if it has one, and the rows and columns left out."""
        rows = [
            (
                *(each.key, each.name, day, each.kept),
                *(sum(d.count for d in each.dropped), reasons(each), ", ".join(each.ignored)),
            )
            for each, day in self.readings
        ]
        names = ["table", "file", "date", "kept", "dropped", "reasons", "columns_ignored"]
        return pd.DataFrame(rows, columns=names)

    @property
    def columns(self) -> pd.DataFrame:
        """For each: where it came from, its unit, its range, its total, and its empty cells."""
        rows = [(each.key, *column_row(c)) for each, _ in self.readings for c in each.columns]
        return pd.DataFrame(rows, columns=["table", *COLUMN_HEADINGS])

    @property
    def mortality(self) -> pd.DataFrame:
        """Each table, who follows it, and as a check the rate that it gives next year at 65."""
        decrements, rows = self._components.decrements, []
        for table, points in decrements.mortality if decrements else ():
            born, rate = year_just_ended(self.fund.settings.valuation_date) - _AGE, np.nan
            with suppress(InputError):
                rate = float(table.rates(_AGE, born, Log()))
            rows.append((_from_here(table.name, self.fund), table.description, len(points), rate))
        return pd.DataFrame(rows, columns=["table", "read_as", "model_points", "rate_at_65"])

    @property
    def balance_sheet(self) -> pd.DataFrame:
        """Assets at both values, and liabilities under the one that they stand against."""
        assets = self._assets()
        total = sum(assets.values(), np.zeros(2))
        rows = [("asset", name, *values) for name, values in assets.items()]
        rows += [("asset", "total", *total)] * bool(rows)
        if liabilities := self.fund.book.opening_liabilities:
            is_basis = np.array([False, True]) == liabilities.at_market_value
            worth = float(total[is_basis][0])
            amounts = {n: x for n, x in liabilities.amounts.items() if abs(x) > _ROUNDING * worth}
            amounts |= {liabilities.rest: worth - sum(amounts.values()), "total": worth}
            rows += [("liability", n, *np.where(is_basis, x, np.nan)) for n, x in amounts.items()]
        return pd.DataFrame(rows, columns=["side", "item", "book_value", "market_value"])

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang check --json` prints for it, under `funds`."""
        return {
            **header_of(self.fund),
            "valuation_date": str(self.fund.settings.valuation_date),
            "tables": [asdict(each) | {"date": day or None} for each, day in self.readings],
            "mortality": self.mortality.to_dict("records"),
            "balance_sheet": self.balance_sheet.to_dict("records"),
        }

    def report(self) -> Report:
        from engine.analyses.run.inputs_report import check_report

        return check_report(self)

    @property
    def _components(self) -> Components:
        held = self.fund.book.components
        return held if isinstance(held, Components) else Components()

    def _assets(self) -> dict[str, Any]:
        """The book value and the market value of each class that the fund holds."""
        held, curve = self._components.assets, self.fund.scenarios.curve
        bonds = [each.bonds for each in held]
        classes = {
            "bonds": [(b.book_values.sum(), b.market_values(curve).sum()) for b in bonds],
            "equities": [(a.equities.book_value, a.equities.market_value) for a in held],
            "property": [(a.real_estate.book_value, a.real_estate.market_value) for a in held],
            "cash": [(a.cash, a.cash) for a in held],
        }
        return {name: np.sum(each, axis=0) for name, each in classes.items() if np.any(each)}


COLUMN_HEADINGS = ("column", "source", "unit", "values", "total", "empty")


def column_row(column: ColumnReading) -> tuple[str, str, str, str, float, int]:
    """Its cells under `COLUMN_HEADINGS`."""

    def shown(value: float | str) -> str:
        if isinstance(value, str):
            return value
        return f"{value * 100:.6g}%" if column.is_rate else f"{value:{',' * (value > 9999)}.10g}"

    ends = dict.fromkeys(shown(end) for end in (column.lowest, column.highest) if end is not None)
    values = " to ".join(ends) or ", ".join(column.words)
    total = np.nan if column.total is None else column.total
    return column.name, column.source, column.unit, values, total, column.empty


def reasons(table: TableReading) -> str:
    """Which rows were dropped, and why."""
    return "; ".join(f"{list_rows(each.rows, each.count)}: {each.reason}" for each in table.dropped)


def _readings(fund: Fund, prefix: str) -> Iterator[tuple[TableReading, str]]:
    dates = {each.name: str(each) for each in fund.readings[::-1] if isinstance(each, FileDate)}
    for each in dict.fromkeys(fund.readings):
        if isinstance(each, TableReading):
            named = evolve(each, key=prefix + each.key, name=_from_here(each.name, fund))
            yield named, dates.get(each.name, "")


def _from_here(name: str, fund: Fund) -> str:
    """A file's name as the fund file gives it, so that a report tells of no other folder."""
    return name.removeprefix(str(fund.settings.origin.folder / "_")[:-1])
