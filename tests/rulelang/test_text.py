import codecs
import hashlib
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulelang.diagnostics import InputError
from rulelang.text import decode, read_text, recording

FRENCH = "# Règles d’épargne, 12 € ; cœur\nlet x = 1\n"
JAPANESE = "年齢,責任準備金,備考\n45,1000,①ソ表\n"
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((text, encoding) for text in (FRENCH, JAPANESE) for encoding in UNICODE),
        (FRENCH, "cp1252"),
        (JAPANESE, "cp932"),
    ],
)
def test_every_way_of_saving_gives_the_same_text(text, encoding, line_end):
    assert decode(text.replace("\n", line_end).encode(encoding), "f") == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((text, "cp1252") for text in ("échéance,x", "CRÉÉE", "a;“oui”x\n", "l’eau", "x;–a")),
        *((text, "cp932") for text in ("sex\n男\n", "name\nﾔﾏﾀﾞ\n", "年齢")),
    ],
)
def test_short_text_that_is_valid_in_both_code_pages(text, encoding):
    assert decode(text.encode(encoding), "f") == text


def test_accents_are_composed_and_a_dos_ending_is_dropped():
    assert decode(unicodedata.normalize("NFD", "réserve\n\x1a").encode(), "f") == "réserve\n"


def test_a_stated_encoding_is_used_unless_the_file_has_a_mark():
    assert decode("âge".encode("cp850"), "f", "cp850") == "âge"
    assert decode("①".encode("cp932"), "f", "Shift-JIS") == "①"
    assert decode("âge".encode("utf-8-sig"), "f", "cp850") == "âge"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", None, "not a text file"),
        (b"a\nb\x1b[0m", None, "control characters\n  --> f:2"),
        ("é è à\n".encode() + b"\xff", None, "but for a character on this line\n  --> f:2"),
        ("возраст;".encode("cp1251"), None, "not in UTF-8"),
        (codecs.BOM_UTF8 + b"a\n\xe9", None, "not valid utf-8\n  --> f:2"),
        (b"a", "klingon", "`klingon` is not a known encoding"),
        (b"a", "hex", "`hex` is not a known encoding"),
    ],
)
def test_what_cannot_be_decoded_is_refused(data, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(data, "f", encoding)


@given(st.binary(max_size=40))
def test_any_bytes_give_plain_line_ends_or_a_message(data):
    try:
        assert "\r" not in decode(data, "f")
    except InputError as error:
        assert error.diagnostics[0].place.file == "f"


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "fund.toml").write_bytes(b"12345")
    assert read_text(tmp_path / "fund.toml", limit=5) == "12345"
    for path, message in [
        (tmp_path / "fund.toml", "larger than the limit"),
        (tmp_path / "fnud.toml", "(?s)no such file.*did you mean `fund.toml`"),
        (tmp_path / "fund.toml" / "x", "no such file"),
        (tmp_path, "a folder"),
        (tmp_path / "a\0b", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path, limit=4)


def test_a_file_that_excel_holds_open(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError

    (tmp_path / "a.csv").touch()
    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match="another program holds it open"):
        read_text(tmp_path / "a.csv", limit=4)


def test_a_name_from_macos_is_found_under_its_composed_spelling(tmp_path):
    (tmp_path / unicodedata.normalize("NFD", "règles")).write_bytes(b"x")
    assert read_text(tmp_path / "règles", limit=4) == "x"


def test_a_recording_hashes_the_bytes_read_in_its_block(tmp_path):
    first, second, data = tmp_path / "a", tmp_path / "b", "é\r\n".encode("utf-16")
    first.write_bytes(data)
    second.write_bytes(b"")
    with recording() as outer, recording() as inner:
        read_text(first, limit=99)
    read_text(second, limit=99)
    assert outer == inner == {first.resolve(): hashlib.sha256(data).hexdigest()}


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        ("分红保险基金", "gbk"),
        ("保单", "gbk"),
        ("유배당 보험 기금", "cp949"),
        ("계약", "cp949"),
        ("契約者配当", "euc_jp"),
    ],
)
def test_other_eastern_code_pages_are_not_taken_for_shift_jis(text, codec):
    with pytest.raises(InputError, match="save it as UTF-8"):
        decode(f'name = "{text}"\n'.encode(codec), "f")


def test_a_dos_code_page_is_not_taken_for_shift_jis():
    with pytest.raises(InputError, match="cp850"):
        decode("Rückstellung;Gebühr\n".encode("cp850"), "f")
