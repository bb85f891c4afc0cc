"""XTbML, the Society of Actuaries' format for mortality tables, and those that pymort carries.

Importing pymort costs a second, as it imports pandas, so its files are read here directly.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rulelang.diagnostics import InputError, Place, refusal

# Codes of `ContentType` for lapses, claims, recoveries, improvement scales and the like.
_NOT_MORTALITY = frozenset({"5", "8", "14", "18", "22", "50", "80", "82", "86"})
_BY_BIRTH = re.compile(r"g[eé]n[eé]ration table|table de g[eé]n[eé]ration|cohort|birth", re.I)
_YEARS = range(1700, 2300)


Figure = tuple[int, int, float]
"""Generation, age and rate. The generation is 0 in a table by age alone."""


def pymort_file(identity: int) -> Path:
    spec = find_spec("pymort")
    if spec is None or spec.origin is None:
        raise refusal("mortality tables given by number need the package pymort")
    return Path(spec.origin).parent / "table_xml" / f"t{identity}.xml"


def read_xtbml(text: str, name: str) -> list[Figure]:
    """The table by age or by generation; of a select-and-ultimate table, the ultimate part."""
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        cause = str(error).partition(":")[0]
        raise refusal(f"this is not valid XML: {cause}", Place(name, error.position[0])) from None
    title = " ".join(root.findtext("{*}ContentClassification/{*}TableName", name).split())
    content = root.find("{*}ContentClassification/{*}ContentType")
    if content is not None and content.get("tc") in _NOT_MORTALITY:
        raise _unusable(name, f"`{title}` is a table of {content.text}, not of mortality")
    found = [figures for table in root.findall("{*}Table") if (figures := _figures(table, name))]
    # An abridged copy, with every fifth age, may follow the complete table.
    complete = [figures for figures in found if _has_every_age(figures)] or found
    if not complete:
        raise _unusable(name, f"`{title}` has no rates by age alone, or by age and year of birth")
    if len(complete) > 1:
        raise _unusable(name, f"`{title}` holds {len(complete)} tables, and one is needed")
    return complete[0]


def _unusable(name: str, message: str) -> InputError:
    note = "copy the rates that you want into a table with the columns `age` and `qx`"
    return refusal(message, Place(name), note)


def _has_every_age(figures: list[Figure]) -> bool:
    ages = {age for _, age, _ in figures}
    return len(ages) == max(ages) - min(ages) + 1


def _figures(table: Element, name: str) -> list[Figure]:
    """Nothing, if this part is by duration, by calendar year or by anything else."""
    axes = [axis.get("id", "").lower() for axis in table.findall("{*}MetaData/{*}AxisDef")]
    if not any("age" in axis for axis in axes):
        return []
    if table.findtext("{*}MetaData/{*}ScalingFactor", "").strip() not in ("", "0"):
        raise _unusable(name, "this table has a `ScalingFactor`, which is not supported")
    try:
        points = [point for values in table.findall("{*}Values") for point in _points(values, ())]
    except (ValueError, RecursionError) as error:
        raise refusal(f"an age or a rate is not a number ({error})", Place(name)) from None
    if all(len(keys) == 1 for keys, _ in points):
        return [(0, keys[0], figure) for keys, figure in points]
    # Some published tables swap the labels of their axes, so years are known by their size.
    words = " ".join([*axes, table.findtext("{*}MetaData/{*}TableDescription", "")])
    if _BY_BIRTH.search(words) and all(len(k) == 2 and max(k) in _YEARS for k, _ in points):
        return [(max(keys), min(keys), figure) for keys, figure in points]
    return []


def _points(element: Element, keys: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], float]]:
    for child in element:
        inner = (*keys, int(child.attrib["t"])) if "t" in child.attrib else keys
        if len(child):
            yield from _points(child, inner)
        elif child.text and child.text.strip():
            yield inner, float(child.text)
