"""The one door through which files go out to a user's folders.

A file is written whole in a folder of drafts on the same disk, and then moved into place, so none
is ever half written. Nothing is replaced unless the caller asks, and even then not a link, a
read-only file or one that the command reads. Whatever the system refuses, a full disk included,
becomes an `InputError` that names what the user asked for, and leaves no draft or new folder.
"""

from __future__ import annotations

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from rulelang.diagnostics import InputError, Place, refusal
from rulelang.permissions import is_read_only

DRAFT_PREFIX = ".draft-"

_NO_ROOM = "free some space, or write to another disk"
_ADVICE = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), _NO_ROOM),
    errno.EACCES: "check its permissions, and close it if it is open in Excel",
}


def write_files(contents: Mapping[Path, bytes], *, replace: bool = False) -> None:
    """Write files, in this order. None takes its place until all are drafted."""
    with ExitStack() as stack:
        folders: dict[Path, Path] = {}
        moves = {}
        for path, data in contents.items():
            if path.parent not in folders:
                folders[path.parent] = stack.enter_context(drafts_in(path.parent, path))
            draft = folders[path.parent] / path.name
            with _writing(path):
                draft.write_bytes(data)
            moves[draft] = path
        put_in_place(moves, replace=replace)


@contextmanager
def drafts_in(folder: Path, target: Path | None = None) -> Iterator[Path]:
    """A folder within `folder` that vanishes afterwards. Errors name `target`, or else `folder`.

    It inherits its permissions. One from `tempfile` is its owner's alone, and on Windows so is
    every file that is moved out of it.
    """
    drafts = folder / f"{DRAFT_PREFIX}{os.urandom(6).hex()}"
    require_folder(folder)
    new_folders = list(takewhile(is_free, (folder, *folder.parents)))
    try:
        with _writing(target or folder):
            drafts.mkdir(parents=True)
            try:
                yield drafts
            finally:
                shutil.rmtree(drafts, ignore_errors=True)
    except BaseException:
        for each in new_folders:
            with suppress(OSError):  # It stays if anything else was put in it.
                each.rmdir()
        raise


def put_in_place(moves: Mapping[Path, Path], *, replace: bool = False) -> None:
    """Move each draft to its target. If one cannot be moved, the new files are taken back."""
    for target in moves.values():
        require_target(target, replace=replace)
    with ExitStack() as undo:
        for draft, target in moves.items():
            with _writing(target):
                if not (is_new := is_free(target)):
                    copy_permissions(target, draft)
                draft.replace(target)
            if is_new:
                undo.callback(target.replace, draft)
        undo.pop_all()


def is_free(path: Path) -> bool:
    """Whether nothing has this name, not even a link that leads nowhere."""
    return not os.path.lexists(path)


def require_folder(folder: Path) -> None:
    """Raises unless files may be put in this folder, which need not exist yet."""
    nearest = next((each for each in (folder, *folder.parents) if not is_free(each)), None)
    if nearest is None:
        raise refusal("there is no such drive or share", Place(str(folder)))
    with _writing(folder):
        if not nearest.is_dir():
            what = "a file" if nearest.exists() else "a link that leads nowhere"
            raise refusal(f"this is {what}, not a folder", Place(str(nearest)))
        if is_read_only(nearest):
            message = "this folder is read-only, so nothing is written in it"
            raise refusal(message, Place(str(nearest.absolute())))


def require_target(path: Path, *, replace: bool, inputs: Iterable[Path] = ()) -> None:
    """Raises unless a file may be written here. `inputs` are those that the command reads."""
    require_folder(path.parent)
    if is_free(path):
        return
    place, elsewhere = Place(str(path)), "choose another name"
    if path.is_symlink():
        message = f"this is a link to `{os.path.realpath(path)}`, so it is not replaced"
        raise refusal(message, place, f"name that file, or {elsewhere}")
    if not path.is_file():
        what = "a folder" if path.is_dir() else "a device or a pipe"
        raise refusal(f"there is already {what} of this name", place, elsewhere)
    if any(each.exists() and path.samefile(each) for each in inputs):
        raise refusal("the command reads this file, so it is not replaced", place, elsewhere)
    if is_read_only(path):
        raise refusal("this file is read-only, so it is left as it is", place)
    if not replace:
        raise refusal("there is already a file of this name", place, f"remove it, or {elsewhere}")


def copy_permissions(old: Path, draft: Path) -> None:
    """Give a draft the mode, group and owner of the file that it replaces, as far as is allowed."""
    if sys.platform != "win32":
        status = old.stat()
        with suppress(OSError):
            os.chown(draft, -1, status.st_gid)
            os.chown(draft, status.st_uid, -1)
    with suppress(OSError):  # Some network shares have no modes.
        shutil.copymode(old, draft)


def write_error(error: OSError, name: str) -> InputError:
    """The plain error for what the system refused. Libraries' own words may name a draft."""
    cause = os.strerror(error.errno) if error.errno else str(error)
    advice = _ADVICE.get(error.errno or 0, "")
    return refusal(f"this cannot be written: {cause}", Place(name), advice)


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(error, str(target)) from None
