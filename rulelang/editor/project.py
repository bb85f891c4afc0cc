"""The rule files that an editor sees: its open buffers, over the files on disk."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from attrs import define, field, frozen

from rulelang.analysis.checker import load_program
from rulelang.analysis.files import SUFFIX, Disk, Layer, gather
from rulelang.analysis.merge import Declarations, merge
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic, InputError, Log, Source
from rulelang.syntax import tree
from rulelang.syntax.parser import parse

_MOST_FOLDERS = 5_000


@frozen
class View:
    """As much of a rule set as can be read, whatever its errors."""

    files: list[tree.RuleFile]
    """Those that it builds on, then itself."""
    declared: Declarations | None

    @property
    def own(self) -> tree.RuleFile:
        return self.files[-1]


@define
class Project(Disk):
    """Paths are absolute, and a source is named by its path."""

    folders: list[Path] = field(factory=list)
    buffers: dict[Path, str] = field(factory=dict)
    programs: dict[Path, Program] = field(factory=dict)
    """The last sound state of each file, which knows its types while it is being edited."""

    def exists(self, path: Path) -> bool:
        return _normal(path) in self.buffers or super().exists(path)

    def read(self, path: Path) -> str:
        if (text := self.buffers.get(_normal(path))) is None:
            return super().read(path)
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def source(self, path: Path) -> Source:
        return Source(str(path), self.read(path))

    def check(self, path: Path) -> tuple[Diagnostic, ...]:
        try:
            self.programs[path] = load_program(path, disk=self)
        except InputError as error:
            return error.diagnostics
        return self.programs[path].warnings

    def view(self, path: Path) -> View:
        source, declared = self.source(path), None
        try:
            layers = gather(source, path, self, Log())
        except InputError:
            layers = [Layer(_what_parses(source), frozenset())]
        with suppress(InputError):
            declared = merge(layers, Log())
        return View([layer.file for layer in layers], declared)

    def views(self, near: Path) -> Iterator[View]:
        """Of the open files, and of all those in the editor's folders or beside `near`."""
        paths = {*self.buffers, *near.parent.glob(f"*{SUFFIX}")}
        for root in self.folders:
            for folder, inner, names in islice(os.walk(root), _MOST_FOLDERS):
                inner[:] = [name for name in inner if not name.startswith(".")]
                paths.update(Path(folder, name) for name in names if name.endswith(SUFFIX))
        for path in sorted(paths):
            with suppress(InputError):
                yield self.view(path)


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path))


def _what_parses(source: Source) -> tree.RuleFile:
    try:
        return parse(source, Log())
    except InputError:
        return tree.RuleFile(source, (), (), frozenset({"everything"}))
