"""Finds and replaces the assets, decrements or expenses inside a book of any model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import attrs

T = TypeVar("T")
W = TypeVar("W")


def parts(whole: object, kind: type[T]) -> list[T]:
    found: list[T] = []

    def noted(part: T) -> T:
        found.append(part)
        return part

    replaced(whole, kind, noted)
    return found


def replaced(whole: W, kind: type[T], change: Callable[[T], T]) -> W:
    """`whole` with each `kind` in its attrs fields and tuples changed. The rest is shared."""

    def visit(value: Any) -> Any:
        if isinstance(value, kind):
            return change(value)
        if type(value) is tuple:
            items = tuple(map(visit, value))
            return value if all(a is b for a, b in zip(items, value, strict=True)) else items
        if not attrs.has(type(value)):
            return value
        old = {f.alias: getattr(value, f.name) for f in attrs.fields(type(value)) if f.init}
        new = {key: after for key, each in old.items() if (after := visit(each)) is not each}
        return attrs.evolve(value, **new) if new else value

    result: W = visit(whole)
    return result
