"""Writes scenarios in any layout. The target is whole or as it was, never half written."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path

from engine.files.writer import drafts_in, put_in_place, require_target
from engine.scenarios.layouts.export import Export
from engine.scenarios.layouts.parquet import write_parquet
from engine.scenarios.layouts.prophet import write_prophet
from engine.scenarios.layouts.rows import write_moodys, write_ours
from engine.scenarios.layouts.simbel import write_simbel
from engine.scenarios.paths import MOST_TERMS, Scenarios
from engine.scenarios.settings import Layout
from rulelang.diagnostics import Place, join_names, refusal

USUAL_TERMS = (*range(1, 51), *range(55, 101, 5))

_WRITERS: dict[str, dict[str, Callable[[Export, Path], None]]] = {
    "rulelang": {".parquet": write_parquet, ".csv": write_ours},
    "moodys": {".csv": write_moodys},
    "prophet": {".csv": write_prophet},
}


def write_scenarios(
    scenarios: Scenarios,
    target: Path,
    layout: Layout,
    count: int,
    years: int,
    terms: Iterable[int] | None = None,
    *,
    replace: bool = False,
    inputs: Iterable[Path] = (),
    progress: Callable[[int], None] | None = None,
    valuation_date: date | None = None,
) -> None:
    """Write a file, or a folder for SimBEL. `progress` is told the size of each block done.

    By default a model's prices are written at `USUAL_TERMS`, and a file's at its own whole terms.
    `inputs` are the files that the scenarios come from, which not even `replace` gives up.
    """
    place = Place(str(target))
    write = write_simbel if layout == "simbel" else _WRITERS[layout].get(target.suffix.lower())
    if write is None:
        endings = join_names(_WRITERS[layout], "or")
        raise refusal(f"the name of a file in the layout `{layout}` must end in {endings}", place)
    if terms is None:
        terms = USUAL_TERMS if scenarios.model else {1, *scenarios.terms} & {*range(MOST_TERMS + 1)}
    chosen = tuple(sorted(set(terms)))
    if not chosen or chosen[0] < 1 or chosen[-1] > MOST_TERMS:
        raise refusal(f"the terms to write must be whole years from 1 to {MOST_TERMS}")
    scenarios.require(count, years, indices=())
    # A folder is never replaced, as it may hold anything. An empty one is filled where it is.
    fills_folder = layout == "simbel" and target.is_dir() and not any(target.iterdir())
    replace = replace and layout != "simbel"
    if target.is_file() and layout != "simbel" and not replace:
        note = "choose another name, or add `--replace`"
        raise refusal("there is already a file of this name", place, note)
    if not fills_folder:
        require_target(target, replace=replace, inputs=inputs)
    with drafts_in(target if fills_folder else target.parent, target) as drafts:
        draft = drafts / "scenarios"
        write(Export(scenarios, count, years, chosen, progress, valuation_date), draft)
        if fills_folder:
            put_in_place({part: target / part.name for part in draft.iterdir()})
        else:
            put_in_place({draft: target}, replace=replace)
