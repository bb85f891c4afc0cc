"""The mortality in an XTbML document, if that is what it holds.

The format leaves much to its authors. A select part may be by age at issue or by attained age, a
table of survivors looks like one of rates, and factors are filed as mortality.
"""

from __future__ import annotations

import re

import numpy as np
from attrs import evolve

from engine.files.lattice import OLDEST
from engine.files.mortality.figures import Figures, are_survivors
from engine.files.mortality.source import FIRST_YEAR, LAST_YEAR, MortalityTable
from engine.files.mortality.xtbml import Document, Part
from rulelang.arrays import Floats
from rulelang.diagnostics import Place, refusal

SCALE = "22"
"""The content code of improvement scales."""
_ACCIDENTS = "77"
# Lapses, recoveries, remarriages, persistency, claims and selection factors.
_NOT_MORTALITY = frozenset({"5", "8", "14", "18", "50", "80", "82", "86"})
_FACTORS = re.compile(r"\b(?:factors|scale)\b", re.IGNORECASE)
_BY_BIRTH = re.compile(r"g[eé]n[eé]ration table|table de g[eé]n[eé]ration|cohort|birth", re.I)
_COPY = "copy the rates that you want into a table with the columns `age` and `qx`"

_SELECT_BY_ATTAINED_AGE = frozenset({2360})
"""AM92. Like the other tables of its series it gives q[x-t]+t, but its file does not say so."""
_ULTIMATE_BY_ISSUE_AGE = frozenset({3601, 3602, 3603, 3604})
"""Their ultimate rate at "age" x is q(x + 15), which follows the 15 select rates of issue age x."""


def published_figures(document: Document, source: MortalityTable) -> Figures:
    _refuse_other_content(document, source)
    select = [part for part in document.parts if _is_select(part, document)]
    ultimate = _choose(
        [p for p in document.parts if p not in select and _is_by_age(p)], document, source
    )
    figures = part_figures(ultimate, document)
    if figures.years.any():
        by_birth = _BY_BIRTH.search(f"{ultimate.axes} {ultimate.description}")
        if not by_birth and source.years is None:
            note = f"""to follow those years, {source.with_key('years = "calendar"')}"""
            raise document.refusal("is by calendar year, and not by year of birth", note)
        figures = evolve(figures, by_calendar_year=source.years == "calendar")
    if (figures.values < 0).any():
        raise document.refusal("has negative figures, so is not of mortality", "")
    if select and document.identity in _ULTIMATE_BY_ISSUE_AGE:
        figures = evolve(figures, ages=figures.ages + int(select[0].keys[:, 1].max()))
    survivors = are_survivors(figures.years, figures.ages, figures.values)
    return evolve(figures, survivors=survivors, select=_select_rates(select, document, source))


def part_figures(part: Part, document: Document) -> Figures:
    """Some published tables swap the labels of their axes, so years are known by their size."""
    ages, years = part.keys.min(axis=1), part.keys.max(axis=1) * (part.dimensions - 1)
    if not _is_by_age(part):
        raise document.refusal("has no rates by age alone, or by age and year", _COPY)
    if ages.max() > OLDEST:
        raise refusal(f"the age {ages.max()} is impossible", Place(document.name))
    place = Place(document.name)
    return Figures(document.name, years, ages, part.values, lambda _: place, title=document.title)


def _refuse_other_content(document: Document, source: MortalityTable) -> None:
    code = document.content_code
    if code in _NOT_MORTALITY or "remarriage" in document.title.lower():
        content = document.content if code in _NOT_MORTALITY else "Remarriage"
        raise document.refusal(f"is a table of {content}, not of mortality", "")
    if code == SCALE or _FACTORS.search(document.title):
        what = "an improvement scale" if code == SCALE else "a table of factors"
        note = "a scale goes under `improvement`, beside a table of rates"
        raise document.refusal(f"is {what}, not of mortality", note * (code == SCALE))
    if code == _ACCIDENTS and not source.one_cause:
        note = f"if the cover is for that cause alone, {source.with_key('one_cause = true')}"
        raise document.refusal("counts one cause of death, accidents, and no other", note)


def _is_by_age(part: Part) -> bool:
    """Alone, or with a year."""
    years = part.keys.max(axis=1)
    return part.dimensions == 1 or bool(np.all((years >= FIRST_YEAR) & (years <= LAST_YEAR)))


def _is_select(part: Part, document: Document) -> bool:
    if part.dimensions == 2:
        return part.axes.startswith("age du")
    # A select period of one year needs no second axis.
    first_of_two = len(document.parts) == 2 and part is document.parts[0]
    return first_of_two and bool(re.search("select", part.description, re.IGNORECASE))


def _choose(parts: list[Part], document: Document, source: MortalityTable) -> Part:
    if source.part is not None:
        if source.part > len(parts):
            message = f"`{document.title}` has no part {source.part}, but only {len(parts)}"
            raise refusal(message, source.place("part"))
        parts = [parts[source.part - 1]]
    if not parts:
        raise document.refusal("has no rates by age alone, or by age and year", _COPY)
    # An abridged copy may go with a complete table. But an abridged table starts with a few
    # consecutive ages, in a part of their own.
    oldest = max(part.keys.min(axis=1).max() for part in parts)
    complete = [part for part in parts if _has_every_age(part)]
    if not any(2 * part.keys.min(axis=1).max() > oldest for part in complete):
        note = "deaths are needed at every age: take the complete table, or graduate this one"
        raise document.refusal("is an abridged table, with ages in groups", note)
    if len(complete) > 1:
        listed = (f"{parts.index(part) + 1}: {part.description[:120]}" for part in complete[:10])
        message = f"`{document.title}` holds {len(complete)} tables, and one is needed"
        raise refusal(message, Place(document.name), source.with_key("part = 1"), *listed)
    return complete[0]


def _has_every_age(part: Part) -> bool:
    return bool(np.all(np.diff(np.unique(part.keys.min(axis=1))) == 1))


def _select_rates(parts: list[Part], document: Document, source: MortalityTable) -> Floats | None:
    if isinstance(source.select, tuple) or (source.select and not parts):
        what = "needs no headers: write `select = true`" if parts else "has no select rates"
        raise refusal(f"`{document.title}` {what}", source.place("select"))
    if not parts:
        return None
    ages, values = (
        np.concatenate(x) for x in zip(*((p.keys[:, 0], p.values) for p in parts), strict=True)
    )
    durations = np.concatenate([p.keys[:, -1] * (p.dimensions - 1) for p in parts])
    durations -= durations.min()
    if source.select and np.diff(np.unique(ages)).max(initial=1) > 1:
        raise document.refusal("has select rates only for groups of ages", "give `select = false`")
    by_attained_age = "q[x-t]+t" in parts[0].description
    if not (by_attained_age or document.identity in _SELECT_BY_ATTAINED_AGE):
        ages = ages + durations
    real = (values > 0) & (values <= 1) & (ages <= OLDEST) & (durations <= OLDEST)
    rates = np.full((OLDEST + 2, durations[real].max(initial=0) + 1), np.nan)
    rates[ages[real], durations[real]] = values[real]
    return rates
