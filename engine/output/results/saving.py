"""Stores a result from Python."""

from __future__ import annotations

from pathlib import Path

from engine.output.reported import Reported
from engine.output.results.formats import TableFormat
from engine.output.results.manifest import Origin
from engine.output.results.stored import store_report
from rulelang.diagnostics import join_names, refusal


def save(result: Reported, folder: str | Path, *, table_format: str = "csv") -> None:
    """Store a valuation, a diff or a study as its command's `--out` does.

    >>> import engine
    >>> engine.save(engine.run("example:annuity", scenarios=2), "annuity")
    >>> engine.open_result("annuity").summary["model"]
    'annuity'
    """
    if not isinstance(result, Reported):
        message = f"`save` cannot store a result of the type `{type(result).__name__}`"
        raise refusal(message, None, "the command that gives it stores it with `--out`")
    if table_format not in (formats := [each.value for each in TableFormat]):
        message = f"there is no table format `{table_format}`"
        raise refusal(
            message, None, f"give {join_names(formats, 'or')}; a workbook is always written"
        )
    store_report(result.report(), Path(folder), TableFormat(table_format), Origin())
