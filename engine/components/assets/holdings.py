"""The `[assets]` table of a fund file, and the assets that it describes at the valuation date."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from engine.components.assets.bond_table import SOVEREIGNS, BondReader
from engine.components.assets.bonds import Bonds, Ladder, RiskNeutral
from engine.components.assets.inventory import AssetClass, Inventory, read_inventory
from engine.components.assets.pools import NO_LINES, Pool, lines_within, read_pool
from engine.files.columns import Column
from engine.files.settings import Rate, Section, setting
from engine.files.source import TableSource
from engine.files.tables import read_table
from engine.scenarios.claims import market_of
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats, Records
from rulelang.diagnostics import Log, refusal

_NOTHING = Pool(0.0, 0.0)
_ABOUT_TO_MATURE = 1 / 24
"""In years."""
_BOOK_APART = 30


@frozen
class AssetSettings:
    """The `[assets]` table of a fund file."""

    bonds: TableSource | None = None
    equities: Pool | TableSource = _NOTHING
    property: Pool | TableSource = _NOTHING
    cash: float | TableSource = 0.0
    risk_neutral: RiskNeutral = "factor"
    expenses: Rate = setting(0.0, low=0, high=0.025)
    """Of investment, as a share of market value."""
    origin: Section = field(factory=Section, eq=False, repr=False)
    sovereigns: tuple[str, ...] = field(default=SOVEREIGNS, kw_only=True)
    """The issuers whose spreads do not follow their ratings."""
    inventory: TableSource | None = field(default=None, kw_only=True)
    cic: dict[str, AssetClass] = field(factory=dict, kw_only=True)
    """The classes of some of its CIC categories."""

    def bond_reader(self, today: date, curve: Curve) -> BondReader:
        if self.risk_neutral == "stochastic" and not market_of(curve).pricing.ratings:
            note = 'give generated scenarios a `[scenarios.credit]` with `ratings = { A = "1%" }`'
            message = "stochastic credit needs scenarios with spreads by rating"
            raise refusal(message, self.origin.place("risk_neutral"), note)
        return BondReader(today, curve, self.risk_neutral, self.sovereigns)


class Opening(NamedTuple):
    """The assets as kernels take them."""

    flows: Floats
    releases: Floats
    """By year, as in `Ladder`, for all bonds together."""
    equity_market: float
    equity_book: float
    equity_income: float
    property_market: float
    property_book: float
    property_income: float
    cash: float
    market_value: float
    expenses: float


@frozen(eq=False)
class Assets:
    """A fund's bonds, equities, property and cash at the valuation date."""

    bonds: Bonds
    equities: Pool
    real_estate: Pool
    cash: float
    expenses: float
    equity_lines: Records = field(default=NO_LINES, kw_only=True)
    property_lines: Records = field(default=NO_LINES, kw_only=True)
    """Of a class that has several. They count only in proportion: see `lines`."""

    @property
    def lines(self) -> tuple[Records, Records]:
        """Of equities and of property, each adding up to its pool."""
        return lines_within(self.equities, self.equity_lines), lines_within(
            self.real_estate, self.property_lines
        )

    def pooled(self) -> Assets:
        """With each class as one holding, for accounts in which the cost of a line has no part."""
        return evolve(self, equity_lines=NO_LINES, property_lines=NO_LINES)

    @property
    def book_value(self) -> float:
        pools = self.equities.book_value + self.real_estate.book_value
        return float(self.bonds.book_values.sum() + pools + self.cash)

    @property
    def indices(self) -> list[str]:
        """Those of a scenario that these assets follow."""
        pools = {"equity": self.equities, "property": self.real_estate}
        return [name for name, pool in pools.items() if pool.market_value]

    def market_value(self, curve: Curve) -> float:
        pools = self.equities.market_value + self.real_estate.market_value
        return float(self.bonds.market_values(curve).sum() + pools + self.cash)

    def marked_to_market(self, curve: Curve) -> Assets:
        """With their market values for book values."""
        bonds = self.bonds
        yields = bonds.payments.spread_for(bonds.market_values(curve), 0.0)
        return evolve(
            self.pooled(),
            bonds=evolve(bonds, book_yield=yields),
            equities=evolve(self.equities, book_value=self.equities.market_value),
            real_estate=evolve(self.real_estate, book_value=self.real_estate.market_value),
        )

    def grown(self, growth: float, curve: Curve) -> Assets:
        """Each holding's market value grows in proportion, and its book value by as much money."""

        def pool(held: Pool) -> Pool:
            bought = held.market_value * growth
            return Pool(held.market_value + bought, held.book_value + bought, held.income)

        for each in (lines := self.lines):
            each["book_value"] += each["market_value"] * growth
        bonds = self.bonds
        payments = evolve(bonds.payments, amount=bonds.payments.amount * (1 + growth))
        market, book = bonds.market_values(curve), bonds.book_values
        book_values = book + market * growth
        due = payments.by_bond(np.asarray(payments.time > _ABOUT_TO_MATURE, float)) == 0
        if due.any() and not due.all():  # No yield could keep their gains, so the others take them.
            passed = growth * (market - book)[due].sum() * market / market[~due].sum()
            book_values = np.where(due, book * (1 + growth), book_values + passed)
        if (book_values <= 0).any() or growth <= -1:
            raise refusal(
                f"the policies differ by {-growth:.0%} of the assets, and what is left of those "
                "is too little to keep their unrealised gains"
            )
        return evolve(
            self,
            bonds=evolve(
                bonds,
                payments=payments,
                nominal=bonds.nominal * (1 + growth),
                book_yield=payments.spread_for(book_values, 0.0),
            ),
            equities=pool(self.equities),
            real_estate=pool(self.real_estate),
            cash=self.cash * (1 + growth),
            equity_lines=lines[0],
            property_lines=lines[1],
        )

    def opening(self, curve: Curve) -> Opening:
        """Its bonds have the flows that today's prices imply, whatever their coupons follow."""
        return self.figures(curve, self.bonds.ladder(curve))

    def figures(self, curve: Curve, ladder: Ladder) -> Opening:
        equities, real_estate = self.equities, self.real_estate
        figures = (
            *(equities.market_value, equities.book_value, equities.income),
            *(real_estate.market_value, real_estate.book_value, real_estate.income),
            *(self.cash, self.market_value(curve), self.expenses),
        )
        return Opening(ladder.flows.sum(axis=0), ladder.releases.sum(axis=0), *map(float, figures))


