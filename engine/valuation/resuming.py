"""Where the runner keeps finished runs. A command with `--out` says so once, for all it calls."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

UNFINISHED = ".unfinished-study"
STUDIES_LOG = "rulelang.studies"

_folder: ContextVar[Path | None] = ContextVar("checkpoint", default=None)


@contextmanager
def resumable(out: str | Path) -> Iterator[None]:
    """Keep the runs of the studies in this block under `out`, until the block ends well."""
    folder = Path(out).absolute() / UNFINISHED
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)
    shutil.rmtree(folder, ignore_errors=True)


def checkpoint_folder() -> Path | None:
    return _folder.get()
