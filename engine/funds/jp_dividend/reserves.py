"""Net-premium reserves, on the mortality and the guaranteed rate locked in at issue.

They owe nothing to experience or to markets, so they are worked out once, when the fund is read,
and no stress reaches them. With V the reserve just before a premium, P the net premium, g the
guaranteed rate, q the death rate and S the sum assured, every year satisfies

    (V + P) (1 + g) = V' + q (S - V')

which is what lets a year's profit split exactly into its sources.
"""

from __future__ import annotations

from datetime import date

import numpy as np
from attrs import field, frozen

from engine.components.decrements import Decrements, DecrementSettings, read_decrements
from engine.files.lattice import OLDEST
from engine.files.mortality.source import MortalitySource
from engine.files.settings import Section
from engine.files.tables import InputTable
from engine.funds.jp_dividend.policies import Policies
from engine.protocol.settings.fund import LONGEST_HORIZON
from rulelang.arrays import Floats
from rulelang.diagnostics import Log, format_count

_ROUNDING = 1e-6


@frozen
class ReservingSettings:
    mortality: MortalitySource | dict[str, MortalitySource]
    origin: Section = field(factory=Section, eq=False, repr=False)


@frozen(eq=False)
class Reserves:
    net_premium: Floats
    """[model point]"""
    terminal: Floats
    """[years from today, model point]: just before the premium, or the maturity benefit."""
    death_rates: Floats
    """[year - 1, model point]"""


def read_basis(settings: ReservingSettings, table: InputTable, today: date, log: Log) -> Decrements:
    tables = DecrementSettings(settings.mortality, lapses=0.0, origin=settings.origin)
    return read_decrements(tables, table, today, log)


def net_premium_reserves(policies: Policies, basis: Decrements) -> Reserves:
    """Go back from the end of life to the date of issue, where the net premium balances."""
    points, issued = len(policies.names), -basis.seniority
    # A contract without a sum assured pays its reserve on death, so deaths cost it nothing.
    insured, assured = ~np.isnan(policies["sum_assured"]), np.nan_to_num(policies["sum_assured"])
    discount, term = 1 / (1 + policies["guarantee"]), policies["term"]
    at_maturity = policies.maturity_benefit

    benefits, annuity, net_premium = np.zeros((3, points))
    kept = np.zeros((3, LONGEST_HORIZON + 1, points))
    for time in range(OLDEST + 1, issued.min() - 1, -1):
        deaths = basis.table_rates(np.maximum(time, issued)) * insured
        benefits = discount * (deaths * assured + (1 - deaths) * benefits)
        benefits = np.where(time >= term, at_maturity * (time == term), benefits)
        annuity = policies.premium_due(time) + discount * (1 - deaths) * annuity
        np.divide(benefits, annuity, out=net_premium, where=(time == issued) & (annuity > 0))
        if 0 <= time <= LONGEST_HORIZON:
            kept[:, time] = benefits, annuity, deaths
    return Reserves(net_premium, kept[0] - net_premium * kept[1], kept[2].copy())


def doubt_premiums(reserves: Reserves, table: InputTable, log: Log) -> None:
    short = reserves.net_premium > table["premium"] * (1 + _ROUNDING)
    if short.any():
        first = int(np.argmax(short))
        log.warn(
            "the premium is below the net premium "
            f"in {format_count(int(short.sum()), 'model point')}",
            table.place(first, "premium"),
            f"here the net premium is {reserves.net_premium[first]:,.2f}",
            "premiums are yearly totals, and `term` and `premium_term` count from today",
        )
