"""Corporate tax, with losses carried forward."""

from __future__ import annotations

from rulelang.arrays import Record
from rulelang.backends.jit import part


@part
def charge_tax(books: Record, s: int, profit: float, rate: float) -> float:
    """A loss earns no refund, but waits in the row `books.tax_losses` for later profits."""
    taxable: float = profit - books.tax_losses[s]
    books.tax_losses[s] = max(-taxable, 0.0)
    return rate * max(taxable, 0.0)
