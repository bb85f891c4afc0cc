"""CSV files that Excel opens rightly: with their accents, and with no text taken for a formula."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from engine.files.formulas import guard_formula

if TYPE_CHECKING:
    import pandas as pd


def csv_bytes(frame: pd.DataFrame, figures: Collection[object] = (), **options: Any) -> bytes:
    """A frame's columns as a file. `options` are those of `to_csv`.

    `figures` are the columns whose texts are all figures, such as `-0.5%`, and need no guard.
    """
    guarded = map_texts(frame, guard_formula, but=figures)
    text = guarded.to_csv(index=False, lineterminator="\n", **options)
    if "\r" in text:  # It would start a row, unless it is in the line end and so gets quotes.
        text = guarded.to_csv(index=False, lineterminator="\r\n", **options)
    return encode_for_excel(text)


def encode_for_excel(text: str) -> bytes:
    """UTF-8. Excel needs the byte-order mark to read accents, and other programs trip on it."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def map_texts(
    frame: pd.DataFrame, change: Callable[[str], str], but: Collection[object] = ()
) -> pd.DataFrame:
    """A copy with each text changed: in the headers, and in every column `but` some."""

    def changed(cell: object) -> object:
        return change(cell) if isinstance(cell, str) else cell

    copy = frame.rename(columns=changed)
    for position, (name, cells) in enumerate(frame.items()):
        if cells.dtype.kind in "OU" and name not in but:
            texts = cells.to_numpy(dtype=object, copy=True)
            texts[:] = list(map(changed, texts))
            copy.isetitem(position, texts)
    return copy
