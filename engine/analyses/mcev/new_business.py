"""A fund without the year's new business, whose value is what it adds to that of the rest.

New business is the model points of less than a year's seniority. Its premiums bought a slice of the
fund's assets at market prices, so without it the fund is smaller by its reserves but has the same
unrealised gains. What it takes from those gains therefore counts against it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from attrs import evolve

from engine.components.assets.holdings import Assets
from engine.analyses.mcev.capital import Friction, RunOff, with_capital_scaled
from engine.analyses.mcev.capital_flows import surplus_of, with_money
from engine.analyses.mcev.calculator import with_mcev
from engine.files.source import TableSource
from engine.files.tables import Column, read_table
from engine.valuation.fund import Fund
from engine.components.decrements import Decrements
from engine.valuation.parts import parts
from engine.valuation.fingerprint import Fingerprints
from rulelang.arrays import Flags
from rulelang.diagnostics import Log, refusal

_MOST_SENIORITIES = 2_000


class InForce(NamedTuple):
    fund: Fund
    withdrawn: float = 0.0
    """The reserves of the new business, by which its assets are less than its settings say."""


def without_new_business(fund: Fund) -> InForce:
    """Shareholders also get back what it cost to sell.

    Raises `InputError`, with a message that completes a sentence, if it cannot be told apart.
    """
    decrements, settings = parts(fund.book, Decrements), fund.settings.mcev
    if not decrements or not hasattr(fund.settings, "policies"):
        raise refusal(f"the model `{fund.settings.model}` does not know when policies were sold")
    old = decrements[0].seniority > 0
    if not old.any():
        raise refusal("no model point has a `seniority` of a year or more, so all of it is new")
    smaller, withdrawn = InForce(fund) if old.all() else _only(fund, old)
    if smaller is not fund:
        share = RunOff.of(smaller).outgo[0] / RunOff.of(fund).outgo[0]
        settings = with_capital_scaled(settings, share)
    saved = settings.year_ended.acquisition_expenses * (1 - Friction.of(fund).tax_rate)
    richer = evolve(settings, shareholder_assets=settings.shareholder_assets + saved)
    return InForce(with_mcev(smaller, richer), withdrawn)


def _only(fund: Fund, kept: Flags) -> InForce:
    """The model reads its book again, since only it knows what follows from each policy."""
    curve, read, settings = fund.scenarios.curve, type(fund.book).read, fund.settings
    if Fingerprints().of(read(settings, curve, Log())) != Fingerprints().of(fund.book):
        raise refusal("the fund has been changed since its files were read")
    settings = evolve(settings, policies=_selected(settings.policies, kept))  # type: ignore[attr-defined, call-arg]
    fewer = read(settings, curve, Log())
    if not parts(fewer, Assets):
        return InForce(evolve(fund, settings=settings, book=fewer))
    reserves = surplus_of(fewer, curve) - surplus_of(fund.book, curve)
    book = with_money(fewer, curve, -reserves) if reserves else None
    if book is None:
        raise refusal("this model's accounts do not say which assets the new policies brought")
    return InForce(evolve(fund, settings=settings, book=book), reserves)


def _selected(source: TableSource, kept: Flags) -> TableSource:
    """By the seniorities as they are written, so that the table is read just as it was."""
    header = source.columns.get("seniority", "seniority")
    where = {source.columns.get(name, name): wanted for name, wanted in source.where.items()}
    bare = evolve(source, columns={}, constants={}, codes={}, percent=(), scale={}, where=where)
    written = np.unique(read_table(bare, [Column(header, "number", None)], Log())[header][kept])
    if len(written) > _MOST_SENIORITIES:
        raise refusal(f"`seniority` has over {_MOST_SENIORITIES:,} values; round it to months")
    return evolve(source, where={**source.where, header: tuple(written.tolist())})