def read_assets(settings: AssetSettings, today: date, curve: Curve, log: Log) -> Assets:
    """The assets that `[assets]` describes, with bonds priced on `curve`."""
    assets = read_holdings(settings, today, curve, log)
    require_assets(assets.market_value(curve), settings)
    return assets


def read_holdings(settings: AssetSettings, today: date, curve: Curve, log: Log) -> Assets:
    """As `read_assets`, for a fund that has other assets too, so that these may be none."""
    reader = settings.bond_reader(today, curve)
    bonds, (equities, equity_lines), (real_estate, property_lines), cash, listed = log.gather(
        lambda: reader.read(settings.bonds, log),
        lambda: read_pool(settings.equities, log),
        lambda: read_pool(settings.property, log),
        lambda: read_amount(settings.cash, log),
        lambda: _inventory(settings, reader, log),
    )
    bonds, cash = listed.bonds or bonds, cash + listed.cash
    equities, equity_lines = listed.equities or (equities, equity_lines)
    real_estate, property_lines = listed.property or (real_estate, property_lines)
    for key, pool in (("equities", equities), ("property", real_estate)):
        low, high = sorted((pool.market_value, pool.book_value))
        if 0 < _BOOK_APART * low < high:
            values = f"{pool.market_value:,.0f} at market, and {pool.book_value:,.0f} in the books"
            place = settings.origin.place(key)
            log.warn(f"`{key}` is worth {values}", place, "are both in the same unit?")
    lines = {"equity_lines": equity_lines, "property_lines": property_lines}
    return Assets(bonds, equities, real_estate, cash, settings.expenses, **lines)


def _inventory(settings: AssetSettings, reader: BondReader, log: Log) -> Inventory:
    place = settings.origin.place
    if settings.inventory is None:
        if settings.cic:
            raise refusal("`cic` has no use without an `inventory`", place("cic"))
        return Inventory(None, None, None, 0.0)
    listed = read_inventory(settings.inventory, settings.cic, place("cic"), reader, log)
    for key in ("bonds", "equities", "property"):
        if getattr(listed, key) and getattr(settings, key) not in (None, _NOTHING):
            note = "take this key out, or have `cic` ignore the inventory's lines"
            raise refusal(f"`{key}` is given here, and in the inventory too", place(key), note)
    if listed.cash and settings.cash:
        log.warn(f"this cash is added to the inventory's {listed.cash:,.0f}", place("cash"))
    return listed


def require_assets(market_value: float, settings: AssetSettings) -> None:
    if market_value <= 0:
        raise refusal("the fund has no assets", settings.origin.place(), "give them in `[assets]`")


def read_amount(source: float | TableSource, log: Log, low: float | None = None) -> float:
    """A figure, or the total of a table's column `amount`."""
    if not isinstance(source, TableSource):
        return source
    return float(read_table(source, [Column("amount", low=low)], log)["amount"].sum())
