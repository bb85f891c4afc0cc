"""A book whose expenses outrun consumer prices, while its rules read inflation as it is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

from attrs import frozen

from engine.protocol.book import Book, Projector
from engine.components.ledger import Accounts, Ledger
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Paths
from engine.scenarios.shifts import inflated
from rulelang.backends.history import Known
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import Log, refusal


@frozen(eq=False)
class InflatedBook(Book):
    """Projectors read the price index only to index expenses, so they are shown a steeper one."""

    book: Book
    points: float

    @classmethod
    def read(cls, settings: Any, curve: Curve, log: Log) -> Self:
        raise refusal("the fund has been changed since its files were read")

    @property
    def accounts(self) -> Accounts:  # type: ignore[override]
        return self.book.accounts

    @property
    def policy_names(self) -> Sequence[str]:
        return self.book.policy_names

    @property
    def indices(self) -> Sequence[str]:
        return self.book.indices

    @property
    def history(self) -> Known:
        return self.book.history

    def projector(self, curve: Curve, years: int) -> Projector:
        return _InflatedProjector(self.book.projector(curve, years), self.points)


class _InflatedProjector(Projector):
    def __init__(self, inner: Projector, points: float) -> None:
        self._inner, self._points = inner, points
        self.assets, self.surplus = inner.assets, inner.surplus
        self.terms, self.fixed = inner.terms, inner.fixed

    def open(self, space: Workspace) -> Any:
        return self._inner.open(space)

    def advance(
        self, state: Any, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        steeper = paths._replace(price_index=inflated(paths.price_index, self._points))
        self._inner.advance(state, steeper, space, ledger, first, last)
