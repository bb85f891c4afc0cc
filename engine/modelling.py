"""What the book of a fund model in another package is built from. docs/extending.md shows how."""

from engine.files.settings import Rate, setting
from engine.files.source import TableSource
from engine.files.tables import Column, read_table
from engine.protocol.book import Book, FundSettings, Projector, Supplement
from engine.components.ledger import Accounts, Flow, Series
from engine.output.report import Table
from rulelang.backends.layout import fixed_inputs, in_blocks

__all__ = [
    "Accounts",
    "Book",
    "Column",
    "Flow",
    "FundSettings",
    "Projector",
    "Rate",
    "Series",
    "Supplement",
    "Table",
    "TableSource",
    "fixed_inputs",
    "in_blocks",
    "read_table",
    "setting",
]
