"""Reads a fund file, and all that it names, into a `Fund`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from attrs import evolve

from engine.components.ledger import Party
from engine.files.examples import fund_file
from engine.files.readings import readings, warn_of_other_dates
from engine.files.settings import Section, read_settings, structure
from engine.protocol.book import Book
from engine.protocol.components import Components
from engine.protocol.model import Model
from engine.protocol.settings.fund import FUND_FORMAT, FundSettings
from engine.scenarios.opening import open_scenarios
from engine.scenarios.paths import Scenarios
from engine.scenarios.standalone import with_run_options
from engine.valuation.credit import warn_of_idle_credit
from engine.valuation.fund import AnyRules, Fund, read_book, read_history, read_rules
from engine.valuation.named_stresses import select_stresses
from engine.valuation.own_columns import columns_of, require_columns
from engine.valuation.shocks import apply_stress
from rulelang.analysis.program import Program
from rulelang.diagnostics import Log, Place, did_you_mean, join_names, refusal
from rulelang.text import recording
from rulelang.vocabulary import find_model, model_names

AnyFund = Fund | str | Path
"""A loaded fund, a fund file, or `example:NAME`."""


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

    `fund` is a fund file, a folder with a `fund.toml`, or `example:NAME`. `settings` replaces
    keys of the file, and a table can be a frame. `stress` names one to put the fund under.

    >>> import engine
    >>> fund = engine.load_fund("example:france", years=5, settings={"law.corporate_tax": "20%"})
    >>> fund.years, fund.settings.law.corporate_tax
    (5, 0.2)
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
        opened = apply_stress(opened, select_stresses(opened, stress)[stress])
        name += f", stress {stress}"
    return evolve(opened, name=name, files=dict(files))


def fund_of(fund: AnyFund, options: Mapping[str, Any]) -> Fund:
    """A fund in any form, with the keyword arguments of `load_fund`."""
    if not isinstance(fund, Fund):
        return load_fund(fund, **options)
    given = {name: value for name, value in options.items() if value is not None}
    if unusable := given.keys() - {"rules", "params"}:
        raise TypeError(f"pass {', '.join(sorted(unusable))} to `load_fund`: this fund is loaded")
    if "rules" in given:
        fund = fund.with_rules(given["rules"])
    return fund.with_params(given["params"]) if "params" in given else fund


def model_of(fund: str | Path) -> str:
    """The name of a fund file's model, for which nothing else need be read."""
    _model(section := read_settings(fund_file(fund)))
    return str(section.values["model"])


def _read(section: Section, rules: AnyRules | None, host: Scenarios | None, log: Log) -> Fund:
    """`host` is the scenarios of the fund for which this one is the market."""
    book_class = _model(section).book_class
    settings = structure(book_class.Settings, section, log)
    with readings() as read:
        program, scenarios = log.gather(
            lambda: read_rules(settings, rules, log),
            lambda: host or open_scenarios(settings.curve, settings.scenarios, log),
        )
        book, history, market = log.gather(
            lambda: read_book(
                book_class, settings, scenarios.curve, columns_of(program).values(), log
            ),
            lambda: read_history(settings, program, log),
            lambda: _market(settings, scenarios, host, log),
        )
    require_columns(program, book)
    warn_of_other_dates(read, settings.valuation_date, log)
    _warn_of_heavy_expenses(settings, book, log)
    _warn_of_idle_risks(settings, book, program, log)
    _warn_of_unknown_parties(settings, book, log)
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
        readings=tuple(read),
    ).fitted()


def _warn_of_heavy_expenses(settings: FundSettings, book: Book, log: Log) -> None:
    """Reserves in thousands balance with assets in thousands, but a policy still costs euros."""
    held = book.components
    if isinstance(held, Components) and held.policies and "reserve" in held.policies.columns:
        reserves, count = (held.policies[name].sum() for name in ("reserve", "count"))
        if (yearly := count * sum(each.per_policy for each in held.expenses)) > 0.1 * reserves > 0:
            message = f"expenses per policy come to {yearly / reserves:.0%} of the reserves a year"
            note = f"a policy has {reserves / count:,.2f} on average: is that in the same unit?"
            log.warn(message, settings.origin.place("expenses", "per_policy"), note)


def _warn_of_idle_risks(settings: FundSettings, book: Book, program: Program, log: Log) -> None:
    scenarios = settings.scenarios
    warn_of_idle_credit(settings, book, program, log)
    if scenarios.jumps and "equity" not in book.indices and "equity_return" not in program.inputs:
        log.warn("this fund holds no equities to jump", scenarios.origin.place("jumps"))


def _warn_of_unknown_parties(settings: FundSettings, book: Book, log: Log) -> None:
    for flow in book.accounts.flows:
        if flow.party not in (parties := get_args(Party)):
            message = f"the model's flow `{flow.name}` goes to `{flow.party}`, so is in no value"
            log.warn(message, settings.origin.place("model"), f"parties are {join_names(parties)}")


def _model(section: Section) -> Model:
    version, name = section.values.get("format", FUND_FORMAT), section.values.get("model")
    if isinstance(version, int) and version > FUND_FORMAT:
        message = f"this fund file is in format {version}, which needs a later rulelang"
        raise refusal(message, section.place("format"))
    if isinstance(name, str) and (model := find_model(name)):
        return model  # type: ignore[no-any-return]
    hint = did_you_mean(str(name), model_names()) or f"the models are {join_names(model_names())}"
    message = "the key `model` is missing" if name is None else f"there is no fund model `{name}`"
    raise refusal(message, section.place("model"), hint)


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
