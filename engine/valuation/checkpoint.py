"""Finished work on disk, so that an analysis that was interrupted does not do it again.

A piece of work is named by a hash of all that it depends on and of the software's versions, so it
cannot go stale. Its file holds arrays and no pickle, and one that cannot be read is only work to
do again.
"""

from __future__ import annotations

import logging
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from engine.files.drafts import drafts_in
from engine.valuation.fingerprint import Fingerprints
from engine.valuation.versions import versions

Arrays = Mapping[str, Any]

RESUMING_LOG = "rulelang.resuming"


class Checkpoint:
    """A folder of finished work."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._versions = versions()
        self._fingerprints = Fingerprints()

    def key(self, *subject: object) -> str:
        """The name of the work that depends on `subject`, and on nothing else."""
        return self._fingerprints.of((self._versions, subject))[:40]

    def save(self, key: str, arrays: Arrays) -> None:
        with drafts_in(self._folder) as drafts:
            np.savez(drafts / "draft.npz", **arrays)
            (drafts / "draft.npz").replace(self._folder / f"{key}.npz")

    def load(self, key: str) -> Arrays | None:
        try:
            with (self._folder / f"{key}.npz").open("rb") as file:
                arrays = dict(np.load(file))  # Each has a checksum, which reading checks.
        except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile):
            return None
        logging.getLogger(RESUMING_LOG).info("resuming: runs already finished are read back")
        return arrays
