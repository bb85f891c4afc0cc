"""The keys and the book of any model with a table of policies."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import field, frozen

from engine.components.assets.holdings import Assets
from engine.files.settings import setting
from engine.files.source import TableSource
from engine.protocol.book import Book, FundSettings
from engine.components.decrements import DecrementSettings
from engine.components.expenses import Expenses
from engine.components.model_points import ModelPoints


@frozen
class Provisions:
    """Of a fund on statutory accounts."""

    own_funds: float = 0.0
    """Shareholders' money held in the fund, which makes the balance sheet balance."""
    tax_losses: float = setting(0.0, low=0)


@frozen(kw_only=True)
class PolicySettings(FundSettings):
    policies: TableSource
    decrements: DecrementSettings
    expenses: Expenses = field(factory=Expenses)


@frozen(eq=False, kw_only=True)
class PolicyBook(Book):
    policies: ModelPoints
    assets: Assets
    expenses: Expenses

    @property
    def policy_names(self) -> Sequence[str]:
        return self.policies.names

    @property
    def indices(self) -> Sequence[str]:
        return [*self.assets.indices, *(["price_index"] if self.expenses.per_policy else [])]
