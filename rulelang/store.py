"""The user's cache folder, for things that are slow to build and safe to lose.

An entry is named by a hash of everything that shaped it, so it cannot go stale. It is written
atomically, with a checksum. Anything wrong with an entry or with the folder is only a miss.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
from pathlib import Path

import platformdirs

from rulelang.permissions import is_read_only
from rulelang.version import __version__

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_VERSIONS = (__version__, sys.version)


def recall(key: object) -> bytes | None:
    """What was kept under a key with the same `repr`."""
    path = _entry(key)
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:_CHECKSUM_BYTES] == _checksum(path, payload := stored[_CHECKSUM_BYTES:]):
            return payload
    return None


def keep(key: object, payload: bytes) -> None:
    path = _entry(key)
    draft = path.with_suffix(f".{os.urandom(8).hex()}.draft")
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        if is_read_only(path.parent):
            return
        try:
            draft.write_bytes(_checksum(path, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _entry(key: object) -> Path:
    folder = os.environ.get("RULELANG_CACHE") or platformdirs.user_cache_dir("rulelang", False)
    return Path(folder, hashlib.sha256(repr((_VERSIONS, key)).encode()).hexdigest()[:40])


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()
