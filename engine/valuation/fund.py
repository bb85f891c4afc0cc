"""A fund ready to project: its book, its rules and its scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from attrs import evolve, field, frozen

from engine.files.columns import OwnColumn
from engine.files.own_columns import declaring
from engine.files.readings import Reading, readings
from engine.files.settings import structure
from engine.files.years import read_year_table
from engine.protocol.book import Analysis, Book
from engine.protocol.components import Components
from engine.protocol.conformance import faults_of
from engine.protocol.settings.fund import FundSettings
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Scenarios
from engine.valuation.credit import missing_ratings, spreads_read
from engine.valuation.fingerprint import Fingerprints
from engine.valuation.own_columns import (
    columns_of,
    policies_of,
    read_at,
    require_columns,
    with_own_columns,
)
from rulelang.analysis.checker import load_program
from rulelang.analysis.files import SUFFIX, Disk, library_names
from rulelang.analysis.program import Program
from rulelang.api import RuleSet, program_of
from rulelang.arrays import Floats
from rulelang.backends.history import Known, series_values
from rulelang.diagnostics import (
    Diagnostic,
    InputError,
    Log,
    Place,
    Where,
    diagnostic,
    join_names,
    refusal,
)
from rulelang.text import recording

T = TypeVar("T")

AnyRules = RuleSet | Program | str | Path


@frozen(eq=False, repr=False)
class Fund:
    """A fund ready to value: its policies and assets, its rules and its scenarios.

    `load_fund` makes one, and every analysis takes one. It never changes. It can be pickled, and
    then needs none of its files.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=5)
    >>> other = fund.with_rules("france/traditional_3").with_params({"target_cap": 0.05})
    >>> other.count, other.years, other.program.params["target_cap"].value
    (8, 5, 0.05)
    """

    name: str
    settings: FundSettings
    book: Book
    program: Program
    history: Known
    """What the history table gives of the names in `program`."""
    scenarios: Scenarios
    count: int
    years: int
    market: Fund | None
    """Projected first, on this fund's scenarios, if the rules read `market_rate`."""
    notes: tuple[Diagnostic, ...]
    """Warnings about the files, other than the rules'."""
    files: Mapping[Path, str] = field(factory=dict)
    """The SHA-256 of each file read."""
    past_curve: Curve | None = None
    """The rates of year 0 as rules remember them, once a stress has moved the scenarios' curve."""
    expense_inflation: float = 0.0
    """The points a year by which a stress has expenses outrun the prices that rules read."""
    readings: tuple[Reading, ...] = ()
    """How its tables were understood."""

    def __repr__(self) -> str:
        return f"<Fund {self.name!r} under {self.program.title!r}>"

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What is doubtful in its files and its rules."""
        of_both = (*self._missing_history(), *self._idle_words(), *self._misfits())
        return (*self.notes, *self.program.warnings, *of_both)

    def _misfits(self) -> Iterable[Diagnostic]:
        yield from missing_ratings(self.program, self.scenarios)
        yield from self.book.misfits(self.program, self.history, self.settings.origin)

    def _idle_words(self) -> Iterator[Diagnostic]:
        program, idle = self.program, self.book.idle_words
        for word in program.vocabulary.words if idle else ():
            if reason := idle.get(name := program.vocabulary.host_name(word)):
                if word in program.decisions:
                    span = program.definitions[word].span
                    yield diagnostic(
                        "warning", f"`{name}` has no effect in this fund", span, reason
                    )
                elif word in program.inputs and (read := read_at(program, word)):
                    yield diagnostic("warning", f"`{name}` is always 0 in this fund", read, reason)

    def _missing_history(self) -> list[Diagnostic]:
        """`initial` values stand for the years before the first, and not for elapsed ones."""
        program = self.program
        if not self.settings.elapsed_years:
            return []
        known = {name for source in self._pasts for name, years in source.items() if years}
        remembered = {past.name for past in program.pasts}
        if not (names := sorted(program.initial.keys() & remembered - known)):
            return []
        message = f"the fund has no history of {join_names(names)} for the years that have elapsed"
        hint = "the rules' `initial` values are used: give the real ones in a `history` table"
        return [diagnostic("warning", message, self.settings.origin.place("elapsed_years"), hint)]

    @property
    def known_history(self) -> Known:
        """What its rules can look back on: the history table, the book's tables, today's curve."""
        known = self._rates_today(self.scenarios.curve)
        for source in self._pasts:
            for name, years in source.items():
                known[name] = {**known.get(name, {}), **years}
        return known

    @property
    def _pasts(self) -> list[Known]:
        """A later one wins."""
        book, provisions = self.book, self.program.provisions.values()
        opened = (book.provision_history(each, self.history) for each in provisions)
        return [book.history, self.history, *opened]

    def _rates_today(self, curve: Curve) -> dict[str, dict[int, Floats]]:
        rates = {
            name: {0: curve.zero_rates(int(self.program.constant(each.argument)))}
            for name, each in self.program.inputs.items()
            if each.family == "zc" and each.argument
        }
        if ratings := self.scenarios.curve.pricing.ratings:
            today = dict(zip(ratings.steps, ratings.spreads, strict=True))
            read = spreads_read(self.program).items()
            rates |= {name: {0: today[step]} for name, step in read if step in today}
        return rates

    @property
    def components(self) -> Components:
        """The shared parts of its book: none, if its model does not say."""
        return self.book.components or Components()

    @property
    def indices(self) -> set[str]:
        """Those that its book follows. Expenses per policy follow prices, listed or not."""
        held = self.book.components
        indexed = isinstance(held, Components) and any(each.per_policy for each in held.expenses)
        return {*self.book.indices, *(["price_index"] if indexed else [])}

    def require(self, analysis: Analysis) -> None:
        """Refuse an analysis that the model declines, in its own words, or is not fit for."""
        self.refuse_faults(faults_of(self.book))
        if reason := self.book.refusals.get(analysis):
            raise refusal(reason, self.settings.origin.place("model"))

    def refuse_faults(self, faults: Iterable[str]) -> None:
        for fault in faults:
            message = f"the model `{self.settings.model}` needs mending: {fault}"
            raise refusal(message, self.settings.origin.place("model"))

    def with_components(self, components: Components) -> Fund:
        """The fund with other shared parts. One whose model gives none stays as it is."""
        if self.book.components is None:
            return self
        return evolve(self, book=self.book.with_components(components))

    def with_keys(self, changes: Mapping[str, Any], by: str) -> Fund:
        """The fund with dotted keys of its file replaced, and its book read again on its curve.

        Messages blame `by` for those keys. The rules, history and scenarios stay as they are.
        """
        section = self.settings.origin.override(changes, by)
        changed = evolve(self, settings=structure(type(self.settings), section, Log()))
        return changed._read_again(columns_of(self.program).values())

    def _read_again(self, columns: Iterable[OwnColumn]) -> Fund:
        """With the book that its settings give, and the notes and readings of that alone."""
        log = Log()
        with readings() as read:
            book = read_book(type(self.book), self.settings, self.scenarios.curve, columns, log)
        return evolve(self, book=book.under(self.program), notes=tuple(log), readings=tuple(read))

    def is_as_read(self) -> bool:
        """Whether its files still give its book: no stress has changed it, and nor have they."""
        if self.past_curve or self.expense_inflation:
            return False
        return self._has_book_of(self._read_again(self._declared))

    def _has_book_of(self, other: Fund) -> bool:
        return Fingerprints().of(other.book) == Fingerprints().of(self.book)

    @property
    def _declared(self) -> list[OwnColumn]:
        policies = policies_of(self.book)
        return policies.declared if policies else []

    def fitted(self) -> Fund:
        """The fund whose book is ready for its rules. Raises `InputError` if they do not fit."""
        fund = self.with_columns()
        if errors := [each for each in fund._misfits() if each.severity == "error"]:
            raise InputError(errors)
        book = fund.book.under(fund.program)
        return fund if book is fund.book else evolve(fund, book=book)

    def with_columns(self) -> Fund:
        """The fund whose policies have all the columns that its rules declare.

        If any is lacking, the table is read again. Those of earlier rules are kept.
        """
        wanted, held = columns_of(self.program).values(), self._declared
        require_columns(self.program, self.book)
        if all(column in held for column in wanted):
            return self
        before = self._read_again(held)
        after = self._read_again({column.name: column for column in (*held, *wanted)}.values())
        book = after.book
        if not self._has_book_of(before):
            book = with_own_columns(self.book, book, self.settings.origin.place("policies"))
        return evolve(
            self,
            book=book,
            notes=_replaced(self.notes, before.notes, after.notes),
            readings=_replaced(self.readings, before.readings, after.readings),
        )

    def with_params(self, values: Mapping[str, float], where: Where = None) -> Fund:
        """The fund with other values for some params of its rules."""
        program = self.program.with_params(values, where)
        if all(program.column(name) == self.program.column(name) for name in program.inputs):
            return evolve(self, program=program)
        return self._under(program)

    def with_rules(self, rules: AnyRules) -> Fund:
        """The fund under other rules. The fund file's `[params]` belong to its own rules only.

        If they declare a column that the policies lack, the fund's files are read again.
        """
        log = Log()
        with recording() as files:
            named = isinstance(rules, str | Path)
            fund = self._under(
                read_rules(self.settings, rules, log) if named else program_of(rules)
            )
        log.add(fund.notes)
        return evolve(fund, notes=tuple(log), files={**self.files, **files})

    def _under(self, program: Program) -> Fund:
        log = Log()
        log.add(self.notes)
        _check_rules(program, self.settings)
        history = read_history(self.settings, program, log)
        fund = evolve(self, program=program, history=history, notes=tuple(log)).fitted()
        return fund.remembering(self.past_curve) if self.past_curve else fund

    def remembering(self, curve: Curve) -> Fund:
        """With `curve` as year 0 of the rules' history, where nothing gives that already."""
        past, history = self.past_curve or curve, dict(self.history)
        for name, today in self._rates_today(past).items():
            history[name] = {**today, **history.get(name, {})}
        return evolve(self, history=history, past_curve=past)


