"""A fund ready to project: its book, its rules and its scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen

from engine.files.examples import fund_file
from engine.files.settings import Section, read_settings, structure
from engine.files.years import read_year_table
from engine.protocol.book import FUND_FORMAT, Book, FundSettings
from engine.protocol.model import Model
from engine.scenarios.standalone import with_run_options
from engine.scenarios.curves import Curve
from engine.scenarios.opening import open_scenarios
from engine.scenarios.paths import Scenarios
from rulelang.analysis.checker import load_program
from rulelang.analysis.files import SUFFIX, Disk, library_names
from rulelang.analysis.program import Program
from rulelang.api import RuleSet, program_of
from rulelang.backends.history import Known, series_values
from rulelang.diagnostics import (
    Diagnostic,
    InputError,
    Log,
    Place,
    Where,
    diagnostic,
    did_you_mean,
    listed,
    refusal,
)
from rulelang.text import recording
from rulelang.vocabulary import find_model, model_names

AnyRules = RuleSet | Program | str | Path


@frozen(eq=False, repr=False)
class Fund:
    """It can be pickled, and then needs none of its files."""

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

    def __repr__(self) -> str:
        return f"<Fund {self.name!r} under {self.program.title!r}>"

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return (*self.notes, *self.program.warnings)

    def with_params(self, values: Mapping[str, float], where: Where = None) -> Fund:
        program = self.program.with_params(values, where)
        if all(program.column(name) == self.program.column(name) for name in program.inputs):
            return evolve(self, program=program)
        return self._under(program)

    def with_rules(self, rules: AnyRules) -> Fund:
        """The fund under other rules. The fund file's `[params]` belong to its own rules only."""
        log = Log()
        with recording() as files:
            named = isinstance(rules, str | Path)
            fund = self._under(_rules(self.settings, rules, log) if named else program_of(rules))
        log.add(fund.notes)
        return evolve(fund, notes=tuple(log), files={**self.files, **files})

    def _under(self, program: Program) -> Fund:
        log = Log()
        log.add(self.notes)
        _check_rules(program, self.settings)
        history = _history(self.settings, program, log)
        fund = evolve(self, program=program, history=history, notes=tuple(log))
        return fund.remembering(self.past_curve) if self.past_curve else fund

    def remembering(self, curve: Curve) -> Fund:
        """With `curve` as year 0 of the rules' history, where nothing gives that already."""
        program, past, history = self.program, self.past_curve or curve, dict(self.history)
        for name, each in program.inputs.items():
            if each.family == "zc" and each.argument:
                rate = past.zero_rates(int(program.constant(each.argument)))
                history[name] = {0: rate, **history.get(name, {})}
        return evolve(self, history=history, past_curve=past)


def load_fund(
    fund: str | Path,
    *,
    rules: AnyRules | None = None,
    params: Mapping[str, float] | None = None,
    scenarios: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    stress: str | None = None,
) -> Fund:
    """Read a fund's files once, to value it many times. Raises `InputError`.

    `settings` replaces keys of the fund file, as in `{"policies": frame, "law.corporate_tax": 0}`.
    `stress` names one to put the fund under.
    """
    log = Log()
    with recording() as files:
        section = read_settings(fund_file(fund)).override(settings or {}, "`settings`")
        section = with_run_options(section, scenarios, years, seed)
        with log.collecting():
            opened = _read(section, rules, None, log).with_params(params or {}, Place("--set"))
    log.raise_errors()
    name = opened.settings.name or str(fund)
    if stress is not None:
        from engine.valuation.named_stresses import chosen
        from engine.valuation.shocks import stressed

        opened = stressed(opened, chosen(opened, stress)[stress])
        name += f", stress {stress}"
    return evolve(opened, name=name, files=dict(files))


def model_of(fund: str | Path) -> str:
    """The name of a fund file's model, for which nothing else need be read."""
    _model(section := read_settings(fund_file(fund)))
    return str(section.values["model"])


def _read(section: Section, rules: AnyRules | None, host: Scenarios | None, log: Log) -> Fund:
    """`host` is the scenarios of the fund for which this one is the market."""
    book_class = _model(section).book_class
    settings = structure(book_class.Settings, section, log)
    program, scenarios = log.gather(
        lambda: _rules(settings, rules, log),
        lambda: host or open_scenarios(settings.curve, settings.scenarios, log),
    )
    book, history, market = log.gather(
        lambda: book_class.read(settings, scenarios.curve, log),
        lambda: _history(settings, program, log),
        lambda: _market(settings, scenarios, host, log),
    )
    _warn_of_idle_risks(settings, book, program, log)
    notes = tuple(each for each in log if each.severity == "warning")
    return Fund(
        settings.name,
        settings,
        book,
        program,
        history,
        scenarios,
        settings.scenarios.count or scenarios.count,
        settings.years,
        market,
        notes,
    )


def _warn_of_idle_risks(settings: FundSettings, book: Book, program: Program, log: Log) -> None:
    scenarios = settings.scenarios
    has_corporates = any(each.name == "credit_spread" for each in program.vocabulary.inputs)
    if scenarios.credit and not has_corporates:
        note = "the spreads of the bond table stay as they are; to move them, use a stress"
        message = "nothing in this fund follows the scenarios' credit spread"
        log.warn(message, scenarios.origin.place("credit"), note)
    if scenarios.jumps and "equity" not in book.indices and "equity_return" not in program.inputs:
        log.warn("this fund holds no equities to jump", scenarios.origin.place("jumps"))


def _model(section: Section) -> Model:
    version, name = section.values.get("format", FUND_FORMAT), section.values.get("model")
    if isinstance(version, int) and version > FUND_FORMAT:
        message = f"this fund file is in format {version}, which needs a later rulelang"
        raise refusal(message, section.place("format"))
    if isinstance(name, str) and (model := find_model(name)):
        return model  # type: ignore[no-any-return]
    hint = did_you_mean(str(name), model_names()) or f"the models are {listed(model_names())}"
    message = "the key `model` is missing" if name is None else f"there is no fund model `{name}`"
    raise refusal(message, section.place("model"), hint)


def _rules(settings: FundSettings, rules: AnyRules | None, log: Log) -> Program:
    origin = settings.origin
    if rules is not None and not are_own(rules, settings):
        program = program_of(rules)
        log.add(unapplied_params(settings))
    else:
        program = load_program(settings.rules, origin.folder, origin.place("rules"))
        program = program.with_params(settings.params, origin.place("params"))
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
        raise refusal(f"these rules do not decide {listed(program.undecided)}", place, hint)


def _history(settings: FundSettings, program: Program, log: Log) -> Known:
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
        written = dict(zip(count(0, -1), series_values(program, series), strict=False))
        replaced = any((written.get(y, v) != v).any() for y, v in history.get(name, {}).items())
        if replaced and series.span.source.name.removesuffix(SUFFIX) not in library_names():
            own.warn(f"the history table has other values of `{name}`, which are used", series.span)
    log.add(own)
    own.raise_errors()
    return history


def _market(
    settings: FundSettings, scenarios: Scenarios, host: Scenarios | None, log: Log
) -> Fund | None:
    if settings.market_fund is None:
        return None
    place = settings.origin.place("market_fund")
    if host is not None:
        raise refusal("a market fund cannot have a market fund of its own", place)
    market = _read(read_settings(settings.market_fund), None, scenarios, log)
    if market.settings.valuation_date != settings.valuation_date:
        raise refusal("the market fund has another valuation date", place)
    if not any(each.name == "served_rate" for each in market.book.accounts.series):
        raise refusal("the model of the market fund has no served rate", place)
    return market
