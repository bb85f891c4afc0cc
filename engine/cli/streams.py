"""Standard output and standard error, which may lead to a pipe or to a file on a full disk."""

from __future__ import annotations

import io
import sys
from contextlib import suppress
from typing import Any, TextIO

from engine.files.writer import write_error


class _Redirected(io.FileIO):
    """A stream that fails once, with a plain error, and drops all that it is given afterwards.

    Python would otherwise try again as it exits, and end with a message and a code of its own.
    """

    def __init__(self, descriptor: int, title: str) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._title = title
        self._failed = False

    def write(self, data: Any) -> int:
        if self._failed:
            return len(data)
        try:
            return super().write(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            self._failed = True
            raise write_error(error, self._title) from None


def prepare_streams() -> None:
    sys.stdout = _prepared(sys.stdout, "standard output")
    sys.stderr = _prepared(sys.stderr, "standard error")


def _prepared(stream: TextIO, title: str) -> TextIO:
    """In UTF-8: a Windows pipe would use a code page, and fail."""
    with suppress(AttributeError, OSError):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[attr-defined]
        if stream.seekable() and not stream.isatty():
            file = io.BufferedWriter(_Redirected(stream.fileno(), title))
            return io.TextIOWrapper(file, "utf-8", "replace", line_buffering=True)
    return stream
