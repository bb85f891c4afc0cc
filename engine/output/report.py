"""A result laid out once, from which the terminal, the workbook and the page are all made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from engine.protocol.exhibits import Exhibit, Unit
from engine.protocol.tables import Table
from rulelang.diagnostics import Diagnostic
from rulelang.figures import show

if TYPE_CHECKING:
    from engine.valuation.fund import Fund
    from rulelang.analysis.program import Program


@frozen
class Headline:
    """A figure at the top of a page."""

    label: str
    value: float
    error: float | None = None
    unit: Unit = "money"


@frozen
class Report:
    kind: str
    """The command that makes it."""
    title: str
    subtitle: str
    summary: Mapping[str, Any]
    """What `--json` prints."""
    tables: tuple[Table, ...]
    diagnostics: tuple[Diagnostic, ...] = ()
    finding: bool = False
    """A failed test, a difference or a breach: the command exits with 1."""
    funds: tuple[Fund, ...] = ()
    programs: tuple[Program, ...] = ()
    """What the result was made from, for its manifest. A fund brings its own program."""
    text: str | None = None
    """What the terminal shows, if not the tables."""
    files: Mapping[str, str | bytes] = field(factory=dict)
    """More to store, by file name."""
    headlines: tuple[Headline, ...] = ()
    exhibits: tuple[Exhibit, ...] = ()

    @property
    def stored_tables(self) -> list[Table]:
        return [table for table in self.tables if table.stored]

    @property
    def json(self) -> dict[str, Any]:
        return {**self.summary, "diagnostics": [each.to_json() for each in self.diagnostics]}

    @property
    def params_set(self) -> list[str]:
        """The lines that echo the params that were set, in the rules and in any market fund's."""
        programs = self.programs or [fund.program for fund in self.funds]
        markets = [fund.market.program for fund in self.funds if fund.market]
        return describe_params_set([*programs, *markets])


def describe_params_set(programs: Iterable[Program]) -> list[str]:
    """A line for each flag or file that set params, with their values as they were understood."""
    found: dict[str, dict[str, None]] = {}
    for param in (each for program in programs for each in program.params.values() if each.set_by):
        found.setdefault(param.set_by, {})[f"{param.name} = {show(param.value, param.type)}"] = None
    return [f"Params set by {source}: {', '.join(values)}" for source, values in found.items()]


def format_cell(value: Any, unit: Unit | None, largest: float = 0.0) -> str:
    """A cell as people read it. Amounts lose their decimals if the column's `largest` is large."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if unit is None or isinstance(value, str):
        return f"{value:.6g}" if isinstance(value, float) else str(value)
    if unit == "flag":
        return "true" if value else "false"
    patterns = {
        "money": "z,.0f" if largest >= 100_000 else "z,.2f",
        "rate": "z.3%",
        "number": "z,.6g",
        "count": ",.0f",
        "scientific": ".1e",
    }
    return format(value, patterns[unit])


def cells(table: Table) -> list[list[str]]:
    """The rows of a table, formatted."""
    frame = table.frame
    amounts = [frame[name] for name, unit in table.units.items() if unit == "money"]
    largest = max((column.abs().max() for column in amounts if column.notna().any()), default=0.0)
    columns = [
        [format_cell(value, table.units.get(name), largest) for value in frame[name].tolist()]
        for name in frame.columns
    ]
    return [list(row) for row in zip(*columns, strict=True)]
