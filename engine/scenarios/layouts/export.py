"""What a layout's writer is given, and the way it writes text."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from attrs import frozen

from engine.scenarios.paths import INDICES, Paths, Scenarios
from engine.scenarios.settings import Variables
from rulelang.arrays import Floats


@frozen
class Export:
    scenarios: Scenarios
    count: int
    years: int
    terms: tuple[int, ...]
    progress: Callable[[int], None] | None = None
    valuation_date: date | None = None

    def blocks(self, size: int) -> Iterator[tuple[int, Paths]]:
        """The scenarios so many at a time, each block after the index of its first."""
        for first in range(0, self.count, size):
            count = min(size, self.count - first)
            yield first, self.scenarios.paths(first, count, self.years, self.terms[-1])
            if self.progress:
                self.progress(count)

    def named(self, paths: Paths, names: Variables) -> dict[str, Floats]:
        """Each variable that the scenarios have as [year, scenario], by its name in the file."""
        keys = [key for key in ("deflator", *INDICES) if key not in self.scenarios.missing]
        values = {getattr(names, key): getattr(paths, key) for key in keys}
        if names.prices:
            values |= {names.prices.format(term=term): paths.prices[:, term] for term in self.terms}
        return values


def append_csv(path: Path, columns: Mapping[str, Any], *, french: bool = False) -> None:
    """Add rows to a file, after the header if it is new. Figures keep all their digits."""
    import pyarrow as pa
    import pyarrow.csv

    text = io.BytesIO()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(dict(columns)), text, options)
    header = ",".join(f'"{name}"' if "," in name else name for name in columns)
    data = (b"" if path.exists() else f"{header}\n".encode()) + text.getvalue()
    with path.open("ab") as file:
        file.write(data.translate(bytes.maketrans(b",.", b";,")) if french else data)
