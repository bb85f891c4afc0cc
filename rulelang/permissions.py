"""Whether a file or a folder may be changed."""

from __future__ import annotations

import os
import stat
from pathlib import Path


def is_read_only(path: Path) -> bool:
    """Whether it is marked so, which binds root too, or this user has no right to write to it."""
    mode = path.stat().st_mode
    if os.name == "nt" and stat.S_ISDIR(mode):
        return False  # There the mark only says that a folder has its own icon, as Documents has.
    return not (mode & stat.S_IWUSR and os.access(path, os.W_OK))
