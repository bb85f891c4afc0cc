"""Every fund-level figure of the first few scenarios, as the compiled run had it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from engine.valuation.projection import INDEX_OF, Projection
from rulelang.backends.layout import ACTIVE_ROW, LANES, in_blocks, shared_names
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import Place, refusal

MOST_TRACED = 10_000


def trace_frame(projection: Projection, count: int) -> pd.DataFrame:
    """A row for each scenario and year in which the fund is open.

    After the rules' names come the deflator and, as `ledger.NAME`, the year's accounts.
    """
    if not 0 < count <= MOST_TRACED:
        raise refusal(f"a trace holds from 1 to {MOST_TRACED:,} scenarios", Place("--trace"))
    return pd.concat([_trace(projection, b) for b in projection.batches(count)], ignore_index=True)


def _trace(projection: Projection, batch: range) -> pd.DataFrame:
    fund, program = projection.fund, projection.program
    shared = shared_names(program.vocabulary)["fund"]
    names = [*program.inputs, *program.definitions]
    own = [name for name in names if name not in shared and not program.per_policy(name)]
    blocks = -(-len(batch) // LANES)
    rows = np.zeros((1 + len(shared) + len(own), blocks, LANES, fund.years))

    def observe(space: Workspace, block: int, year: int) -> None:
        frame, slots = space.frame, [ACTIVE_ROW, *(space.layout.slots[name].row for name in own)]
        rows[:, block, :, year - 1] = np.vstack([frame.own[block, slots], frame.fund[block]])

    paths = projection.paths(batch)
    run = projection.project(paths, batch.start + 1, observe)
    active, *values = rows
    columns = dict(zip([*map(program.column, own), *shared], values, strict=True))
    for name, index in INDEX_OF.items():
        levels = in_blocks(getattr(paths, index))
        columns.setdefault(name, np.moveaxis(levels[1:] / levels[:-1] - 1, 0, -1))
    columns["deflator"] = np.moveaxis(run.paths.deflator[1:], 0, -1)
    for name in fund.book.accounts.line.names or ():
        columns[f"ledger.{name}"] = run.ledger.lines[name].swapaxes(1, 2)

    lane, year = np.nonzero(active.reshape(-1, fund.years))
    kept = {name: column.reshape(-1, fund.years)[lane, year] for name, column in columns.items()}
    return pd.DataFrame({"scenario": batch.start + lane + 1, "year": year + 1} | kept)