def _replaced(whole: tuple[T, ...], old: tuple[T, ...], new: tuple[T, ...]) -> tuple[T, ...]:
    kept = (each for each in whole if each in new or each not in old)
    return (*(each for each in new if each not in old), *kept)


def read_book(
    kind: type[Book], settings: FundSettings, curve: Curve, columns: Iterable[OwnColumn], log: Log
) -> Book:
    """The book, whose policies have these columns of the user's own."""
    with declaring(columns):
        return kind.read(settings, curve, log)


def read_rules(settings: FundSettings, rules: AnyRules | None, log: Log) -> Program:
    """The rules given, or else the fund file's with its params, checked against its model."""
    origin = settings.origin
    if rules is not None and not are_own(rules, settings):
        program = program_of(rules)
        log.add(unapplied_params(settings))
    else:
        program = load_program(settings.rules, origin.folder, origin.place("rules"))
        program = program.with_params(settings.typed_params, origin.place("params"))
    _check_rules(program, settings)
    return program


def unapplied_params(settings: FundSettings) -> list[Diagnostic]:
    """The warning, if one is due, for a fund under rules that are not its own."""
    message = "these params are for the fund file's own rules, so they are not applied"
    place, hint = settings.origin.place("params"), "to set them here too, use `--set`"
    return [diagnostic("warning", message, place, hint)] if settings.params else []


