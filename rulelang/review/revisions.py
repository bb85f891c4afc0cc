"""Rule files as they were at a git revision."""

from __future__ import annotations

import subprocess
from pathlib import Path

from attrs import frozen

from rulelang import limits
from rulelang.analysis.checker import load_program
from rulelang.analysis.files import Disk
from rulelang.analysis.program import Program
from rulelang.diagnostics import Place, Source, refusal
from rulelang.text import decode


def load_version(reference: str) -> Program:
    """A path, a library name, or `REVISION:PATH`, where the path is relative to here."""
    path, disk = locate_version(reference)
    return load_program(path, disk=disk)


def locate_version(reference: str) -> tuple[str | Path, Disk]:
    """The file that it is a version of, and where to read that version."""
    revision, colon, name = reference.partition(":")
    if not colon or Path(reference).drive or Disk().exists(Path(reference)):
        return reference, Disk()
    folder = next(parent for parent in Path(name).absolute().parents if parent.is_dir())
    root = _git(folder, "rev-parse", "--show-toplevel")
    commit = _git(folder, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    if root is None or commit is None:
        problem = (
            "this is not in a git repository"
            if root is None
            else f"git knows no revision `{revision}`"
        )
        raise refusal(problem, Place(reference))
    disk = _Revision(Path(root.decode().strip()).resolve(), commit.decode().strip(), revision)
    # git itself reads such a path from the top of the repository.
    path = next((p for p in (Path(name), disk.root / name) if disk.holds(p)), None)
    if path is None:
        raise refusal(f"there is no file `{name}` at revision `{revision}`", Place(reference))
    return path, disk


@frozen
class _Revision(Disk):
    """Files outside the repository, and library files not in it, are as they are now."""

    root: Path
    commit: str
    label: str

    def holds(self, path: Path) -> bool:
        return self._content(path) is not None

    def exists(self, path: Path) -> bool:
        return (
            self.holds(path) if path.resolve().is_relative_to(self.root) else super().exists(path)
        )

    def source(self, path: Path) -> Source:
        data = self._content(path)
        if data is None:
            return super().source(path)
        name = f"{self.label}:{path.resolve().relative_to(self.root).as_posix()}"
        if len(data) > limits.FILE_BYTES:
            raise refusal(f"rules are limited to {limits.FILE_BYTES:,} bytes a file", Place(name))
        return Source(name, decode(data, name))

    def _content(self, path: Path) -> bytes | None:
        if not (full := path.resolve()).is_relative_to(self.root):
            return None
        return _git(
            self.root, "cat-file", "blob", f"{self.commit}:{full.relative_to(self.root).as_posix()}"
        )


def _git(folder: Path, *arguments: str) -> bytes | None:
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, check=False)
    except FileNotFoundError:
        raise refusal("reading a revision needs git, which is not installed") from None
    return None if done.returncode else done.stdout
