"""What every result of the Python API shares: a notebook shows it, and `save` stores it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from engine.output.report import Report
from rulelang.diagnostics import format_count

if TYPE_CHECKING:
    from engine.valuation.fund import Fund


class Reported(ABC):
    """A result that can lay itself out."""

    __slots__ = ()

    @abstractmethod
    def report(self) -> Report:
        """What its command prints and stores.

        An analysis's `report` module reads its results, so a result imports that only here.
        """

    def _repr_html_(self) -> str:
        from engine.output.page import fragment

        return fragment(self.report())


def header_of(fund: Fund) -> dict[str, Any]:
    """What was projected. The JSON of every command that projects begins with it."""
    return {
        "fund": fund.name,
        "model": fund.settings.model,
        "rules": fund.program.title,
        "params": {name: param.value for name, param in fund.program.params.items()},
        "scenarios": fund.count,
        "years": fund.years,
    }


def describe_fund(fund: Fund) -> str:
    sizes = {"model point": len(fund.book.policy_names), "scenario": fund.count, "year": fund.years}
    return f"At {fund.settings.valuation_date}: " + ", ".join(
        format_count(n, w) for w, n in sizes.items()
    )
