"""The one door through which users' files come in: bytes, then text, and a record of both.

Text is told apart in this order: a byte-order mark, the zero bytes of UTF-16, valid UTF-8, and
last the two code pages that Excel writes for our users, Windows-1252 and Shift-JIS. Digits and
separators are the same bytes in those two, so mistaking one for the other cannot change a figure.
"""

from __future__ import annotations

import codecs
import hashlib
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from rulelang.diagnostics import InputError, Place, did_you_mean, refusal

MEGABYTE = 1_000_000

# The mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What Windows writes under these names is a superset of the standard.
_AS_ON_WINDOWS = {"shift_jis": "cp932", "iso8859-1": "cp1252"}
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 26), *range(27, 32))]
# Two kana or common kanji, one alone in a cell, or a run of half-width katakana. In Windows-1252
# these are runs of rare punctuation. Statistical detectors take short French text for kanji.
_KANJI = rb"[\x81-\x84\x88-\x98][\x40-\x7e\x80-\xfc]"
_JAPANESE = re.compile(rb"(?:%b){2}|[,\t\n]%b[,\t\r\n]|[\xb1-\xdf]{3}" % (_KANJI, _KANJI))
# Western words have accented letters among plain ones, and never a long run of them.
_NOT_WESTERN = re.compile(r"([À-ÿ])(?!\1)[À-ÿ]{3}")
# What the DOS code pages make of an accent and the letter after it.
_WITHIN_A_WORD = re.compile(
    r"[^\0-\x7f](?=[a-z]{2})|(?<=[a-z]{2})[^\0-\x7f]|(?<=[A-Za-z])[^\0-\x7f](?=[a-z])"
)
_LONG_RUN = re.compile(rb"[\xa1-\xfe]{4}")
# A voicing mark or a small letter after one that cannot take it, or a kanji among katakana.
_MISSPELT_KANA = re.compile(
    r"(?<![ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<![ﾊ-ﾎ])ﾟ|(?<![ｷｼﾁﾃﾆﾋﾌﾐﾘﾞﾟ])[ｬｭｮ]|[ｦ-ﾟ][\u4e00-\uf8ff]|[\u4e00-\uf8ff][ｦ-ﾟ]"
)
_SAMPLE = 65_536
_SAVE_AS_UTF8 = "save it as UTF-8"

_records: ContextVar[tuple[dict[Path, str], ...]] = ContextVar("records", default=())


@contextmanager
def recording() -> Iterator[dict[Path, str]]:
    """Collect the absolute path and SHA-256 of each file that this thread reads in the block."""
    record: dict[Path, str] = {}
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    place = Place(str(path))
    try:
        if not path.exists():  # macOS keeps a name's accents apart from their letters
            path = Path(unicodedata.normalize("NFD", str(path)))
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise refusal("this is a folder, not a file", place)
        data = b""
        if status.st_size <= limit:
            with path.open("rb") as file:
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise refusal("there is no such file", place, _neighbour(path)) from None
    except PermissionError:
        note = "check its permissions, and close it if another program holds it open"
        raise refusal("this file may not be read", place, note) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refusal(f"this file cannot be read: {cause}", place) from None
    if max(status.st_size, len(data)) > limit:
        raise refusal(f"this file is larger than the limit of {limit / MEGABYTE:,g} MB", place)
    if records := _records.get():
        digest = hashlib.sha256(data).hexdigest()
        for record in records:
            record[path.resolve()] = digest
    return data


