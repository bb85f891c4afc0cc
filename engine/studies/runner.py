"""Values variants of one fund on the same random numbers. Every study is built on this.

A variant is any `Fund`: other params, other rules, a stressed book or stressed scenarios. A
scenario's random numbers depend only on the seed and its index, so the rows of two valuations'
`paths` can be subtracted, and most of the sampling error cancels.

    runs = value_each([fund, *variants], workers, progress)
    base = next(runs)
    deltas = [difference(run, base, "pvfp") for run in runs]

Nothing is held once it is yielded, so memory is flat unless the caller keeps the valuations.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sized
from pathlib import Path

from engine.fund import Fund
from engine.studies.checkpoint import Checkpoint
from engine.studies.resuming import checkpoint_folder
from engine.valuation.estimators import mean_and_error
from engine.valuation.valuation import Valuation, value_fund
from engine.valuation.workers import Progress, Workers


def value_each(
    funds: Iterable[Fund],
    workers: Workers,
    progress: Progress | None = None,
    *,
    total: int | None = None,
    checkpoint: Path | None = None,
) -> Iterator[Valuation]:
    """Each fund's valuation, in order and to the bit as `run` gives it, without the detail.

    `funds` may be a generator, which is read a little ahead; `total` then tells `progress` how
    many runs there are. Finished runs are kept in `checkpoint`, by default the folder that a
    command with `--out` has set, and one is read back only for a fund with the same content.
    """
    total = len(funds) if isinstance(funds, Sized) else total
    folder = checkpoint or checkpoint_folder()
    kept = Checkpoint(folder) if folder else None
    for done, fund in enumerate(funds, 1):
        valuation = kept and kept.recall(fund)
        if not valuation:
            valuation = value_fund(fund, workers, detail=False)
            if kept:
                kept.keep(valuation)
        if progress:
            progress(done, max(total or 0, done))
        yield valuation


def difference(run: Valuation, base: Valuation, figure: str) -> tuple[float, float]:
    """How much a column of `paths` is higher in `run`, and the standard error of that."""
    change = run.paths[figure].to_numpy() - base.paths[figure].to_numpy()
    return mean_and_error(change, base.fund.scenarios.paired)
