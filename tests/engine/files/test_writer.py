import csv
import io
import os
import stat
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.files.csv_writer import csv_bytes
from engine.files.formulas import guard_formula, unguard_formula
from engine.files.writer import drafts_in, write_files
from rulelang import InputError, store

posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes, and links need a right")


@given(st.text("'=+-@ \t\ra1", max_size=5))
def test_the_guard_hides_every_formula_and_comes_off(text):
    guarded = guard_formula(text)
    assert not guarded.lstrip().startswith(("=", "+", "-", "@"))
    assert unguard_formula(guarded) == text


def test_an_apostrophe_that_guards_nothing_stays():
    assert [unguard_formula(text) for text in ("'t Hart", "'", "''t")] == ["'t Hart", "'", "'t"]


def test_headers_categories_and_mixed_columns_are_guarded_and_figures_are_not():
    frame = pd.DataFrame(
        {"=h": [-1.5, 2], "kind": pd.Categorical(["@a", "b\r=1"]), "mixed": [-1, "+é"]}
    )
    data = csv_bytes(frame)
    assert data.startswith(b"\xef\xbb\xbf")
    assert list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))) == [
        ["'=h", "kind", "mixed"],
        ["-1.5", "'@a", "-1"],
        ["2.0", "b\r=1", "'+é"],
    ]


def test_new_files_are_taken_back_if_one_cannot_be_moved(tmp_path, monkeypatch):
    replace, folder = Path.replace, tmp_path / "new" / "folder"

    def locked(self, target):
        if target == folder / "b":
            raise PermissionError(13, "in use", str(self))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="open in Excel") as caught:
        write_files({folder / "a": b"1", folder / "b": b"2"})
    assert caught.value.diagnostics[0].place.file == str(folder / "b")
    assert list(tmp_path.iterdir()) == []


@posix
def test_drafts_have_a_new_folders_permissions_and_a_replaced_file_its_own(tmp_path):
    (tmp_path / "own").write_text("old")
    (tmp_path / "own").chmod(0o640)
    mask = os.umask(0o002)
    try:
        with drafts_in(tmp_path) as drafts:
            assert stat.S_IMODE(drafts.stat().st_mode) & 0o777 == 0o775
        write_files({tmp_path / "own": b"new", tmp_path / "other": b""}, replace=True)
    finally:
        os.umask(mask)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes == {"own": 0o640, "other": 0o664}


@posix
def test_a_cache_that_cannot_be_written_is_only_a_miss(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    (tmp_path / "locked").mkdir(0o555)
    for name in ("file", "locked", "new"):
        monkeypatch.setenv("RULELANG_CACHE", str(tmp_path / name))
        store.keep("key", b"kept")
        assert store.recall("key") == (b"kept" if name == "new" else None)
