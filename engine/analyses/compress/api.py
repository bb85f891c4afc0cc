"""Compressing a fund's policies into model points."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from engine.analyses.run.api import AnyFund, fund_of
from engine.analyses.compress.compression import RATE_SHOCKS, Compression, compress_fund
from engine.valuation.fund import Fund
from engine.output.results.formats import TableFormat
from engine.output.results.fund_files import require_room
from engine.output.results.manifest import Origin
from engine.valuation.named_stresses import AnyStresses, chosen
from engine.analyses.stress.runs import Runs
from engine.valuation.fingerprint import Fingerprints
from engine.valuation.workers import Progress, open_workers
from rulelang.api import warn_of
from rulelang.diagnostics import Log, refusal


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
    **options: Any,
) -> Compression:
    """Group a fund's policies into model points, and value both on the same random numbers.

    `stresses`, `scenarios` and `seed` are those of that check. `out` is a folder for the new fund
    and the report. Other `options` are those of `load_fund`, and the new fund keeps them.
    """
    opened = fund_of(fund, options)
    if isinstance(fund, Fund) or options.get("stress"):
        _require_as_read(opened)
    wanted = chosen(opened, stresses or RATE_SHOCKS)
    if out is not None:
        require_room(Path(out), opened)
    with open_workers(threads, cluster) as workers:
        runs = Runs(workers, progress)
        result = compress_fund(opened, points, guarantee_step, wanted, runs, scenarios, seed)
    if out is not None:
        from engine.analyses.compress.report import compression_report
        from engine.output.results.stored import store_report

        store_report(compression_report(result, Path(out)), Path(out), TableFormat.csv, Origin())
    warn_of(result.diagnostics)
    return result


def _require_as_read(fund: Fund) -> None:
    """The new book is read from the settings, so it would lose any change made since."""
    again = type(fund.book).read(fund.settings, fund.scenarios.curve, Log())
    if fund.past_curve or Fingerprints().of(again) != Fingerprints().of(fund.book):
        hint = "compress the fund as its files give it, and then stress the result"
        raise refusal("this fund is under stress, or its files have changed", None, hint)
