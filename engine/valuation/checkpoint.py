"""Finished work on disk, so that an analysis that was interrupted does not do it again.

A piece of work is named by a hash of all that it depends on and of the software's versions, so it
cannot go stale. Its file holds arrays and no pickle, and one that cannot be read is only work to
do again.
"""

from __future__ import annotations

import logging
import re
import shutil
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from engine.files.writer import DRAFT_PREFIX, drafts_in, put_in_place
from engine.valuation.fingerprint import Fingerprints
from engine.valuation.versions import versions
from rulelang.permissions import is_read_only

Arrays = Mapping[str, Any]

RESUMING_LOG = "rulelang.resuming"
_SAVED = re.compile(r"[0-9a-f]{40}(-\d+)?\.npz")
"""A key, and the number of a page if the work is kept in pages."""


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
            put_in_place({drafts / "draft.npz": self._folder / f"{key}.npz"}, replace=True)

    def load(self, key: str) -> Arrays | None:
        try:
            with (self._folder / f"{key}.npz").open("rb") as file:
                arrays = dict(np.load(file))  # Each has a checksum, which reading checks.
        except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile):
            return None
        logging.getLogger(RESUMING_LOG).info("resuming: runs already finished are read back")
        return arrays


def discard_checkpoint(folder: Path) -> None:
    """Delete the work that was saved in a folder, and the folder if it holds nothing else."""
    with suppress(OSError):
        if folder.is_symlink() or is_read_only(folder):
            return
        for path in list(folder.iterdir()):
            if _SAVED.fullmatch(path.name) and not is_read_only(path):
                path.unlink()
            elif path.name.startswith(DRAFT_PREFIX):
                shutil.rmtree(path, ignore_errors=True)
        folder.rmdir()
