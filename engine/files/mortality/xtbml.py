"""XTbML, the Society of Actuaries' format for tables, and the files that pymort carries.

Importing pymort costs a second, as it imports pandas, so its files are read here directly.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from attrs import frozen

from engine.files.formats import source_bytes
from engine.files.source import TableSource
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import InputError, Place, refusal
from rulelang.text import MEGABYTE, decode, read_text

_LARGEST = 20 * MEGABYTE
_LARGEST_KEY = 10_000


@frozen(eq=False)
class Part:
    """One of the tables in a file."""

    description: str
    axes: str
    """Their names, in lower case."""
    keys: Integers
    """[figure, axis]"""
    values: Floats

    @property
    def dimensions(self) -> int:
        return int(self.keys.shape[1])


@frozen(eq=False)
class Document:
    name: str
    """What messages call it."""
    title: str
    identity: int | None
    """Its number in the Society's collection."""
    content_code: str
    content: str
    parts: tuple[Part, ...]
    """Those that have an axis of ages."""

    def refusal(self, what: str, note: str) -> InputError:
        """`what` goes on from its title."""
        return refusal(f"`{self.title}` {what}", Place(self.name), note)


def pymort_file(identity: int) -> Path:
    spec = find_spec("pymort")
    if spec is None or spec.origin is None:
        raise refusal("mortality tables given by number need the package pymort")
    return Path(spec.origin).parent / "table_xml" / f"t{identity}.xml"


def numbered_document(number: int, noun: str, place: Place | None) -> Document:
    if not (path := pymort_file(number)).is_file():
        note = "TH00-02 is 1580 and TF00-02 is 1579; mort.soa.org lists the others"
        raise refusal(f"pymort has no {noun} numbered {number}", place, note)
    return _parse(read_text(path, limit=_LARGEST), f"{noun} {number}")


def open_source(source: TableSource) -> Document | bytes | None:
    """The document if the source is XTbML, and otherwise its bytes, of which a frame has none."""
    data = None if source.file is None else source_bytes(source)
    if not data or b"<XTbML" not in data[:4000].replace(b"\0", b""):
        return data
    if len(data) > _LARGEST:
        message = f"this XTbML file is larger than the limit of {_LARGEST // MEGABYTE} MB"
        raise refusal(message, Place(source.name))
    return _parse(decode(data, source.name, source.encoding), source.name)


def _parse(text: str, name: str) -> Document:
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        cause = str(error).partition(":")[0]
        raise refusal(f"this is not valid XML: {cause}", Place(name, error.position[0])) from None

    def stated(tag: str) -> str:
        return " ".join(root.findtext(f"{{*}}ContentClassification/{{*}}{tag}", "").split())

    content = root.find("{*}ContentClassification/{*}ContentType")
    number = re.fullmatch(r"\d{1,9}", stated("TableIdentity"))
    return Document(
        name,
        stated("TableName") or name,
        int(number[0]) if number else None,
        "" if content is None else content.get("tc", ""),
        stated("ContentType"),
        tuple(part for table in root.findall("{*}Table") if (part := _part(table, name))),
    )


def _part(table: Element, name: str) -> Part | None:
    axes = " ".join(axis.get("id", "").lower() for axis in table.findall("{*}MetaData/{*}AxisDef"))
    if "age" not in axes:
        return None
    if table.findtext("{*}MetaData/{*}ScalingFactor", "").strip() not in ("", "0"):
        raise refusal("this table has a `ScalingFactor`, which is not supported", Place(name))
    try:
        points = [point for values in table.findall("{*}Values") for point in _points(values, ())]
    except (ValueError, RecursionError) as error:
        raise refusal(f"an age or a rate is not a number ({error})", Place(name)) from None
    if {len(keys) for keys, _ in points} not in ({1}, {2}):
        return None
    for keys, figure in points:
        if not (0 <= min(keys) <= max(keys) <= _LARGEST_KEY and np.isfinite(figure)):
            raise refusal(f"{figure:g} at {keys} is impossible", Place(name))
    description = " ".join(table.findtext("{*}MetaData/{*}TableDescription", "").split())
    return Part(description, axes, *map(np.array, zip(*points, strict=True)))


def _points(element: Element, keys: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], float]]:
    for child in element:
        inner = (*keys, int(child.attrib["t"])) if "t" in child.attrib else keys
        if len(child):
            yield from _points(child, inner)
        elif child.text and child.text.strip():
            yield inner, float(child.text)
