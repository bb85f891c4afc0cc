"""Corporate tax, with losses carried forward."""

from __future__ import annotations

import math
from typing import Protocol

from rulelang.arrays import Record
from rulelang.backends.jit import part


class TaxLaw(Protocol):
    @property
    def corporate_tax(self) -> float: ...
    @property
    def tax_loss_allowance(self) -> float: ...
    @property
    def tax_loss_share(self) -> float: ...


@part
def charge_tax(
    books: Record, s: int, profit: float, rate: float, usable: float = math.inf
) -> float:
    """A loss earns no refund, but waits in the row `books.tax_losses` for later profits.

    No more of those losses than is `usable` is set against this profit.
    """
    used: float = min(books.tax_losses[s], profit, usable)
    books.tax_losses[s] -= used
    return rate * (profit - used)


@part
def charge_capped_tax(books: Record, s: int, profit: float, law: TaxLaw, taxed: float) -> float:
    """Past losses offset a year's profit up to an allowance, and only a share of the rest.

    `taxed` is what has already been taxed in the same year, and has used some of the allowance.
    """
    allowance = max(law.tax_loss_allowance - max(taxed, 0.0), 0.0)
    usable = profit - (1.0 - law.tax_loss_share) * max(profit - allowance, 0.0)
    return charge_tax(books, s, profit, law.corporate_tax, usable)
