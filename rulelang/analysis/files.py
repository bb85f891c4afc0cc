"""Finds a rule file and those that it extends and uses."""

from __future__ import annotations

import os
from importlib import resources
from pathlib import Path

from attrs import frozen

from rulelang import limits
from rulelang.diagnostics import InputError, Log, Source, Where, did_you_mean, refusal
from rulelang.syntax import tree
from rulelang.syntax.parser import parse
from rulelang.text import read_text

SUFFIX = ".rules"


def library_folder() -> Path:
    return Path(str(resources.files("rules_library"))).resolve()


def library_names() -> list[str]:
    folder = library_folder()
    return sorted(f"{path.parent.name}/{path.stem}" for path in folder.glob(f"*/*{SUFFIX}"))


class Disk:
    """Where the text of rule files comes from. An editor or a git revision overrides both reads."""

    def exists(self, path: Path) -> bool:
        return os.path.isfile(path)  # noqa: PTH113 (unlike Path.is_file, it never raises)

    def read(self, path: Path) -> str:
        return read_text(path, limit=limits.FILE_BYTES)

    def locate(self, reference: str, folder: Path, where: Where = None) -> Path:
        """The file that a path relative to `folder`, or else a library name, stands for."""
        relative = reference.replace("\\", "/")
        for candidate in (folder / relative, folder / f"{relative}{SUFFIX}"):
            if self.exists(candidate):
                return Path(os.path.normpath(candidate))
        if (name := relative.removesuffix(SUFFIX)) in library_names():
            return library_folder() / f"{name}{SUFFIX}"
        neighbours = [path.name for path in folder.glob(f"*{SUFFIX}")]
        raise refusal(
            f"`{reference}` is neither a rule file nor a name in the library",
            where,
            did_you_mean(reference, [*library_names(), *neighbours])
            or "`rulelang library` lists the library",
        )

    def source(self, path: Path) -> Source:
        """A library file goes by its name in the library, wherever that is installed."""
        in_library = path.is_relative_to(library_folder())
        name = path.relative_to(library_folder()).as_posix() if in_library else str(path)
        return Source(name, self.read(path))


@frozen
class Layer:
    """One file of a rule set."""

    file: tree.RuleFile
    ancestors: frozenset[str]
    """The names of the files that it extends and uses, directly or not."""


def gather(source: Source, path: Path, disk: Disk, log: Log) -> list[Layer]:
    """Each file once, after those that it builds on: its parent first, then the files it uses."""
    layers: dict[Path, Layer] = {}
    incomplete = False

    def visit(source: Source, path: Path, chain: dict[Path, str]) -> None:
        nonlocal incomplete
        file = parse(source, log)
        incomplete |= bool(file.unreadable & {"ruleset", "partial", "extends", "use"})
        chain = chain | {path.resolve(): source.name}
        ancestors: set[str] = set()
        for include in _includes(file, log):
            try:
                found = disk.locate(include.reference, path.parent, include.span)
                _check_chain(found, chain, include)
                if found.resolve() not in layers:
                    visit(disk.source(found), found, chain)
            except InputError as error:
                log.add(error.diagnostics)
                incomplete = True
            else:
                layer = layers[found.resolve()]
                ancestors |= {layer.file.source.name, *layer.ancestors}
        layers[path.resolve()] = Layer(file, frozenset(ancestors))

    visit(source, path, {})
    if incomplete:  # With a file missing, every name in it would be reported as unknown.
        raise InputError(log)
    return list(layers.values())


def _includes(file: tree.RuleFile, log: Log) -> list[tree.IncludeStatement]:
    includes = [each for each in file.statements if isinstance(each, tree.IncludeStatement)]
    parents = [each for each in includes if each.keyword == "extends"]
    for extra in parents[1:]:
        log.error("a rule set extends only one parent", extra.span, "bring in others with `use`")
    return parents + [each for each in includes if each.keyword == "use"]


def _check_chain(found: Path, chain: dict[Path, str], include: tree.IncludeStatement) -> None:
    if found.resolve() in chain:
        circle = list(chain.values())[list(chain).index(found.resolve()) :]
        route = " -> ".join([*circle, circle[0]])
        raise refusal("rule files build on each other in a circle", include.span, route)
    if len(chain) > limits.INHERITANCE:
        message = f"more than {limits.INHERITANCE} levels of `extends` and `use`"
        raise refusal(message, include.span)
