"""Unread columns whose words say that a table is not what it is taken for."""

from __future__ import annotations

import re
from collections.abc import Sequence

from engine.files.cells import as_texts, normalise_name, plain
from engine.files.columns import Column
from engine.files.matching import Matching
from rulelang.diagnostics import Log, Place

_NO = r"|-|0(?:[.,]0*)? ?%?|n(?:on?|ein|/?a)?|f(?:alse|aux|alsch|also)?"


def doubt_telltales(matching: Matching, spare: Sequence[int], column: Column, log: Log) -> None:
    """Only its own header in `unread` silences one, and `*` does not."""
    if column.telltale is None or (column.telltale.is_mended and matching.supplies(column)):
        return
    (words, consequence, is_mended), sheet = column.telltale, matching.sheet
    unread = set(map(normalise_name, matching.source.unread))
    for at in (at for at in spare if normalise_name(sheet.label(at)) not in unread):
        header, texts = sheet.label(at), as_texts(sheet.cells(at)).tolist()
        told = {text for text in set(texts) if re.search(words, plain(text))}
        if not told and re.search(words, plain(header)):
            told = {text for text in set(texts) if not re.fullmatch(_NO, plain(text))}
        if told:
            index = next(index for index, text in enumerate(texts) if text in told)
            mapping = f'`columns = {{ {column.name} = "{header}" }}`'
            log.warn(
                f"the column `{header}` says `{texts[index][:60]}`, but is not read: {consequence}",
                Place(sheet.name, int(sheet.rows[index]), header),
                f"give the table a `{column.name}`, as with {mapping}" * is_mended,
                f'if it does not matter, `unread = ["{header}"]`',
            )
            return
