"""The shared parts of a book, which is where stresses and capital shocks reach it."""

from __future__ import annotations

from collections.abc import Callable

from attrs import evolve, frozen

from engine.components.assets.holdings import Assets
from engine.components.decrements import Decrements, DecrementShock
from engine.components.expenses import Expenses
from engine.components.model_points import ModelPoints


@frozen(eq=False, kw_only=True)
class Components:
    """The shared parts that a book holds. What it leaves out, it is taken not to have.

    A shock changes each of `assets` and of `expenses` alike, and keeps their order.

    >>> Components(expenses=(Expenses(per_policy=30),), tax_rate=0.25).decrements is None
    True
    """

    assets: tuple[Assets, ...] = ()
    policies: ModelPoints | None = None
    """They carry the decrements, and are read from the key `policies` of the fund file."""
    expenses: tuple[Expenses, ...] = ()
    tax_rate: float | None = None
    """On the shareholders' profits, if known. It is no subject of any shock."""

    @property
    def decrements(self) -> Decrements | None:
        return self.policies.decrements if self.policies else None

    def with_assets(self, change: Callable[[Assets], Assets]) -> Components:
        return evolve(self, assets=tuple(map(change, self.assets)))

    def with_expenses(self, change: Callable[[Expenses], Expenses]) -> Components:
        return evolve(self, expenses=tuple(map(change, self.expenses)))

    def with_shock(self, shock: DecrementShock) -> Components:
        """With one more shock to deaths and lapses."""
        if self.policies is None:
            return self
        decrements = self.policies.decrements
        shocked = evolve(decrements, shocks=(*decrements.shocks, shock))
        return evolve(self, policies=evolve(self.policies, decrements=shocked))
