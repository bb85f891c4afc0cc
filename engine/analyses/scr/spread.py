"""The spread shock: each bond loses a share of its value, by its rating and duration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from engine.analyses.scr.parameters import SpreadShocks
from engine.components.assets.bonds import Bonds
from engine.components.assets.holdings import Assets
from engine.files.cells import normalise_name
from engine.protocol.settings.scr import ScrSettings
from engine.scenarios.curves import Curve
from engine.scenarios.grades import UNRATED
from engine.scenarios.ratings import credit_step
from rulelang.arrays import Flags, Integers
from rulelang.diagnostics import Log, did_you_mean, format_count, join_names, refusal

_MOST_NAMED = 10
_LEAST_LEFT = 1e-3  # No spread makes a bond worth nothing.


def bearing_spread(bonds: Bonds, settings: ScrSettings) -> Flags:
    return ~np.isin(bonds.issuers, [normalise_name(name) for name in settings.exempt_issuers])


def widen_spreads(
    curve: Curve, settings: ScrSettings, shocks: SpreadShocks, assets: Assets
) -> Assets:
    """With the spreads at which the bonds have lost what the formula says."""
    bonds, bearing = assets.bonds, bearing_spread(assets.bonds, settings)
    if not bearing.any():
        return assets
    lost = np.zeros(len(bearing))
    steps = _steps(bonds.ratings[bearing].tolist(), settings)
    lost[bearing] = shocks.losses(steps, bonds.durations(curve)[bearing])
    anchor = bonds.anchor or curve
    values = bonds.market_values(anchor) * np.maximum(1 - lost, _LEAST_LEFT)
    spread = bonds.promised(anchor).spread_for(values, bonds.payments.rates(anchor))
    return evolve(assets, bonds=evolve(bonds, spread=np.where(bearing, spread, bonds.spread)))


def check_exemptions(held: Sequence[Bonds], settings: ScrSettings, log: Log) -> None:
    """A misspelling on either side would have government bonds shocked as corporate ones."""
    known = sorted({name for bonds in held for name in bonds.issuers.tolist()})
    issuers, place = [name for name in known if name], settings.origin.place("exempt_issuers")
    found = f"the issuers are {_named(issuers)}" if issuers else "no bond has an `issuer`"
    if "exempt_issuers" in settings.origin.values:
        errors = Log()
        for name in (name for name in settings.exempt_issuers if normalise_name(name) not in known):
            hint = did_you_mean(name, issuers) or found
            errors.error(f"no bond has the exempt issuer `{name}`", place, hint)
        errors.raise_errors()
    elif issuers and all(bearing_spread(bonds, settings).all() for bonds in held):
        hint = "under `[scr]`, name the governments in `exempt_issuers`, or write `[]` for none"
        log.warn("no bond is exempt from the spread shock", place, found, hint)


def what_is_shocked(held: Sequence[Bonds], curve: Curve, settings: ScrSettings) -> str:
    values = np.concatenate([b.market_values(curve)[bearing_spread(b, settings)] for b in held])
    issuers = {name for b in held for name in b.issuers[bearing_spread(b, settings)].tolist()}
    whose = [_named(sorted(issuers - {""}))] * any(issuers) + ["no named issuer"] * ("" in issuers)
    bonds = format_count(len(values), "bond")
    return f"on {bonds} worth {values.sum():,.0f}, of {' and '.join(whose)}"


def _named(issuers: Sequence[str]) -> str:
    more = len(issuers) - _MOST_NAMED
    return join_names(issuers[:_MOST_NAMED]) + f", with {more:,} more" * (more > 0)


def warn_of_unrated(held: Sequence[Bonds], curve: Curve, settings: ScrSettings, log: Log) -> None:
    blank = [b.market_values(curve)[bearing_spread(b, settings) & (b.ratings == "")] for b in held]
    values = np.concatenate(blank)
    if settings.rating is None and len(values):
        log.warn(
            f"shocked as unrated corporate bonds, for want of a `rating`: "
            f"{format_count(len(values), 'bond')} worth {values.sum():,.0f}",
            settings.origin.place("rating"),
            "give the bond table a column `rating`, or `[scr]` one `rating` for them all",
            "bonds are exempt if their `issuer` is among the `exempt_issuers` of `[scr]`",
        )


def _steps(ratings: list[str], settings: ScrSettings) -> Integers:
    written = [rating or settings.rating or "unrated" for rating in ratings]
    steps = {rating: credit_step(rating) for rating in dict.fromkeys(written)}
    if unknown := [rating for rating, step in steps.items() if step is None]:
        raise refusal(
            f"the spread shock does not know the rating {join_names(unknown[:10], 'or')}",
            settings.origin.place("rating"),
            f"a `rating`, in the bond table or under `[scr]`, is a step from 0 to {UNRATED - 1}, "
            "letters such as `AA-` or `Baa2`, or `NR`",
        )
    return np.array([steps[rating] for rating in written], dtype=np.int64)
