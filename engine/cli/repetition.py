"""Runs a stored command again, and says what has changed."""

from __future__ import annotations

import contextlib
import hashlib
from pathlib import Path
from typing import Any, Literal

from attrs import field, frozen

from engine.cli.commands import rerun
from engine.cli.differences import differences
from engine.output.results.manifest import input_path
from engine.output.results.stored import open_result
from engine.valuation.versions import versions
from rulelang.diagnostics import InputError, Place, diagnostic, refusal
from rulelang.text import digest


@frozen
class Repetition:
    """What has changed since a result was stored."""

    inputs: dict[str, str]
    """The files that are not as they were: `changed` or `missing`."""
    versions: dict[str, tuple[str, str]]
    """The packages that are not as they were, and the `platform` if it is not."""
    figures: dict[str, tuple[Any, Any]]
    """Those of the summary that differ, by even a bit, as (stored, now)."""
    rounding: list[str] = field(factory=list)
    """Those of `figures` that differ only in their last bits."""
    line_ends: list[str] = field(factory=list)
    """The files that differ only in their line ends. They are not among `inputs`."""

    @property
    def same(self) -> bool:
        """Whether no input has changed, and no figure by even a bit."""
        return not (self.inputs or self.figures)

    @property
    def verdict(self) -> Literal["same", "rounding", "different"]:
        """It is `rounding` if nothing has changed but the last bits of figures."""
        if self.inputs or len(self.figures) > len(self.rounding):
            return "different"
        return "rounding" if self.figures else "same"


def repeat(folder: str | Path) -> Repetition:
    """Repeat the command that stored a result. The stored result is left as it is."""
    stored = open_result(folder)
    manifest, summary, place = stored.manifest, stored.summary, Place(str(stored.folder))
    if not manifest["command"]:
        raise refusal("this result was saved from Python, so there is no command to repeat", place)
    directory = stored.folder.resolve() / manifest["directory"]
    if not directory.is_dir():
        raise refusal(f"the command was run in {manifest['directory']}, which is gone", place)
    options = manifest["options"]
    if manifest["versions"].get("platform", "").startswith("Windows"):
        options = {name: _with_slashes(value) for name, value in options.items()}
    with contextlib.chdir(directory):
        inputs, line_ends = _changed_inputs(manifest["inputs"])
        try:
            report = rerun(manifest["command"], options)
        except InputError as error:
            notes = [
                diagnostic("warning", f"this input is {how}", Place(name))
                for name, how in inputs.items()
            ]
            raise InputError([*notes, *error.diagnostics]) from None
    del summary["diagnostics"]
    figures, rounding = differences(summary, report)
    current = versions()
    moved = {
        n: (old, current.get(n, ""))
        for n, old in manifest["versions"].items()
        if old != current.get(n)
    }
    return Repetition(inputs, moved, figures, rounding, line_ends)


def _with_slashes(option: Any) -> Any:
    """A path that was typed on Windows, as every system reads it."""
    if isinstance(option, list):
        return list(map(_with_slashes, option))
    return option.replace("\\", "/") if isinstance(option, str) else option


def _changed_inputs(digests: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """Those that are changed or missing, and apart from them those with other line ends."""
    changed, line_ends = {}, []
    for name, sha in digests.items():
        if not (path := input_path(name)).is_file():
            changed[name] = "missing"
        elif digest(path) == sha:
            continue
        elif any(_digest_with(end, path) == sha for end in (b"\n", b"\r\n")):
            line_ends.append(name)
        else:
            changed[name] = "changed"
    return changed, line_ends


def _digest_with(end: bytes, path: Path) -> str:
    """The SHA-256 that a file would have if all its lines ended so."""
    found = hashlib.sha256()
    with path.open("rb") as file:
        for line in file:
            found.update(line.replace(b"\r\n", b"\n").replace(b"\n", end))
    return found.hexdigest()
