"""Puts a result in a folder, whole or not at all, and leaves every other file there alone.

The new files are written to a draft folder first. Then the old result moves aside, manifest first,
and the new one moves in, manifest last. A folder without a manifest but with a result set aside was
caught in between, and the next reader or writer puts the old one back.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.files.drafts import drafts_in
from rulelang.diagnostics import Place, join_names, refusal
from rulelang.text import digest

MANIFEST = "manifest.json"
RESULT_FORMAT = 1
_ASIDE = ".previous-result"
_INCOMING = "incoming.json"
_ELSEWHERE = "move it, or name another folder"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None if the folder has no file of that name."""
    _roll_back(folder)
    path = folder / MANIFEST
    if not path.is_file():
        return None
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        version, names = int(manifest["result_format"]), list(manifest["files"].keys())
    except (ValueError, KeyError, TypeError, AttributeError):
        raise refusal(
            "this is not the manifest of a result", Place(str(path)), _ELSEWHERE
        ) from None
    if version > RESULT_FORMAT:
        message = f"this result is in format {version}, which needs a later rulelang"
        raise refusal(message, Place(str(path)))
    if any(Path(name).name != name for name in names):
        raise refusal("this manifest names files outside its folder", Place(str(path)))
    return manifest


def replaceable(folder: Path, inputs: Collection[Path] = ()) -> set[str]:
    """The files of the result that is there. Raises if it is no place for a result."""
    if folder.exists() and not folder.is_dir():
        raise refusal("this is a file, not a folder", Place(str(folder)))
    manifest = read_manifest(folder)
    if manifest is None:
        return set()
    present = {name: sha for name, sha in manifest["files"].items() if (folder / name).exists()}
    if edited := [name for name, sha in present.items() if digest(folder / name) != sha]:
        message = f"{join_names(edited)} changed since it was stored, so it will not be replaced"
        raise refusal(message, Place(str(folder)), _ELSEWHERE)
    if read := sorted(name for name in present if (folder / name).resolve() in inputs):
        message = f"the command reads {join_names(read)}, which its result would replace"
        raise refusal(message, Place(str(folder)), "name another folder")
    return {MANIFEST, *present}


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Gives a folder to write a result in, with its manifest, and then puts that in place."""
    with drafts_in(folder) as draft:
        yield draft
        old, new = replaceable(folder), {path.name for path in draft.iterdir()}
        if foreign := sorted(name for name in new - old if (folder / name).exists()):
            message = f"this folder has {join_names(foreign)}, which no earlier result wrote"
            raise refusal(message, Place(str(folder)), _ELSEWHERE)
        aside = folder / _ASIDE
        aside.mkdir()
        try:
            (aside / _INCOMING).write_text(json.dumps(sorted(new - old)), encoding="utf-8")
            for each in sorted(old, key=lambda name: name != MANIFEST):
                (folder / each).replace(aside / each)
            for each in sorted(new, key=lambda name: name == MANIFEST):
                (draft / each).replace(folder / each)
        except PermissionError as error:
            note = "close it if it is open in Excel; the earlier result is as it was"
            raise refusal("this file cannot be replaced", Place(error.filename), note) from None
        finally:
            _roll_back(folder)


def _roll_back(folder: Path) -> None:
    """Undo a change of result that did not finish, or tidy up after one that did."""
    aside = folder / _ASIDE
    if not aside.is_dir():
        return
    incoming = aside / _INCOMING
    if not (folder / MANIFEST).exists() and incoming.exists():
        for name in json.loads(incoming.read_bytes() or "[]"):
            (folder / Path(name).name).unlink(missing_ok=True)
        for path in sorted(set(aside.iterdir()) - {incoming}, key=lambda p: p.name == MANIFEST):
            path.replace(folder / path.name)
    shutil.rmtree(aside)
