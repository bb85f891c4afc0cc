"""Which stresses a study takes: the fund file's, the plain ones of every fund, or new ones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from engine.files.settings import Section, structure
from engine.protocol.settings.stress import Stress
from engine.valuation.fund import Fund
from rulelang.diagnostics import Log, did_you_mean, join_names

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

Definitions = Mapping[str, Stress | Mapping[str, Any]]
"""By name, the keys of `[stresses.NAME]`."""
AnyStresses = str | Definitions | Iterable[str | Definitions] | None


def every_stress(fund: Fund) -> dict[str, Stress]:
    return select_stresses(fund, [*fund.settings.stresses, *PLAIN])


def select_stresses(fund: Fund, wanted: AnyStresses) -> dict[str, Stress]:
    """The stresses wanted, by name: by default the fund file's, or else the plain ones."""
    own, log, stresses = fund.settings.stresses, Log(), {}
    known = PLAIN | own
    for each in [wanted] if isinstance(wanted, str | Mapping) else wanted or list(own or PLAIN):
        if isinstance(each, Mapping):
            for name, given in each.items():
                with log.collecting():
                    stresses[name] = (
                        given
                        if isinstance(given, Stress)
                        else structure(Stress, Section(given, f"the stress `{name}`"), log)
                    )
        elif each in known:
            stresses[each] = known[each]
        else:
            hint = did_you_mean(each, known) or f"the stresses are {join_names(own | known)}"
            log.error(f"there is no stress `{each}`", None, hint)
    for name, stress in stresses.items():
        if name == BASE:
            log.error(f"`{BASE}` is the name of the run without stress", stress.origin.place())
        elif not stress.shocks():
            log.error(f"the stress `{name}` shocks nothing", stress.origin.place())
    log.raise_errors()
    return stresses
