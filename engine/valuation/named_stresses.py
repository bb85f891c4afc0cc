"""Which stresses a study takes: the fund file's, the plain ones of every fund, or new ones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from engine.files.settings import Section, structure
from engine.valuation.fund import Fund
from engine.protocol.settings.stress import Stress
from rulelang.diagnostics import Log, did_you_mean, listed

BASE = "base"
PLAIN = {
    "rates_up": Stress(rates=0.01),
    "rates_down": Stress(rates=-0.01),
    "equity": Stress(equity=-0.1),
    "property": Stress(property=-0.1),
    "spreads": Stress(spreads=0.01),
    "mortality": Stress(mortality=0.1),
    "longevity": Stress(mortality=-0.1),
    "lapses_up": Stress(lapses=0.1),
    "lapses_down": Stress(lapses=-0.1),
    "mass_lapse": Stress(mass_lapse=0.1),
    "expenses": Stress(expenses=0.1),
}

AnyStresses = str | Iterable[str] | Mapping[str, Stress | Mapping[str, Any]] | None
"""Names; or by name, the keys of `[stresses.NAME]`."""


def every_stress(fund: Fund) -> dict[str, Stress]:
    return chosen(fund, [*fund.settings.stresses, *PLAIN])


def chosen(fund: Fund, wanted: AnyStresses) -> dict[str, Stress]:
    """By default the fund file's or, if it has none, the plain ones."""
    own, log, stresses = fund.settings.stresses, Log(), {}
    known = PLAIN | own
    if isinstance(wanted, Mapping):
        for name, given in wanted.items():
            with log.collecting():
                stresses[name] = (
                    given
                    if isinstance(given, Stress)
                    else structure(Stress, Section(given, f"the stress `{name}`"), log)
                )
    else:
        for name in [wanted] if isinstance(wanted, str) else list(wanted or own or PLAIN):
            if name in known:
                stresses[name] = known[name]
            else:
                hint = did_you_mean(name, known) or f"the stresses are {listed(own | known)}"
                log.error(f"there is no stress `{name}`", None, hint)
    for name, stress in stresses.items():
        if name == BASE:
            log.error(f"`{BASE}` is the name of the run without stress", stress.origin.place())
        elif not stress.shocks():
            log.error(f"the stress `{name}` shocks nothing", stress.origin.place())
    log.raise_errors()
    return stresses
