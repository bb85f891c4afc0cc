"""Whether a fund's rules and bonds go with the credit ratings of its scenarios."""

from __future__ import annotations

from collections.abc import Iterator

from engine.components.assets.holdings import AssetSettings
from engine.components.vocabulary import CORPORATE_SHARES, SPREADS
from engine.files.cells import normalise_name
from engine.protocol.book import Book
from engine.protocol.components import Components
from engine.protocol.settings.fund import FundSettings
from engine.scenarios.paths import Scenarios
from engine.scenarios.ratings import no_spread_for
from engine.valuation.own_columns import read_at
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic, Log, diagnostic, did_you_mean, join_names


def spreads_read(program: Program) -> dict[str, int]:
    """The inputs that are a rating's spread, each with its credit quality step."""
    vocabulary = program.vocabulary
    names = (each.name for each in vocabulary.inputs if each.fed and each.name in program.inputs)
    fed = {name: vocabulary.host_name(name) for name in names}
    return {name: SPREADS.index(word) for name, word in fed.items() if word in SPREADS}


def ratings_bought(program: Program) -> dict[str, int]:
    """The same for the decisions that buy corporate bonds."""
    late = {each.name for each in program.vocabulary.decisions if each.since}
    taken = {name: program.vocabulary.host_name(name) for name in program.decisions if name in late}
    return {
        name: CORPORATE_SHARES.index(word)
        for name, word in taken.items()
        if word in CORPORATE_SHARES
    }


def missing_ratings(program: Program, scenarios: Scenarios) -> Iterator[Diagnostic]:
    ratings, bought = scenarios.curve.pricing.ratings, ratings_bought(program)
    for name, step in (spreads_read(program) | bought).items():
        if not (ratings and step in ratings.steps):
            where = program.definitions[name].span if name in bought else read_at(program, name)
            note = (
                f"`scenarios.credit.ratings` has {join_names(ratings.names)}"
                if ratings
                else "give generated scenarios a `[scenarios.credit]` with `ratings`"
            )
            yield diagnostic("error", f"{no_spread_for(step)}, which `{name}` needs", where, note)


def warn_of_idle_credit(settings: FundSettings, book: Book, program: Program, log: Log) -> None:
    credit, place = settings.scenarios.credit, settings.scenarios.origin.place("credit")
    parts = book.components
    held = [each.bonds for each in parts.assets] if isinstance(parts, Components) else []
    has_index = any(each.name == "credit_spread" for each in program.vocabulary.inputs)
    stochastic = '`risk_neutral = "stochastic"` under `[assets]`'
    if credit and not credit.ratings and not has_index:
        note = f"to move the spreads of the bond table, give `ratings` here, and {stochastic}"
        log.warn("nothing in this fund follows the scenarios' credit spread", place, note)
    if (
        credit
        and credit.ratings
        and any(len(b.ids) and b.risk_neutral != "stochastic" for b in held)
    ):
        message = "the spreads of the bond table do not follow these ratings"
        log.warn(message, place, f"to move them, give {stochastic}")

    assets = getattr(settings, "assets", None)
    if isinstance(assets, AssetSettings) and "sovereigns" in assets.origin.values:
        issuers = {name for b in held for name in b.issuers}
        for name in (name for name in assets.sovereigns if normalise_name(name) not in issuers):
            hint = did_you_mean(name, {name for b in held for name in b.issuer_names.tolist()})
            log.warn(f"no bond has the issuer `{name}`", assets.origin.place("sovereigns"), hint)
