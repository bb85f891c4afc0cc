"""`compress`, from Python."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from engine.analyses.compress.compression import RATE_SHOCKS, Compression, compress_fund
from engine.analyses.compress.report import compression_report
from engine.output.results.formats import TableFormat
from engine.output.results.fund_files import require_room
from engine.output.results.manifest import Origin
from engine.output.results.stored import store_report
from engine.valuation.context import Progress, open_context, split_options
from engine.valuation.fund import Fund
from engine.valuation.loading import AnyFund, fund_of
from engine.valuation.named_stresses import AnyStresses, select_stresses
from rulelang.api import warn_of
from rulelang.diagnostics import refusal


def compress(
    fund: AnyFund,
    points: int = 500,
    *,
    guarantee_step: float = 0.0,
    stresses: AnyStresses = None,
    out: str | Path | None = None,
    scenarios: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
    **options: Any,
) -> Compression:
    """Group a fund's policies into model points, and value both on the same random numbers.

    `stresses`, `scenarios` and `seed` are those of that check. `out` is a folder for the new fund
    and the report. Other `options` are those of `load_fund`, and the new fund keeps them.

    >>> import engine
    >>> len(engine.compress("example:france", 60, scenarios=8, years=3).policies)
    60
    """
    folder = None if out is None else Path(out)
    check: dict[str, Any] = {"stresses": stresses, "scenarios": scenarios, "seed": seed}
    running = {
        "threads": threads,
        "cluster": cluster,
        "progress": progress,
        "checkpoint": checkpoint,
    }
    result = compress_for(
        folder, fund, points, guarantee_step=guarantee_step, **check | running | options
    )
    if folder:
        store_report(compression_report(result, folder), folder, TableFormat.csv, Origin())
    warn_of(result.diagnostics)
    return result


def compress_for(
    out: Path | None,
    fund: AnyFund,
    points: int,
    *,
    guarantee_step: float,
    stresses: AnyStresses,
    scenarios: int | None,
    seed: int | None,
    **options: Any,
) -> Compression:
    """`compress`, for a caller that stores the result itself. It checks that `out` has room."""
    loading, running = split_options(options)
    opened = fund_of(fund, loading)
    opened.require("compress")
    if (isinstance(fund, Fund) or options.get("stress")) and not opened.is_as_read():
        hint = "compress the fund as its files give it, and then stress the result"
        raise refusal("this fund is under stress, or its files have changed", None, hint)
    wanted = select_stresses(opened, stresses or RATE_SHOCKS)
    if out is not None:
        require_room(out, opened)
    with open_context(**running) as context:
        return compress_fund(
            opened, points, guarantee_step, wanted, context, scenarios=scenarios, seed=seed
        )
