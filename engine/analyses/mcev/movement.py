"""The analysis of movement: why one embedded value is not another.

Each line is the difference of two valuations on the same random numbers, or a figure from the
accounts. None is found by subtracting the others from the total. That the lines reach the closing
value is therefore a result, and whatever has no cause is measured too, and shown as unexplained.

A year apart, the way leads from the opening fund through its expected year, across the bridge to
the closing fund without its new business, and then adds that business.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from attrs import evolve

from engine.analyses.mcev.bridge import Draft, spans
from engine.analyses.mcev.capital import with_capital_scaled
from engine.analyses.mcev.expected_year import (
    Premiums,
    a_year_on,
    expected_inflation,
    through_expected_year,
)
from engine.analyses.mcev.new_business import InForce, without_new_business
from engine.analyses.mcev.rolling import a_year_after, can_roll, require_a_second_year, rolled
from engine.protocol.settings.mcev import YearEnded
from engine.analyses.mcev.template import Entry, Movement
from engine.analyses.mcev.calculator import Appraisal, Appraiser, Worth, market_consistent, with_mcev
from engine.valuation.fund import Fund
from engine.components.expenses import Expenses
from engine.output.report import formatted
from engine.valuation.parts import replaced
from engine.analyses.review.impact import Impact, value_change
from engine.valuation.workers import Progress, Workers
from rulelang.diagnostics import InputError, Log
from rulelang.review.changes import Difference

_MATERIAL = 1e-4
"""As a share of the assets. Whatever is unexplained is shown, and above this it is warned of."""
_BASIS = ("decrements", "expenses", "assets.expenses", "assets.risk_neutral", "law", "mcev")

_UNWRITTEN = "Changes to the closing fund that are not in its files"
_RESTATING = "Restating the expected fund as a fund file"
_RESTARTED = "Starting the scenarios again a year later"
_OUTSIDE = "Shareholders' assets that the year's accounts do not explain"
_UNROLLED = "The year's actual policies and assets, against those expected"
_HINTS = {
    _RESTATING: "rules that read `year` or the opening weights start afresh in the new fund",
    _OUTSIDE: "give `shareholder_assets` under `[mcev]` in both funds, and the year's dividends "
    "and variances under `[mcev.year_ended]` in the later one",
    _UNROLLED: "this model cannot be rolled forward, so experience is not told from investment",
}


def analyse(old: Fund, new: Fund, workers: Workers, progress: Progress | None = None) -> Movement:
    _check_comparable(old, new)
    old, new = market_consistent(old), market_consistent(new)
    appraise, log = Appraiser(workers, progress), Log()
    appraise.expect(4)
    opening, closing = appraise(old), appraise(new)
    at_hand = new.settings.mcev.shareholder_assets

    if old.settings.valuation_date == new.settings.valuation_date:
        restated = Worth(at_hand - old.settings.mcev.shareholder_assets)
        entries = [Entry("opening_adjustments", "Shareholders' assets", restated)]
        start, end = Draft(old, old.scenarios.curve), InForce(new)
        for given in (old.settings.mcev, new.settings.mcev):
            if given.year_ended != YearEnded():
                message = "`[mcev.year_ended]` is not counted, as both funds are at one date"
                log.warn(message, given.origin.place("year_ended"))
    else:
        require_a_second_year(old)
        end = _in_force(new, log)
        if can_roll(old):
            entries, start = _rolled_year(opening, appraise)
        else:
            entries, start = _unrolled_year(opening, end, appraise, log)
        sold = closing.worth() - appraise(end.fund).worth()
        entries += [Entry("new_business", "Policies sold in the year", sold)]
        entries += _accounts(start.fund, end.fund)

    crossed, impact = _cross(start, end, appraise, log)
    entries += crossed
    _warn_of_unexplained(entries, opening.valuation.assets, log)
    return Movement(opening, closing, tuple(entries), impact, tuple(log))


def _in_force(fund: Fund, log: Log) -> InForce:
    try:
        return without_new_business(fund)
    except InputError as error:
        place, reason = fund.settings.origin.place(), error.diagnostics[0].message
        log.warn("new business has no line of its own", place, reason)
        return InForce(fund)


def _check_comparable(old: Fund, new: Fund) -> None:
    log, before, after = Log(), old.settings, new.settings
    place, day = after.origin.place, after.valuation_date
    if before.model != after.model:
        log.error(f"the old fund is `{before.model}`, and the new `{after.model}`", place("model"))
    days = (day - before.valuation_date).days
    if days and abs((day - a_year_after(before.valuation_date)).days) > (day.month == 2):
        log.error(
            f"the old fund is valued at {before.valuation_date}, and the new at {day}",
            place("valuation_date"),
            "the older comes first" if days < 0 else "they must be at one date, or a year apart",
        )
    if old.count != new.count:
        message = f"the old fund has {old.count:,} scenarios, and the new {new.count:,}"
        log.error(message, place("scenarios", "count"), "give both the same with `--scenarios`")
    if old.scenarios.paired != new.scenarios.paired:
        message = "the scenarios of only one of the funds come in antithetic pairs"
        log.error(message, place("scenarios", "antithetic"), "paths are compared one by one")
    log.raise_errors()


def _expected(opening: Appraisal, foreseen: Worth, excess: Worth) -> list[Entry]:
    """`foreseen` is the value after a year at the reference rate."""
    before, run_off, earned = opening.worth(), opening.run_off, opening.net_return[0]
    change, profit = foreseen - before, run_off.profits[0]
    on_capital = earned * opening.held_outside[0]
    interest = Worth(earned * opening.settings.shareholder_assets - on_capital, on_capital)
    unwinding = Worth(pvfp=run_off.rates[0] * (before.pvfp + run_off.surplus))
    freed = on_capital - change.required_capital
    line = "expected_reference"
    return [
        Entry(line, "Interest on net worth, after tax and expenses", interest),
        Entry(line, "Unwinding of the discount on PVFP", unwinding),
        Entry(line, "Release of TVFOG", Worth(tvfog=change.tvfog)),
        Entry(line, "Release of FCRC", Worth(fcrc=change.fcrc)),
        Entry(line, "Release of CRNHR", Worth(crnhr=change.crnhr)),
        Entry("expected_excess", "Expected risk premiums", excess),
        Entry("transfers", "The year's expected profit", Worth(profit, pvfp=-profit)),
        Entry("transfers", "Required capital released", Worth(freed, -freed)),
        Entry("unexplained", _RESTARTED, Worth(pvfp=foreseen.pvfp - opening.worth(1).pvfp)),
    ]


def _continued(opening: Appraisal, premiums: Premiums, appraise: Appraiser) -> Worth:
    """The value at the end of the expected year, from the opening projection as it goes on."""
    fund = through_expected_year(opening.fund, premiums)
    return appraise(fund, opening.non_hedgeable_capital).worth(1)


def _rolled_year(opening: Appraisal, appraise: Appraiser) -> tuple[list[Entry], Draft]:
    """The rolled fund should be worth what the continued projection is, and the gap is shown. Only
    the non-hedgeable capital, which needs a fund to be measured on, is taken from it."""
    old = opening.fund
    at_reference = appraise(rolled(old, Premiums())).worth()
    expected = rolled(old, Premiums.expected(old))
    foreseen = evolve(_continued(opening, Premiums(), appraise), crnhr=at_reference.crnhr)
    entries = _expected(opening, foreseen, appraise(expected).worth() - at_reference)
    gap = Entry("unexplained", _RESTATING, at_reference - foreseen)
    return [*entries, gap], Draft(expected, expected.scenarios.curve)


def _unrolled_year(
    opening: Appraisal, end: InForce, appraise: Appraiser, log: Log
) -> tuple[list[Entry], Draft]:
    """For a model with no expected balance sheet, the bridge starts from the closing policies and
    assets, on the opening basis."""
    old, premiums = opening.fund, Premiums.expected(opening.fund)
    if premiums.bonds:
        place = old.settings.mcev.origin.place("bond_premium")
        log.warn("`bond_premium` is not counted, as this model cannot be rolled forward", place)
    foreseen, above = (_continued(opening, each, appraise) for each in (Premiums(), premiums))

    scaled = with_capital_scaled(opening.settings, float(opening.run_off.remaining[1]))
    basis = with_mcev(old, evolve(scaled, shareholder_assets=above.anw - opening.run_off.surplus))
    rise = expected_inflation(old.scenarios)
    dearer = replaced(basis.settings, Expenses, lambda e: evolve(e, per_policy=e.per_policy * rise))
    start = (
        Draft(end.fund, end.fund.scenarios.curve, withdrawn=end.withdrawn)
        .taking(evolve(basis, settings=dearer), *_BASIS)
        .changing(program=old.program, scenarios=a_year_on(old.scenarios), years=old.years - 1)
    )
    start = evolve(start, fund=start.read())
    gap = Entry("unexplained", _UNROLLED, appraise(start.fund).worth() - above)
    return [*_expected(opening, foreseen, above - foreseen), gap], start


def _accounts(expected: Fund, actual: Fund) -> Iterator[Entry]:
    """Why shareholders do not hold what they were expected to."""
    year = actual.settings.mcev.year_ended
    known = [
        ("experience", "The year's profit, from the accounts", year.experience_variance),
        ("economic", "The year's profit, from the accounts", year.investment_variance),
        ("closing_adjustments", "Dividends", -year.dividends),
        ("closing_adjustments", "Capital raised", year.capital_raised),
    ]
    foreseen = expected.settings.mcev.shareholder_assets + sum(amount for *_, amount in known)
    gap = ("unexplained", _OUTSIDE, actual.settings.mcev.shareholder_assets - foreseen)
    return (Entry(line, cause, Worth(amount)) for line, cause, amount in (*known, gap))


def _cross(
    start: Draft, destination: InForce, appraise: Appraiser, log: Log
) -> tuple[list[Entry], Impact | None]:
    """A span that cannot be valued without the next is joined to it, and both are unexplained."""
    last, entries, impact = appraise(start.fund), [], None
    joined: list[str] = []
    end, way = destination.fund, list(spans(start, destination))
    appraise.expect(len(way))
    for line, cause, draft in way:
        try:
            reached = appraise(draft.read())
        except InputError as error:
            if not joined:
                reason = error.diagnostics[0].message
                log.warn(f"a step of the bridge cannot be valued alone: {cause}", None, reason)
            joined.append(cause)
            continue
        if joined:
            line, cause = "unexplained", f"{joined[0]}, with the steps up to: {cause}"
        entries.append(Entry(line, cause, reached.worth() - last.worth()))
        last, joined = reached, []

    difference = Difference(last.fund.program, end.program)
    if difference.changes and not joined:
        impact = value_change(last.fund, difference, appraise.workers)
        reached = appraise(impact.new.fund)
        change, last = reached.worth() - last.worth(), reached
        profits = Worth(pvfp=change.pvfp, tvfog=change.tvfog)
        entries += [
            Entry("management_rules", "Future profits, net of TVFOG", profits),
            Entry("other_operating", "What the new rules do to capital", change - profits),
        ]

    same_assets = evolve(end.settings.mcev, shareholder_assets=last.settings.shareholder_assets)
    left = appraise(with_mcev(end, same_assets)).worth() - last.worth()
    cause = f"{joined[0]}, with all later steps" if joined else _UNWRITTEN
    return [*entries, Entry("unexplained", cause, left)], impact


def _warn_of_unexplained(entries: Iterable[Entry], assets: float, log: Log) -> None:
    for line, cause, change in entries:
        amount = float(np.mean(change.mcev))
        if line == "unexplained" and abs(amount) > _MATERIAL * assets:
            shown = formatted(amount, "money", assets)
            log.warn(f"{shown} is unexplained", None, cause, _HINTS.get(cause, ""))
