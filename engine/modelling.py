"""What the book of a fund model in another package is built from. docs/extending.md shows how."""

from engine.components.assets.holdings import Assets, AssetSettings, read_assets
from engine.components.assets.pools import Pool
from engine.components.decrements import Decrements, DecrementSettings
from engine.components.expenses import Expenses
from engine.components.ledger import Accounts, Flow, Series
from engine.components.model_points import ModelPoints, policy_columns
from engine.components.run_off import PolicyRunOff
from engine.files.columns import Column
from engine.files.settings import Rate, setting
from engine.files.source import TableSource
from engine.files.tables import read_table
from engine.protocol.book import Book, Liabilities, Subfund, Supplement
from engine.protocol.components import Components
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook, PolicySettings
from engine.protocol.projector import Projector
from engine.protocol.settings.fund import FundSettings
from engine.protocol.tables import Table
from engine.protocol.year_end import YearEnd
from rulelang.backends.layout import fixed_inputs, in_blocks

__all__ = [
    "Accounts",
    "AssetSettings",
    "Assets",
    "Book",
    "Column",
    "Components",
    "DecrementSettings",
    "Decrements",
    "Expenses",
    "Flow",
    "FundSettings",
    "Grouping",
    "Liabilities",
    "ModelPoints",
    "PolicyBook",
    "PolicyRunOff",
    "PolicySettings",
    "Pool",
    "Projector",
    "Rate",
    "Series",
    "Subfund",
    "Supplement",
    "Table",
    "TableSource",
    "YearEnd",
    "fixed_inputs",
    "in_blocks",
    "policy_columns",
    "read_assets",
    "read_table",
    "setting",
]
