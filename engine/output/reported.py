"""What every result of the Python API shares: a notebook shows it, and `save` stores it."""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING, Any, ClassVar

from engine.output.report import Report

if TYPE_CHECKING:
    from engine.valuation.fund import Fund


class Reported:
    __slots__ = ()

    _REPORT: ClassVar[str]
    """The function that lays it out, as `module:function` within this package."""

    def _repr_html_(self) -> str:
        from engine.output.page import fragment

        return fragment(report_of(self))


def report_of(result: Reported) -> Report:
    return pkgutil.resolve_name(f"{__package__}.{result._REPORT}")(result)  # type: ignore[no-any-return]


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
