"""Arguments that several commands share, and how their text is read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rulelang.analysis.checker import load_program
from rulelang.analysis.files import SUFFIX, library_names
from rulelang.analysis.program import Program
from rulelang.diagnostics import Log, Place, refusal
from rulelang.signs import read_typed

if TYPE_CHECKING:
    from engine.files.source import TableSource


class Backend(StrEnum):
    interpreter = "interpreter"
    numba = "numba"


RulesArgument = Annotated[
    str, typer.Argument(metavar="RULES", help="A rule file, or a name in the library.")
]
ManyRules = Annotated[
    list[str],
    typer.Argument(
        metavar="RULES...", help="Rule files, folders of them, or names in the library."
    ),
]
FundArgument = Annotated[str, typer.Argument(metavar="FUND", help="A fund file, or example:NAME.")]
BackendOption = Annotated[Backend, typer.Option("--backend", help="What runs the rules.")]
Rules = Annotated[
    str | None, typer.Option("--rules", help="Rules to use instead of those in the fund file.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Give a param another value, as in 0.5pc, which a batch file keeps. Repeatable.",
    ),
]
Scenarios = Annotated[int | None, typer.Option("--scenarios", min=1, help="How many scenarios.")]
Years = Annotated[int | None, typer.Option("--years", min=1, help="The horizon.")]
Seed = Annotated[int | None, typer.Option("--seed", min=0, help="The scenario generator's seed.")]
Threads = Annotated[
    int | None, typer.Option("--threads", min=1, help="How many threads. By default, one a core.")
]
TableSettings = Annotated[
    list[str] | None,
    typer.Option(
        "--table",
        metavar="KEY=VALUE",
        help="How to read the table, as in sheet=2025 or dates=day-first. Repeatable.",
    ),
]
Stress = Annotated[
    str | None, typer.Option("--stress", metavar="NAME", help="Put the fund under this stress.")
]
Cluster = Annotated[
    str | None,
    typer.Option("--cluster", metavar="ADDRESS", help="A Dask scheduler's address, or `local`."),
]

SHARED: dict[str, object] = {
    "rules": Rules,
    "assignments": Set,
    "scenarios": Scenarios,
    "years": Years,
    "seed": Seed,
    "stress": Stress,
    "threads": Threads,
    "cluster": Cluster,
}
"""The options that a command can ask for by name, and hand to the API as they come. Stored results
record them under these names."""

RULES = ("rules", "assignments")
SIZES = ("scenarios", "years", "seed")
WORKERS = ("threads", "cluster")
STUDY = (*WORKERS, "checkpoint")
"""For a command of many runs, which outlast an interruption if it has `--out`."""


def read_value(text: str, flag: str) -> float:
    """A figure typed on the command line: `2.5%`, `2.5pc`, `25bp`, `0.025`, `true`."""
    value = {"true": 1.0, "false": 0.0}.get(text.strip().lower(), read_typed(text))
    if value is None:
        hint = f"decimals take a point: `{text.replace(',', '.')}`" if "," in text else ""
        if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", text):
            hint = f"thousands take `_`, as in `{text.replace(',', '_')}`, and decimals a point"
        message = f"`{text}` is not a figure such as 2.5%, 2.5pc, 25bp or 0.025"
        raise refusal(message, Place(flag), hint)
    return value


def read_assignments(assignments: Iterable[str] | None, flag: str = "--set") -> dict[str, float]:
    log, values = Log(), {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        with log.collecting():
            if not (name and equals):
                raise refusal(f"`{assignment}` is not of the form name=value", Place(flag))
            if name in values:
                raise refusal(f"`{name}` is set twice", Place(flag))
            values[name] = read_value(text, flag)
    log.raise_errors()
    return values


def names(listed: str | None) -> list[str] | None:
    return [name.strip() for name in listed.split(",") if name.strip()] if listed else None


def table_source(file: Path, settings: Iterable[str] | None) -> TableSource:
    """A table named on the command line, with the settings that a fund file could give it."""
    from engine.files.settings import Section, structure
    from engine.files.source import TableSource

    def read(key: str, text: str) -> object:
        if key in ("percent", "unread"):
            return text.split(",")
        if key == "skip_rows":
            return [read("skip_row", each) for each in text.split(",")]
        if key.endswith("_row") and text.isdecimal():
            return int(text)
        return read_value(text, "--table") if key.startswith("scale.") else text

    pairs = (setting.partition("=") for setting in settings or ())
    changes = {"file": file} | {key: read(key, text) for key, _, text in pairs}
    return structure(TableSource, Section().override(changes, "--table"), Log())


def expand_rules(references: Iterable[str]) -> list[str]:
    """A folder, a country of the library or a pattern of its names stands for its files."""
    found: list[str] = []
    for reference in references:
        country = [
            name for name in library_names() if name.partition("/")[0] == reference.strip("/")
        ]
        if Path(reference).is_dir():
            inside = sorted(map(str, Path(reference).rglob(f"*{SUFFIX}")))
            if not inside:
                raise refusal(f"this folder holds no `{SUFFIX}` file", Place(reference))
            found += inside
        elif "*" in reference and "/" in reference and not Path(reference).parent.is_dir():
            found += [name for name in library_names() if Path(name).match(reference)] or [
                reference
            ]
        else:
            found += country or [reference]
    return list(dict.fromkeys(found))


def complete_rule_sets(references: Iterable[str], model: str) -> list[str]:
    """A folder also holds files that are only parts of a rule set. They are left out."""
    from engine.analyses.studies.ranking import complete_rules

    named = []
    for reference in references:
        found = expand_rules([reference])
        if found != [reference] and not (found := complete_rules(found, model)):
            raise refusal(f"there is no complete rule set for `{model}` here", Place(reference))
        named += found
    return list(dict.fromkeys(named))


def as_flags(rules: str | None, assignments: list[str] | None, **sizes: int | None) -> list[str]:
    """The words that give another command the same options."""
    flags = [("rules", rules), *(("set", each) for each in assignments or ()), *sizes.items()]
    return [word for name, it in flags if it is not None for word in (f"--{name}", str(it))]


def open_rules(rules: str, params: Mapping[str, float]) -> Program:
    return load_program(rules).with_params(params, Place("--set"))
