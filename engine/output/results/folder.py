"""Puts a result in a folder, whole or not at all, and leaves every other file there alone.

The new files are written to a draft folder first. Then the old result moves aside, manifest first,
and the new one moves in, manifest last. A folder without a manifest but with a result set aside was
caught in between, and the next reader or writer puts the old one back.

A journal goes with what is set aside. It says which files were on their way in, so that no other is
ever taken for one of them, and a folder without it is not ours.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from engine.files.writer import copy_permissions, drafts_in, is_free, require_folder, require_target
from rulelang.diagnostics import InputError, Place, join_names, refusal
from rulelang.text import digest

MANIFEST = "manifest.json"
RESULT_FORMAT = 1
_ASIDE = ".previous-result"
_JOURNAL = "incoming.json"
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
    require_folder(folder)
    manifest = read_manifest(folder)
    if not is_free(folder / _ASIDE):
        raise _foreign(folder, [_ASIDE])
    if manifest is None:
        return set()
    present = {name: sha for name, sha in manifest["files"].items() if not is_free(folder / name)}
    for name in (*present, MANIFEST):
        require_target(folder / name, replace=True)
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
        if foreign := sorted(name for name in new - old if not is_free(folder / name)):
            raise _foreign(folder, foreign)
        for name in old & new:
            copy_permissions(folder / name, draft / name)
        journal = {"added": sorted(new - old), "digests": [digest(draft / name) for name in new]}
        (draft / _ASIDE).mkdir()
        (draft / _ASIDE / _JOURNAL).write_text(json.dumps(journal), encoding="utf-8")
        aside = (draft / _ASIDE).rename(folder / _ASIDE)
        try:
            for each in sorted(old, key=lambda name: name != MANIFEST):
                (folder / each).replace(aside / each)
            for each in sorted(new, key=lambda name: name == MANIFEST):
                (draft / each).replace(folder / each)
        except PermissionError as error:
            note = "close it if it is open in Excel; the earlier result is as it was"
            place = Place(str(folder / Path(error.filename).name))
            raise refusal("this file cannot be replaced", place, note) from None
        finally:
            _roll_back(folder)


def _foreign(folder: Path, names: list[str]) -> InputError:
    message = f"this folder has {join_names(names)}, which no earlier result wrote"
    return refusal(message, Place(str(folder)), _ELSEWHERE)


def _roll_back(folder: Path) -> None:
    """Undo a change of result that did not finish, or tidy up after one that did."""
    aside = folder / _ASIDE
    with suppress(OSError):
        aside.rmdir()  # Tidying was cut short at its last step.
    try:
        journal = json.loads((aside / _JOURNAL).read_bytes() or "[]")
        if isinstance(journal, list):  # as release 0.1 wrote it
            journal = {"added": journal, "digests": None}
        added, digests = [Path(name).name for name in journal["added"]], journal["digests"]
        listed = []
        if (aside / MANIFEST).exists():
            listed = [*json.loads((aside / MANIFEST).read_bytes())["files"], MANIFEST]
    except (OSError, ValueError, KeyError, TypeError):
        return
    old = [name for name in listed if Path(name).name == name and (aside / name).exists()]
    if is_free(folder / MANIFEST):
        arrived = [name for name in (*added, *old) if not is_free(folder / name)]
        if changed := [n for n in arrived if digests and digest(folder / n) not in digests]:
            message = f"storing a result was cut short, and {join_names(changed)} changed since"
            raise refusal(
                message, Place(str(folder)), "move it, and the earlier result is put back"
            )
        for name in arrived:
            (folder / name).unlink()
        for name in old:
            (aside / name).replace(folder / name)
    with suppress(OSError):  # A reader may have no right to tidy.
        for name in (*old, _JOURNAL):
            (aside / name).unlink(missing_ok=True)
        aside.rmdir()