def are_own(rules: AnyRules, settings: FundSettings) -> bool:
    """Whether they name the file that the fund file names, and so take its `[params]`."""
    if isinstance(rules, str | Path):
        with suppress(InputError):
            own = Disk().locate(settings.rules, settings.origin.folder)
            return Disk().locate(str(rules), Path()).samefile(own)
    return False


def _check_rules(program: Program, settings: FundSettings) -> None:
    place, model = Place(program.sources[-1].name), program.vocabulary.model
    if model != settings.model:
        written = f"for `{model}`" if model else "for no fund model"
        hint = f"its first line should end with `for {settings.model}`"
        raise refusal(f"these rules are {written}, but the fund is `{settings.model}`", place, hint)
    if program.undecided:
        hint = "write `decide name = ...`, or extend a complete rule set of the library"
        raise refusal(f"these rules do not decide {join_names(program.undecided)}", place, hint)


def read_history(settings: FundSettings, program: Program, log: Log) -> Known:
    """What the fund's history table gives of the names in `program`."""
    if settings.history is None:
        return {}
    own = Log()
    table = read_year_table(settings.history, program, own)
    if table.has_policies:
        own.error("a fund's history has one row a year, not one a policy", Place(table.name))
    elif table.years:
        message = "a fund's history has only years up to 0, the year just ended"
        own.error(message, Place(table.name))
    history = table.history(program, own, strict=True)
    table.warn_of_misspelt_columns(program, own)
    for name, series in program.initial.items():
        years = count(-settings.elapsed_years, -1)  # Those before the rules' first.
        written = dict(zip(years, series_values(program, series), strict=False))
        replaced = any((written.get(y, v) != v).any() for y, v in history.get(name, {}).items())
        if replaced and series.span.source.name.removesuffix(SUFFIX) not in library_names():
            own.warn(f"the history table has other values of `{name}`, which are used", series.span)
    log.add(own)
    own.raise_errors()
    return history