def record_streamed(path: Path) -> None:
    """Have `recording` count a file that is too large to be read in one piece."""
    if records := _records.get():
        entry = {path.resolve(): digest(path)}
        for record in records:
            record.update(entry)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_text(path: Path, *, limit: int, encoding: str | None = None) -> str:
    """The text of a file of at most `limit` bytes, as `decode` gives it."""
    return decode(read_bytes(path, limit=limit), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends and composed accents. A byte-order mark outranks `encoding`."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or (_codec(encoding, name) if encoding else _wide_codec(data))
    try:
        text = data.decode(codec or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec or "utf-8", "replace").count("\n") + 1
        if codec:
            raise refusal(
                f"this file is not valid {codec}", Place(name, line), _SAVE_AS_UTF8
            ) from None
        text = _from_code_page(data, name, line)
    except (LookupError, UnicodeError):
        raise _unknown_encoding(str(encoding), name) from None
    if controls := [text.index(control) for control in _CONTROLS if control in text]:
        raise _not_text(name, text.count("\n", 0, min(controls)) + 1)
    # DOS programs end a file with Ctrl-Z, and files joined end to end keep their marks.
    text = text.rstrip("\x1a").replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def encode_like(text: str, original: bytes, name: str) -> bytes:
    """Text in the encoding and with the line ends of a file that `decode` can read."""
    old = decode(original, name)
    for codec in ("utf-8", "utf-16-le", "utf-16-be", "cp1252", "cp932"):
        with suppress(UnicodeError, InputError):
            raw = original.decode(codec)
            if decode(raw.encode(), name) == old:
                mark, end = "\ufeff" * raw.startswith("\ufeff"), "\r\n" if "\r\n" in raw else "\n"
                return (mark + text.replace("\n", end)).encode(codec)
    return text.encode()


def _codec(encoding: str, name: str) -> str:
    try:
        codec = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise _unknown_encoding(encoding, name) from None
    return _AS_ON_WINDOWS.get(codec, codec)


def _wide_codec(data: bytes) -> str | None:
    """UTF-16 without a mark: each digit, separator and line end has a zero on the same side."""
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if len(data) % 2 or max(even, odd) <= max(4 * min(even, odd), min(len(data), _SAMPLE) // 20):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _from_code_page(data: bytes, name: str, line: int) -> str:
    """Decode what is not UTF-8 from `line` on."""
    if b"\0" in data:
        raise _not_text(name)
    lenient = data.decode("utf-8", "replace")
    invalid = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * invalid:
        message = "this file is in UTF-8, but for a character on this line"
        raise refusal(message, Place(name, line), "type that character again, or delete it")
    texts = {}
    for codec in ("cp1252", "cp932"):
        with suppress(UnicodeDecodeError):
            texts[codec] = data.decode(codec)
    is_eastern = "cp932" in texts and (len(texts) == 1 or _JAPANESE.search(data))
    if is_eastern and _is_japanese(data, texts["cp932"]):
        return texts["cp932"]
    is_eastern = is_eastern or (_LONG_RUN.search(data) and _is_in_pairs(data))
    if "cp1252" in texts and not (is_eastern or _NOT_WESTERN.search(texts["cp1252"])):
        return texts["cp1252"]
    message = "this file is not in UTF-8, UTF-16, Windows-1252 or Shift-JIS"
    note = f"{_SAVE_AS_UTF8}; a table can also be given an `encoding`, such as `cp850`"
    raise refusal(message, Place(name, line), note)


def _is_japanese(data: bytes, text: str) -> bool:
    """Chinese and Korean code pages pass for Shift-JIS, as a jumble of half-width katakana."""
    if re.search(rb"[\x81-\x9f]", data):  # Kana and the common kanji start with these.
        return not _WITHIN_A_WORD.sub("", text).isascii()
    return not _MISSPELT_KANA.search(text) and bool("ﾞ" in text or not _is_in_pairs(data))


def _is_in_pairs(data: bytes) -> bool:
    """Whether all that is not ASCII is as GB 2312, EUC-KR and EUC-JP write their characters."""
    return re.sub(rb"[\xa1-\xfe]{2}", b"", data).isascii()


def _not_text(name: str, line: int | None = None) -> InputError:
    message = "this is not a text file" + (": it holds control characters" if line else "")
    return refusal(message, Place(name, line), "save it as plain text, in UTF-8")


def _unknown_encoding(encoding: str, name: str) -> InputError:
    note = "the usual ones are `utf-8`, `utf-16`, `windows-1252` and `shift-jis`"
    return refusal(f"`{encoding}` is not a known encoding", Place(name), note)


def _neighbour(path: Path) -> str:
    try:
        return did_you_mean(path.name, (each.name for each in path.parent.iterdir()))
    except OSError:
        return ""
