"""Inner valuations on disk, so that a run that was interrupted goes on from where it was.

They are numbered pages under a hash of all that they depend on, so they cannot go stale. A page
that cannot be read is only work to do again, with all the pages after it.
"""

from __future__ import annotations

import logging
import time
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from engine.output.results.manifest import versions
from engine.valuation.fingerprint import Fingerprints
from engine.valuation.resuming import STUDIES_LOG, checkpoint_folder
from rulelang.arrays import Floats

Piece = Sequence[Floats]
"""Arrays whose last axis runs over consecutive scenarios."""

_SECONDS_A_PAGE = 10


def joined(pieces: Iterable[Piece]) -> list[Floats]:
    return [np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True)]


class Journal:
    """It keeps nothing unless the command has `--out`. Leaving it writes the last page."""

    def __init__(self, subject: object) -> None:
        root = checkpoint_folder()
        self._folder = root and root / Fingerprints().of((versions(), subject))[:40]
        self._pages, self._written = 0, time.monotonic()
        self._unwritten: list[Piece] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._write()

    def recall(self) -> list[Piece]:
        pieces: list[Piece] = []
        while self._folder and (page := _read(self._folder / f"{len(pieces)}.npz")):
            logging.getLogger(STUDIES_LOG).info("resuming: runs already finished are read back")
            pieces.append(page)
        self._pages = len(pieces)
        for stale in self._folder.glob("*.npz") if self._folder else ():
            if stale.stem not in map(str, range(self._pages)):
                stale.unlink()
        return pieces

    def note(self, piece: Piece) -> None:
        self._unwritten.append(piece)
        if time.monotonic() - self._written > _SECONDS_A_PAGE:
            self._write()

    def _write(self) -> None:
        pieces, self._unwritten = self._unwritten, []
        if self._folder and pieces:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft = self._folder / "draft"
            with draft.open("wb") as file:
                np.savez(file, *joined(pieces))
            draft.replace(self._folder / f"{self._pages}.npz")
            self._pages += 1
        self._written = time.monotonic()


def _read(path: Path) -> Piece:
    try:
        with path.open("rb") as file:
            return list(np.load(file).values())  # Each has a checksum, which reading checks.
    except (OSError, EOFError, ValueError, zipfile.BadZipFile):
        return []
