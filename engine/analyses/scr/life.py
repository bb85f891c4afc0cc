"""The life module, and the run-off of its capital.

A shock to deaths or lapses applies only to the policies whose best estimate it raises. A fund's
policies share one result, so none has a best estimate of its own: each group is shocked alone, and
then all the groups that lost are shocked together.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from engine.analyses.run.valuation import ACCOUNTING_TOLERANCE, Valuation
from engine.analyses.scr.groups import policy_groups
from engine.analyses.scr.losses import Loss, Module, ShockResult, aggregate_losses
from engine.analyses.scr.parameters import LIFE_RISKS, Parameters, parameters_for
from engine.analyses.stress.runs import StressRuns
from engine.components.decrements import DecrementShock
from engine.protocol.settings.stress import Stress
from engine.valuation.context import RunContext
from engine.valuation.fund import Fund
from engine.valuation.shocks import apply_stress, idle_shocks, with_decrements
from rulelang.arrays import Flags, Floats
from rulelang.diagnostics import format_count

_LAPSES = ("lapse_up", "lapse_down", "mass_lapse")


def life_capital(base: Valuation, context: RunContext) -> Floats:
    """The life module's capital by scenario, with the parameters in force at the valuation date.

    It is net of what discretionary benefits absorb, and before tax. Its mean is the figure, and it
    pairs with the `paths` of `base`, for the error of a sum.
    """
    parameters = parameters_for(base.fund.settings.valuation_date)
    module, _ = life_risk(base, policy_groups(base.fund), parameters, StressRuns(context))
    return module.capital.net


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
    base: Valuation, groups: Mapping[str, Flags], parameters: Parameters, runs: StressRuns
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
    absent = idle_shocks(fund, Stress(mortality=1, lapses=1, mass_lapse=1, catastrophe=0.1))

    def struck(name: str, points: Flags) -> Fund:
        key, size = shocks[name]
        shock = DecrementShock(
            **{key: size if points.all() else np.where(points, size, 0.0)},
            largest_fall=sizes.largest_lapse_fall,
        )
        return with_decrements(fund, shock)

    outcomes: dict[str, ShockResult] = {}
    by_group: dict[tuple[str, str], Loss] = {}
    runs.context.expect(len(shocks) * (len(groups) + (len(groups) > 1)) + 1)
    for name, (key, _) in shocks.items():
        if key in absent:
            outcomes[name] = ShockResult.skipped(base, absent[key])
            continue
        trials = {f"{name} on {label}": struck(name, points) for label, points in groups.items()}
        for label, (_, run) in zip(groups, runs.each(trials), strict=True):
            by_group[name, label] = Loss.between(base, run)
        rounding = ACCOUNTING_TOLERANCE * base.assets
        losing = [label for label in groups if by_group[name, label].net.mean() > rounding]
        if not losing:
            outcomes[name] = ShockResult.skipped(base, "no group of policies loses by it")
            continue
        points = np.any([groups[label] for label in losing], axis=0)
        loss = by_group[name, losing[0]]
        if len(losing) > 1:
            loss = Loss.between(base, runs.one(name, struck(name, points)))
        note = f"on {points.sum():,} of {format_count(len(points), 'model point')}"
        outcomes[name] = ShockResult(loss, note=note)
    outcomes["expense"] = _expense(base, parameters, runs)

    binding = max(_LAPSES, key=lambda name: outcomes[name].loss.severity())
    risks = {n: outcomes[binding if n == "lapse" else n].loss.capital() for n in LIFE_RISKS}
    capital = aggregate_losses(list(risks.values()), parameters.matrix(LIFE_RISKS))
    return Module(outcomes, risks, binding, capital), by_group


def _expense(base: Valuation, parameters: Parameters, runs: StressRuns) -> ShockResult:
    rise, points = parameters.life.expenses, parameters.life.expense_inflation
    stress = Stress(expenses=rise, investment_expenses=rise, expense_inflation=points)
    absent = idle_shocks(base.fund, stress)
    if len(absent) == len(stress.shocks()):
        return ShockResult.skipped(base, "the fund has no expenses")
    return ShockResult.of(base, runs.one("expense", apply_stress(base.fund, stress)))
