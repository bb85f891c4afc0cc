"""The life module, and the run-off of its capital.

A shock to deaths or lapses applies only to the policies whose best estimate it raises. A fund's
policies share one result, so none has a best estimate of its own: each group is shocked alone, and
then all the groups that lost are shocked together.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from engine.analyses.scr.groups import policy_groups
from engine.analyses.scr.losses import Loss, Module, Outcome, aggregated
from engine.analyses.scr.parameters import LIFE_RISKS, Parameters, parameters_for
from engine.valuation.fund import Fund
from engine.components.decrements import DecrementShock
from engine.analyses.stress.runs import Runs
from engine.valuation.shocks import Stress, stressed, unreached, with_decrements
from engine.valuation.estimators import mean_and_error
from engine.analyses.run.valuation import ACCOUNTING_TOLERANCE, Valuation
from engine.valuation.workers import Progress, Workers
from rulelang.arrays import Flags, Floats
from rulelang.diagnostics import counted

_LAPSES = ("lapse_up", "lapse_down", "mass_lapse")


@frozen(eq=False)
class LifeCapital:
    capital: float
    """Net of what discretionary benefits absorb, and before tax."""
    capital_se: float
    run_off: Floats
    """The capital held during each year, from the first."""
    by_scenario: Floats
    """Its mean is `capital`. It pairs with the base run's `paths`, for the error of a sum."""


def life_capital(
    base: Valuation,
    workers: Workers,
    progress: Progress | None = None,
    parameters: Parameters | None = None,
) -> LifeCapital:
    """For the fund of `base`, by default with the parameters in force at its valuation date."""
    fund = base.fund
    parameters = parameters or parameters_for(fund.settings.valuation_date)
    module, _ = life_risk(base, policy_groups(fund), parameters, Runs(workers, progress))
    capital, error = mean_and_error(module.capital.net, fund.scenarios.paired)
    return LifeCapital(capital, error, capital * run_off(base), module.capital.net)


def run_off(base: Valuation) -> Floats:
    """At the start of each year, the value of the benefits and expenses still to be paid, as a
    share of today's, in the certainty-equivalent scenario."""
    fund, (_, certain) = base.fund, base.tallies
    paying = [flow.party in ("policyholders", "expenses") for flow in fund.book.accounts.flows]
    outgo = np.maximum(certain.totals[:, np.flatnonzero(paying)], 0.0).sum(axis=1)
    discount = fund.scenarios.curve.discount(np.arange(fund.years + 1))
    left = np.cumsum((outgo * discount[1:])[::-1])[::-1] / discount[:-1]
    return np.asarray(left / left[0] if left[0] else left)


def life_risk(
    base: Valuation, groups: Mapping[str, Flags], parameters: Parameters, runs: Runs
) -> tuple[Module, dict[tuple[str, str], Loss]]:
    """Also what each shock costs on each group alone."""
    fund, sizes = base.fund, parameters.life
    shocks = {
        "mortality": ("mortality", sizes.mortality),
        "longevity": ("mortality", -sizes.longevity),
        "lapse_up": ("lapses", sizes.lapse),
        "lapse_down": ("lapses", -sizes.lapse),
        "mass_lapse": ("mass_lapse", sizes.mass_lapse),
        "catastrophe": ("catastrophe", sizes.catastrophe),
    }
    absent = unreached(fund, Stress(mortality=1, lapses=1, mass_lapse=1, catastrophe=0.1))

    def struck(name: str, points: Flags) -> Fund:
        key, size = shocks[name]
        shock = DecrementShock(
            **{key: size if points.all() else np.where(points, size, 0.0)},
            largest_fall=sizes.largest_lapse_fall,
        )
        return with_decrements(fund, shock)

    outcomes: dict[str, Outcome] = {}
    by_group: dict[tuple[str, str], Loss] = {}
    runs.expect(len(shocks) * (len(groups) + (len(groups) > 1)) + 1)
    for name, (key, _) in shocks.items():
        if key in absent:
            outcomes[name] = Outcome.skipped(base, absent[key])
            continue
        trials = {f"{name} on {label}": struck(name, points) for label, points in groups.items()}
        for label, (_, run) in zip(groups, runs.each(trials), strict=True):
            by_group[name, label] = Loss.between(base, run)
        rounding = ACCOUNTING_TOLERANCE * base.assets
        losing = [label for label in groups if by_group[name, label].net.mean() > rounding]
        if not losing:
            outcomes[name] = Outcome.skipped(base, "no group of policies loses by it")
            continue
        points = np.any([groups[label] for label in losing], axis=0)
        loss = by_group[name, losing[0]]
        if len(losing) > 1:
            loss = Loss.between(base, runs.one(name, struck(name, points)))
        note = f"on {points.sum():,} of {counted(len(points), 'model point')}"
        outcomes[name] = Outcome(loss, note=note)
    outcomes["expense"] = _expense(base, parameters, runs)

    binding = max(_LAPSES, key=lambda name: outcomes[name].loss.severity())
    risks = {n: outcomes[binding if n == "lapse" else n].loss.capital() for n in LIFE_RISKS}
    capital = aggregated(list(risks.values()), parameters.matrix(LIFE_RISKS))
    return Module(outcomes, risks, binding, capital), by_group


def _expense(base: Valuation, parameters: Parameters, runs: Runs) -> Outcome:
    rise, points = parameters.life.expenses, parameters.life.expense_inflation
    stress = Stress(expenses=rise, investment_expenses=rise, expense_inflation=points)
    absent = unreached(base.fund, stress)
    if len(absent) == len(stress.shocks()):
        return Outcome.skipped(base, "the fund has no expenses")
    return Outcome.of(base, runs.one("expense", stressed(base.fund, stress)))
