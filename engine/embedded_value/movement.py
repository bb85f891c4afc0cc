"""The analysis of movement: why one embedded value is not another.

Each line is the difference of two valuations on the same random numbers, or a figure from the
accounts. None is found by subtracting the others from the total. That the lines reach the closing
value is therefore a result, and whatever has no cause is measured too, and shown as unexplained.

A year apart, the way leads from the opening fund through its expected year, across the bridge to
the closing fund without its new business, and then adds that business.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd
from attrs import evolve, frozen

from engine.embedded_value.bridge import Draft, spans
from engine.embedded_value.capital import with_capital_scaled
from engine.embedded_value.expected_year import (
    Premiums,
    a_year_on,
    expected_inflation,
    through_expected_year,
)
from engine.embedded_value.new_business import inseparable, without_new_business
from engine.embedded_value.rolling import a_year_after, can_roll, require_a_second_year, rolled
from engine.embedded_value.worth import Appraisal, Appraiser, Worth, market_consistent, with_mcev
from engine.fund import Fund
from engine.funds.expenses import Expenses
from engine.stresses.parts import replaced
from engine.valuation.impact import Impact, value_change
from engine.valuation.workers import Progress, Workers
from rulelang.diagnostics import Diagnostic, InputError, Log
from rulelang.review.changes import Difference

OPERATING = {
    "new_business": "New business value",
    "expected_reference": "Expected, at the reference rate",
    "expected_excess": "Expected, above that rate",
    "transfers": "Transfers to free surplus",
    "experience": "Experience variances",
    "assumptions": "Assumption changes",
    "management_rules": "Other operating: management rules",
    "other_operating": "Other operating: the rest",
}
OTHER_EARNINGS = {
    "economic": "Economic variances",
    "non_operating": "Other non-operating variance",
    "unexplained": "Unexplained",
}
COLUMNS = ("free_surplus", "required_capital", "vif", "mcev")

_ROUNDING = 1e-11
_MATERIAL = 1e-4
"""Both are shares of the assets."""


class Entry(NamedTuple):
    line: str
    cause: str
    change: Worth


@frozen(eq=False, repr=False)
class Movement:
    old: Appraisal
    new: Appraisal
    entries: tuple[Entry, ...]
    impact: Impact | None
    """Of the change of rules, if there is one."""
    notes: tuple[Diagnostic, ...]

    def __repr__(self) -> str:
        opening, closing = self.lines.loc[["opening", "closing"], "mcev"]
        return f"<Movement from {opening:,.0f} to {closing:,.0f}>"

    @property
    def lines(self) -> pd.DataFrame:
        """The template, by `line`. The first and last rows are each fund's own valuation."""
        opening, adjustments = self.old.worth(), self._total("opening_adjustments")
        rows = [
            ("opening", "Opening MCEV", opening),
            ("opening_adjustments", "Opening adjustments", adjustments),
            ("adjusted_opening", "Adjusted opening MCEV", opening + adjustments),
            *((line, label, self._total(line)) for line, label in OPERATING.items()),
            ("operating_earnings", "Operating MCEV earnings", self._total(*OPERATING)),
            *((line, label, self._total(line)) for line, label in OTHER_EARNINGS.items()),
            ("total_earnings", "Total MCEV earnings", self._total(*OPERATING, *OTHER_EARNINGS)),
            ("closing_adjustments", "Closing adjustments", self._total("closing_adjustments")),
            ("closing", "Closing MCEV", self.new.worth()),
        ]
        return self._frame(rows, "label").set_index("line")

    @property
    def causes(self) -> pd.DataFrame:
        """What each line is made of. Causes that moved nothing are left out."""
        order = ["opening_adjustments", *OPERATING, *OTHER_EARNINGS, "closing_adjustments"]
        frame = self._frame(sorted(self.entries, key=lambda e: order.index(e.line)), "cause")
        moved = frame[list(COLUMNS)].abs().max(axis=1) > _ROUNDING * self.old.valuation.assets
        return frame[moved].reset_index(drop=True)

    @property
    def by_change(self) -> pd.DataFrame:
        """The line of the management rules, broken down as `diff` does."""
        columns = ["change", "alone", "alone_se", "pvfp", "pvfp_se"]
        return self.impact.by_change[columns] if self.impact else pd.DataFrame(columns=columns)

    @property
    def diagnostics(self) -> list[Diagnostic]:
        log = Log()
        log.add([*self.old.valuation.diagnostics, *self.new.valuation.diagnostics, *self.notes])
        for row in self.causes.itertuples():
            if row.line == "unexplained" and abs(row.mcev) > _MATERIAL * self.old.valuation.assets:
                log.warn(
                    f"{row.mcev:,.0f} is unexplained", None, row.cause, _HINTS.get(row.cause, "")
                )
        return list(dict.fromkeys(log))

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang movement --json` prints."""

        def described(fund: Fund) -> dict[str, str]:
            day = fund.settings.valuation_date.isoformat()
            return {"fund": fund.name, "rules": fund.program.title, "valuation_date": day}

        return {
            "old": described(self.old.fund),
            "new": described(self.new.fund),
            "model": self.new.fund.settings.model,
            "scenarios": self.new.fund.count,
            "lines": self.lines.to_dict("index"),
            "causes": self.causes.to_dict("records"),
            "impact": self.impact.to_dict() if self.impact else None,
        }

    def _total(self, *lines: str) -> Worth:
        return sum((each.change for each in self.entries if each.line in lines), Worth())

    def _frame(self, rows: Iterable[tuple[str, str, Worth]], text: str) -> pd.DataFrame:
        paired = self.new.fund.scenarios.paired
        figures = [(a, b, *worth.estimates(paired, *COLUMNS).values()) for a, b, worth in rows]
        return pd.DataFrame(figures, columns=["line", text, *Worth().estimates(paired, *COLUMNS)])


_RESTATING = "Restating the expected fund as a fund file"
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
        start, end, drops = Draft(old, old.scenarios.curve), new, False
    else:
        require_a_second_year(old)
        if reason := inseparable(new):
            log.warn("new business has no line of its own", new.settings.origin.place(), reason)
        end, drops = (new, False) if reason else (without_new_business(new), True)
        if can_roll(old):
            entries, start = _rolled_year(opening, appraise)
        else:
            actual = Draft(end, end.scenarios.curve, drops_new_business=drops)
            entries, start = _continued_year(opening, actual, appraise, log)
        sold = closing.worth() - appraise(end).worth()
        entries += [Entry("new_business", "Policies sold in the year", sold)]
        entries += _accounts(start.fund, end)

    crossed, impact = _cross(start, end, drops, appraise, log)
    return Movement(opening, closing, (*entries, *crossed), impact, tuple(log))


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


def _expected(opening: Appraisal, at_reference: Worth, above: Worth) -> list[Entry]:
    """The last two are the values at the year's end. Interest and profit come from the opening
    projection, and what else they hold is unexplained."""
    before, run_off, earned = opening.worth(), opening.run_off, opening.net_return[0]
    change, profit = at_reference - before, run_off.profits[0]
    on_capital = earned * opening.held_outside[0]
    interest = Worth(earned * opening.settings.shareholder_assets - on_capital, on_capital)
    unwinding = Worth(pvfp=run_off.rates[0] * (before.pvfp + run_off.surplus))
    freed = on_capital - change.required_capital
    line = "expected_reference"
    entries = [
        Entry(line, "Interest on net worth, after tax and expenses", interest),
        Entry(line, "Unwinding of the discount on PVFP", unwinding),
        Entry(line, "Release of TVFOG", Worth(tvfog=change.tvfog)),
        Entry(line, "Release of FCRC", Worth(fcrc=change.fcrc)),
        Entry(line, "Release of CRNHR", Worth(crnhr=change.crnhr)),
        Entry("transfers", "The year's expected profit", Worth(profit, pvfp=-profit)),
        Entry("transfers", "Required capital released", Worth(freed, -freed)),
        Entry("expected_excess", "Expected risk premiums", above - at_reference),
    ]
    foreseen = opening.worth(1)
    drift = Worth(at_reference.anw - foreseen.anw, pvfp=at_reference.pvfp - foreseen.pvfp)
    return [*entries, Entry("unexplained", _RESTATING, drift)]


def _rolled_year(opening: Appraisal, appraise: Appraiser) -> tuple[list[Entry], Draft]:
    old = opening.fund
    at_reference, expected = (rolled(old, each) for each in (Premiums(), Premiums.expected(old)))
    entries = _expected(opening, appraise(at_reference).worth(), appraise(expected).worth())
    return entries, Draft(expected, expected.scenarios.curve)


def _continued_year(
    opening: Appraisal, end: Draft, appraise: Appraiser, log: Log
) -> tuple[list[Entry], Draft]:
    """For a model with no expected balance sheet, the projection just goes on. The bridge then
    starts from the closing policies and assets, on the opening basis."""
    old, premiums = opening.fund, Premiums.expected(opening.fund)
    if premiums.bonds:
        place = old.settings.mcev.origin.place("bond_premium")
        log.warn("`bond_premium` is not counted, as this model cannot be rolled forward", place)
    at_reference, above = (
        appraise(through_expected_year(old, each), opening.non_hedgeable_capital).worth(1)
        for each in (Premiums(), premiums)
    )
    settings = with_capital_scaled(opening.settings, float(opening.run_off.remaining[1]))
    outside = above.anw - opening.run_off.surplus
    basis = with_mcev(old, evolve(settings, shareholder_assets=outside))
    prices = expected_inflation(old.scenarios)
    dearer = replaced(
        basis.settings, Expenses, lambda e: evolve(e, per_policy=e.per_policy * prices)
    )
    start = end.taking(evolve(basis, settings=dearer), *_BASIS)
    start = start.changing(
        program=old.program,
        scenarios=a_year_on(old.scenarios),
        years=old.years - 1,
    )
    start = evolve(start, fund=start.read())
    actual = Entry("unexplained", _UNROLLED, appraise(start.fund).worth() - above)
    return [*_expected(opening, at_reference, above), actual], start


_BASIS = ("decrements", "expenses", "assets.expenses", "assets.risk_neutral", "law", "mcev")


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
    start: Draft, end: Fund, drops_new_business: bool, appraise: Appraiser, log: Log
) -> tuple[list[Entry], Impact | None]:
    """A span that cannot be valued without the next is joined to it, and both are unexplained."""
    last, entries, joined, impact = appraise(start.fund), [], [], None
    way = list(spans(start, end, drops_new_business))
    appraise.expect(len(way))
    for line, cause, draft in way:
        try:
            reached = appraise(draft.read())
        except InputError as error:
            joined.append(cause)
            log.warn(
                f"this change cannot be valued alone: {cause}", None, error.diagnostics[0].message
            )
            continue
        change = reached.worth() - last.worth()
        entries.append(
            Entry("unexplained" if joined else line, " + ".join([*joined, cause]), change)
        )
        last, joined = reached, []

    difference = Difference(last.fund.program, end.program)
    if difference.changes and not joined:
        impact = value_change(last.fund, difference, appraise.workers)
        reached = appraise(impact.new.fund)
        change = reached.worth() - last.worth()
        profits = Worth(pvfp=change.pvfp, tvfog=change.tvfog)
        capital = evolve(change, pvfp=0.0, tvfog=0.0)
        entries.append(
            Entry("management_rules", "Future profits and the cost of guarantees", profits)
        )
        entries.append(
            Entry("other_operating", "What the new rules do to capital and its cost", capital)
        )
        last = reached

    same_assets = evolve(end.settings.mcev, shareholder_assets=last.settings.shareholder_assets)
    left = appraise(with_mcev(end, same_assets)).worth() - last.worth()
    cause = " + ".join(joined) or "Changes to the closing fund that are not in its files"
    return [*entries, Entry("unexplained", cause, left)], impact
