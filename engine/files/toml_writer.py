"""Settings as TOML text, written over the text that they came from so that its comments stay."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from typing import Any, cast

import tomlkit
from tomlkit.container import Container, OutOfOrderTableProxy
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Comment, InlineTable, Item, Table, Whitespace

from engine.files.toml import comments_of


def toml_text(keys: Mapping[str, Any], original: str = "") -> str:
    """Text that reads as `keys`. What has not changed keeps its place, spelling and comments.

    >>> print(toml_text({"years": 9, "cash": 1000}, "years = 10  # in run-off\\ncash = 1_000"))
    years = 9  # in run-off
    cash = 1_000
    """
    wanted = _plain(keys)
    with suppress(TOMLKitError, LookupError, tomllib.TOMLDecodeError):
        if tomllib.loads(text := _written_over(original, wanted)) == wanted:
            return text
    # Its layout defeats an edit in place, so the comments are gathered at the top.
    comments = "".join(f"{each}\n" for each in comments_of(original))
    return comments + _written_over("", wanted)


def _written_over(original: str, keys: Mapping[str, Any]) -> str:
    document = tomlkit.parse(original)
    _update(document, keys, top=True)
    return tomlkit.dumps(document)


def _update(table: MutableMapping[str, Any], keys: Mapping[str, Any], top: bool = False) -> None:
    trailing = _pop_trailing_comments(table)
    for key in [key for key in table if key not in keys or _is_rewritten(table[key], keys[key])]:
        _remove(table, key)
    for key, value in keys.items():
        old = table.get(key)
        if top and old is None and isinstance(value, Mapping) and "file" not in value:
            table[key] = old = tomlkit.table()
        if isinstance(old, MutableMapping) and isinstance(value, Mapping):
            if isinstance(old, InlineTable) and old.keys() != value.keys():
                table[key] = _item(value)  # Editing one in place can leave stray commas.
            else:
                _update(old, value)
        elif old != value:
            table[key] = _item(value)
    if isinstance(table, Table):
        for each in trailing:
            table.add(each)


def _is_rewritten(old: object, new: object) -> bool:
    """Whether it is a table that is spread over several places, and loses a key."""
    is_spread = isinstance(old, OutOfOrderTableProxy)
    return is_spread and not (isinstance(new, Mapping) and cast(Any, old).keys() <= new.keys())


def _remove(table: MutableMapping[str, Any], key: str) -> None:
    """The comments that follow a section stay where it stood."""
    removed, body = table[key], _body(table)
    trailing = _pop_trailing_comments(removed)
    place = next((n for n, (_, item) in enumerate(body) if item is removed), None)
    del table[key]
    if trailing and place is not None:
        body[place] = None, Whitespace("".join(each.as_string() for each in trailing))


def _body(table: object) -> list[tuple[Any, Item]]:
    if isinstance(table, Table):
        return table.value.body
    return table.body if isinstance(table, Container) else []


def _pop_trailing_comments(table: object) -> list[Comment | Whitespace]:
    """Those after a section's last key speak of the next section, so new keys go before them."""
    body, trailing = _body(table) if isinstance(table, Table) else [], list[Any]()
    while body and isinstance(body[-1][1], Comment | Whitespace):
        trailing.insert(0, body.pop()[1])
    return trailing


def _item(value: Any) -> Item:
    """A table stays on one line, spaced as people write it."""
    if not isinstance(value, Mapping):
        return cast(Item, tomlkit.item(value))
    pairs = (f"{tomlkit.key(k).as_string()} = {_item(v).as_string()}" for k, v in value.items())
    return tomlkit.value(f"{{ {', '.join(pairs)} }}")


def _plain(value: Any) -> Any:
    """In the types that reading TOML gives."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value
