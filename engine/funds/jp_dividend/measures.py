"""What a Japanese fund adds to a valuation: its opening books, the balance sheet, and yields."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from engine.funds.jp_dividend.yields import YIELDS, yield_table
from engine.protocol.book import Supplement
from engine.protocol.estimates import amounts_table
from engine.protocol.exhibits import Unit
from engine.protocol.tables import Table
from engine.valuation.estimators import mean_and_error

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.funds.jp_dividend.book import JapaneseBook
    from engine.valuation.workers import Workers


def measures(book: JapaneseBook, valuation: Valuation, workers: Workers) -> Supplement:
    fund, paths = valuation.fund, valuation.paths
    left = valuation.assets - valuation.surplus - paths["bel"] - paths["taxes"]
    pvfp, error = mean_and_error(left.to_numpy(), fund.scenarios.paired)
    figures = {
        "pvfp_balance_sheet": pvfp,
        "pvfp_balance_sheet_se": error,
        "book_liabilities": sum(book.liabilities.values()),
        "liability_only": book.yields is not None,
    }
    tables = [_balance_sheet(valuation, pvfp, error), _opening_books(book, valuation.surplus)]
    if book.store_yields:
        units: dict[str, Unit] = dict.fromkeys((*YIELDS, "ten_year_rate"), "rate")
        note = "For the key `yields` of a liability-only run. Scenario 0 is the certain one."
        frame = yield_table(fund, workers)
        tables.append(Table("yields", "Yields by scenario", frame, units, note, detail=True))
    return Supplement(figures, tuple(tables))


def _balance_sheet(valuation: Valuation, pvfp: float, error: float) -> Table:
    rows = [
        ("Assets at market value, less own funds", valuation.assets - valuation.surplus, None),
        ("  less the best estimate", *valuation.estimate("bel")),
        ("  less taxes", *valuation.estimate("taxes")),
        ("PVFP", pvfp, error),
    ]
    note = "It differs from the PVFP of distributed profits by the scenarios' sampling error."
    return amounts_table("balance_sheet", "PVFP by the balance-sheet approach", rows, note)


def _opening_books(book: JapaneseBook, surplus: float) -> Table:
    items = book.liabilities | {"own funds": surplus, "assets": book.assets.book_value}
    frame = pd.DataFrame({"item": map(str.capitalize, items), "book_value": items.values()})
    return Table("opening_books", "Opening books", frame, {"book_value": "money"})
