"""What the plain products' books share: policies, reserves, and the assets that equal them."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from attrs import fields_dict, frozen

from engine.components.assets.holdings import AssetSettings, read_assets
from engine.components.assets.pools import Pool
from engine.components.model_points import ModelPoints, policy_columns, require_policies
from engine.files.columns import Column
from engine.files.tables import InputTable, read_table
from engine.funds.plain.projector import PlainProjector
from engine.funds.plain.settings import PlainSettings, TraditionalEv, UnitTraditionalEv
from engine.funds.plain.year import Contract
from engine.protocol.book import Liabilities, Supplement
from engine.protocol.policy_book import PolicyBook
from engine.protocol.projector import Projector
from engine.scenarios.curves import Curve
from rulelang.arrays import Flags, Floats
from rulelang.backends.layout import LANES
from rulelang.diagnostics import Log, format_count, refusal
from rulelang.vocabulary import Vocabulary

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

_FEW_LEFT = 1e-3


@frozen
class Loading:
    """The risks whose margins a projection acts on."""

    risks: tuple[str, ...] = ()
    after: int | None = 0
    """The years before that have no margin. With None, the scenario at index k has k of them."""

    def begun(self, year: int, blocks: int) -> Flags:
        index = np.arange(blocks * LANES).reshape(blocks, 1, LANES)
        return np.asarray(year > (index if self.after is None else self.after))


@frozen(eq=False, kw_only=True)
class PlainBook(PolicyBook):
    """Its policies apart, a field named after a key of the fund file holds that key's value."""

    vocabulary: ClassVar[Vocabulary]
    columns: ClassVar[tuple[Column, ...]]
    """Of the policy table. Amounts are for the whole model point."""
    risks: ClassVar[tuple[str, ...]] = ("mortality", "expenses", "lapses")
    """Those that the product bears, in the order in which their margins are measured."""

    reserves: Floats
    """[year, model point], outside unit funds and if nobody leaves. No stress moves them."""
    own_funds: float
    embedded_value: TraditionalEv | UnitTraditionalEv
    loading: Loading = Loading()

    @classmethod
    def read(cls, settings: Any, curve: Curve, log: Log) -> Self:
        cls._refuse_unused_decrements(settings, log)
        table = read_table(settings.policies, policy_columns(cls.columns), log)
        amounts = [each.name for each in cls.columns if each.kind == "number"]
        has_money = np.any([table[name] > 0 for name in amounts], axis=0)
        require_policies(table, np.asarray(has_money), log)
        if not has_money.any():
            log.error("all the amounts of these policies are 0", table.place())
        cls.check(table, log)
        today = settings.valuation_date
        policies = ModelPoints.of(table, cls.columns, settings.decrements, today, log)
        log.raise_errors()
        _warn_of_short_horizon(policies, settings, log)

        reserves = cls.prudential_reserves(policies, settings)
        equities, cash = cls.unit_funds(policies, settings)
        cash += float(reserves[0].sum()) + settings.provisions.own_funds
        if not equities + cash:
            raise refusal(
                "these policies have no reserve yet, so the fund has no assets",
                settings.origin.place("policies"),
                "give it `provisions.own_funds`, which change neither liabilities nor profits",
            )
        held = AssetSettings(equities=Pool(equities, equities), cash=cash)
        keys = fields_dict(cls).keys() & fields_dict(cls.Settings).keys() - {"policies"}
        return cls(
            policies=policies,
            reserves=reserves,
            own_funds=settings.provisions.own_funds,
            assets=read_assets(held, today, curve, log),
            **{key: getattr(settings, key) for key in keys},
        )

    @classmethod
    def check(cls, table: InputTable, log: Log) -> None:
        """Log what else is wrong in the policy table."""

    @classmethod
    def prudential_reserves(cls, policies: ModelPoints, settings: Any) -> Floats:
        """The field `reserves`. After its last year they are 0."""
        return np.zeros((1, len(policies.names)))

    @classmethod
    def unit_funds(cls, policies: ModelPoints, settings: Any) -> tuple[float, float]:
        """Their equities and their cash."""
        return 0.0, 0.0

    @abstractmethod
    def contract(self) -> Contract: ...

    @property
    def opening_liabilities(self) -> Liabilities:
        units = (
            self.assets.book_value - self.own_funds - (reserves := float(self.reserves[0].sum()))
        )
        return Liabilities({"prudential reserves": reserves, "unit funds": units})

    def projector(self, curve: Curve, years: int) -> Projector:
        return PlainProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        from engine.funds.plain.bases import measure
        from engine.funds.plain.report import supplement

        return supplement(measure(self, valuation.fund, workers))

    @classmethod
    def _refuse_unused_decrements(cls, settings: PlainSettings, log: Log) -> None:
        for key in ("lapses", "partial_lapses"):
            if key not in cls.risks and getattr(settings.decrements, key) != 0:
                message = f"the model `{settings.model}` has no {key.replace('_', ' ')}"
                log.error(message, settings.decrements.origin.place(key), "leave this key out")


def _warn_of_short_horizon(policies: ModelPoints, settings: PlainSettings, log: Log) -> None:
    staying = policies.staying(settings.years).prod(axis=0)
    if (left := np.average(staying, weights=policies["count"])) > _FEW_LEFT:
        log.warn(
            f"before lapses, {left:.1%} of the policies outlast the horizon of "
            f"{format_count(settings.years, 'year')}",
            settings.origin.place("years"),
            "on every basis, they are then settled at their prudential reserve",
        )
