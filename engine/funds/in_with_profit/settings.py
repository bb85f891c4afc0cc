"""The keys of an Indian fund file. docs/funds/in_with_profit.md explains each."""

from __future__ import annotations

from attrs import field, frozen

from engine.components.assets.holdings import AssetSettings
from engine.files.settings import Rate, setting
from engine.funds.in_with_profit.vocabulary import HIGHEST_BONUS
from engine.protocol.policy_book import PolicySettings


def _refuse_empty(key: str, scale: float | tuple[float, ...]) -> None:
    if scale == ():
        raise ValueError(f"the list `{key}` needs at least one rate")


@frozen
class IndianAssets(AssetSettings):
    on_credit_index: tuple[str, ...] = ()
    """The `id` of each bond that follows the scenarios' credit index, as those bought later do."""


@frozen
class Bonus:
    target: Rate = setting(low=0, high=HIGHEST_BONUS)
    target_terminal: Rate = setting(0.0, low=0, high=5)
    last: Rate | None = setting(None, low=0, high=HIGHEST_BONUS)

    @property
    def opening_rate(self) -> float:
        return self.target if self.last is None else self.last


@frozen
class Costs:
    """Those that go with premiums. The yearly amount per policy is in `Expenses`."""

    acquisition: float = setting(0.0, low=0)
    acquisition_on_premium: Rate = setting(0.0, low=0, high=1)
    renewal_on_premium: Rate = setting(0.0, low=0, high=0.5)
    commission: Rate | tuple[Rate, ...] = setting(0.0, low=0, high=1)

    def __attrs_post_init__(self) -> None:
        _refuse_empty("commission", self.commission)


@frozen
class Surrender:
    interest: Rate = setting(low=0, high=0.3)
    minimum: Rate | tuple[Rate, ...] = setting(0.0, low=0, high=1)
    from_year: int = setting(1, low=1, high=100)
    expense_per_policy: float | None = setting(None, low=0)
    """That of the surrender values, if it is not `expenses.per_policy`."""

    def __attrs_post_init__(self) -> None:
        _refuse_empty("minimum", self.minimum)


@frozen
class Margins:
    """For adverse deviation. Each is relative."""

    interest: Rate = setting(-0.1, low=-1, high=0)
    mortality: Rate = setting(0.1, low=-1, high=1)
    lapses: Rate = setting(-0.2, low=-1, high=1)
    expenses: Rate = setting(0.1, low=0, high=1)


@frozen
class Provisions:
    estate: float = 0.0
    own_funds: float = 0.0


@frozen
class Law:
    shareholder_limit: Rate = setting(0.1, low=0, high=0.5)
    corporate_tax: Rate = setting(0.125, low=0, high=1)
    margin_on_reserves: Rate = setting(0.03, low=0, high=1)
    margin_on_risk: Rate = setting(0.003, low=0, high=0.1)


@frozen
class MeasureSettings:
    cost_of_capital: Rate = setting(0.14, low=0, high=1)
    confidence: Rate = setting(0.995, low=0.5, high=1)
    mortality_shock: Rate = setting(0.1, low=0, high=1)
    lapse_shock: Rate = setting(0.2, low=0, high=1)
    operational_risk: Rate = setting(0.2, low=0, high=1)


@frozen(kw_only=True)
class IndianSettings(PolicySettings):
    assets: IndianAssets
    bonus: Bonus
    surrender: Surrender
    costs: Costs = field(factory=Costs)
    margins: Margins = field(factory=Margins)
    provisions: Provisions = field(factory=Provisions)
    law: Law = field(factory=Law)
    measures: MeasureSettings = field(factory=MeasureSettings)

    @property
    def surrender_expense(self) -> float:
        """The yearly expense for each policy that the surrender values allow for."""
        given = self.surrender.expense_per_policy
        return self.expenses.per_policy if given is None else given
