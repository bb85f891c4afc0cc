"""The `[mcev]` table of a fund file. docs/mcev.md and docs/movement.md explain each key."""

from __future__ import annotations

from attrs import field, frozen

from engine.files.settings import Rate, Section, setting


@frozen
class YearEnded:
    """What the accounts say of the year up to the valuation date."""

    acquisition_expenses: float = 0.0
    """Of its new business, before tax and net of what policyholders paid for them."""
    experience_variance: float = 0.0
    investment_variance: float = 0.0
    """How far the year's profit after tax exceeded the expected one, for each cause."""
    dividends: float = setting(0.0, low=0)
    capital_raised: float = setting(0.0, low=0)


@frozen
class McevSettings:
    """A key that is None was not written, and the fund gives its default."""

    shareholder_assets: float = 0.0
    """The market value, net of tax and debt, of what shareholders hold outside the fund."""
    minimum_capital: float | None = setting(None, low=0)
    minimum_capital_ratio: Rate | None = setting(None, low=0, high=1)
    """What the regulator asks: an amount, or a share of the best estimate."""
    capital_cover: Rate = setting(1.5, low=1, high=10)
    """Required capital over that minimum."""
    non_hedgeable_capital: float | None = setting(None, low=0)
    cost_of_capital: Rate = setting(0.06, low=0, high=0.3)
    tax_rate: Rate | None = setting(None, low=0, high=1)
    investment_expenses: Rate | None = setting(None, low=0, high=0.05)

    equity_premium: Rate | None = setting(None, low=-0.2, high=0.3)
    property_premium: Rate | None = setting(None, low=-0.2, high=0.3)
    bond_premium: Rate = setting(0.0, low=0, high=0.1)
    """What management expects of the coming year, above the reference rate."""

    year_ended: YearEnded = field(factory=YearEnded)
    origin: Section = field(factory=Section, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.minimum_capital is not None and self.minimum_capital_ratio is not None:
            raise ValueError("give `minimum_capital` or `minimum_capital_ratio`, not both")
