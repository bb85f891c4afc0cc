"""An inventory of all assets in one table, sorted into classes by their CIC codes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from engine.components.assets.bond_table import COLUMNS, BondReader
from engine.components.assets.bond_terms import warn_of_rows
from engine.components.assets.bonds import Bonds
from engine.components.assets.clean_values import first_of, header_says
from engine.components.assets.pools import INCOME, PDD, Pool, pool_of
from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import InputTable, read_table, reported_to
from rulelang.arrays import Records
from rulelang.diagnostics import Log, Place, format_count, join_names, refusal

Words = NDArray[np.str_]
AssetClass = Literal["bonds", "equities", "property", "cash", "ignore"]

_CLASSES: Mapping[str, AssetClass] = {
    **dict.fromkeys(("1", "2"), "bonds"),
    **dict.fromkeys(("3", "41", "47"), "equities"),
    **dict.fromkeys(("9", "45"), "property"),
    **dict.fromkeys(("7", "43", "23", "24"), "cash"),
}
"""By category, or by subcategory: funds of one class, and the money market."""
_WITH_OPTIONS = ("22", "25")
"""Convertible and hybrid bonds."""
_CODE = re.compile(r"([A-Z]{2})?([0-9A-F][0-9])")
_EUROPE = (
    "AT BE BG CY CZ DE DK EE ES EU FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"
)
"""The European Economic Area."""

_TRIPARTITE = {
    "portfolio": "1_Portfolio_identifying_data",
    "cic": "12_CIC_code_of_the_instrument",
    "id": "14_Identification_code_of_the_instrument",
    "nominal": "19_Nominal_amount",
    "market_value": "24_Market_valuation_in_portfolio_currency_(B)",
    "coupon_type": "32_Interest_rate_type",
    "coupon": "33_Coupon_rate",
    "floating_margin": "37_Interest_rate_margin",
    "frequency": "38_Coupon_payment_frequency",
    "maturity": "39_Maturity_date",
    "redemption": "41_Redemption_rate",
    "rating": "59_Credit_quality_step",
}
_USUAL = {
    each.name: each.default
    for each in (*COLUMNS, INCOME, PDD)
    if each.holds_figures and each.default is not None and not each.required
}
"""The defaults of the columns that are empty on the lines of other classes."""
_LOOSER: dict[str, dict[str, Any]] = {
    **{name: {"default": None} for name in ("nominal", "coupon", *_USUAL)},
    **{name: {"low": None} for name in ("market_value", "book_value")},
}
"""What only some classes need, and what may be negative in cash."""
_COLUMNS = tuple(
    evolve(
        each,
        aliases=tuple(filter(None, [_TRIPARTITE.get(each.name)])),
        **_LOOSER.get(each.name, {}),
    )
    for each in (
        Column("cic", "text"),
        Column("portfolio", "text", None, unless=("cic",)),
        *COLUMNS,
        INCOME,
        PDD,
    )
)


class Inventory(NamedTuple):
    """None for a class of which it has no line."""

    bonds: Bonds | None
    equities: tuple[Pool, Records] | None
    property: tuple[Pool, Records] | None
    cash: float


def read_inventory(
    source: TableSource, classes: Mapping[str, AssetClass], at: Place, reader: BondReader, log: Log
) -> Inventory:
    """`classes` are the user's own, which are written `at` that place."""
    for code in (code for code in classes if not re.fullmatch("[0-9A-F][0-9]?", code)):
        note = "give the third character of a code, or its third and fourth, as in `42`"
        raise refusal(f"`{code}` is no category of CIC codes", at, note)
    with reported_to(log) as own:
        table = read_table(evolve(source, as_at=reader.today), _COLUMNS, own)
        _require_one_portfolio(table, source)
        countries, codes = _split_codes(table, own)
        kinds = _sort(table, codes, classes, own)
        _check(table, kinds, own)
        for name, usual in _USUAL.items():
            table = table.with_column(
                name, np.nan_to_num(table[name], nan=usual).astype(type(usual))
            )
        is_bond = kinds == "bonds"
        bonds = _with_issuers(table.only(is_bond), countries[is_bond], codes[is_bond], own)
        return Inventory(
            reader.bonds_of(bonds, source, own) if len(bonds) else None,
            _pool(table.only(kinds == "equities"), "equities", own),
            _pool(table.only(kinds == "property"), "property", own),
            _cash(table.only(kinds == "cash"), reader.today, own),
        )


def _require_one_portfolio(table: InputTable, source: TableSource) -> None:
    names, place = sorted(set(table["portfolio"].tolist()) - {""}), table.place(None, "portfolio")
    if len(names) > 1 and place.column not in source.where:
        note = f'keep one or several with `where = {{ "{place.column}" = "{names[0]}" }}`'
        raise refusal(f"this inventory has the portfolios {join_names(names[:10])}", place, note)


def _split_codes(table: InputTable, log: Log) -> tuple[Words, Words]:
    """By row: the country of its code, and the last two characters."""
    found = [_CODE.fullmatch(text.strip().upper()) for text in table["cic"].tolist()]
    countries, codes = np.array([match.groups("") if match else ("", "") for match in found]).T
    table.refuse(codes == "", "cic", "this is no CIC code", log, "they are like `FR11` or `XL71`")
    log.raise_errors()
    return countries, codes


def _with_issuers(bonds: InputTable, countries: Words, codes: Words, log: Log) -> InputTable:
    message = "this convertible or hybrid bond is valued without its options"
    warn_of_rows(bonds, np.isin(codes, _WITH_OPTIONS), "cic", message, log)
    unnamed, is_state = bonds["issuer"] == "", np.char.startswith(codes, "1")
    foreign = is_state & ~np.isin(countries, ["", *_EUROPE.split()])
    message = "this government bond is not listed in the EEA, so it bears spread risk as others do"
    note = "if it should not, give it an `issuer` that is exempt, such as `government`"
    warn_of_rows(bonds, unnamed & foreign, "cic", message, log, note)
    by_code = np.where(foreign, np.char.add("government ", countries), "government")
    by_code = np.where(is_state, by_code, "corporate")
    return bonds.with_column("issuer", np.where(unnamed, by_code, bonds["issuer"]))


def _cash(table: InputTable, today: date, log: Log) -> float:
    is_clean = first_of(table["clean_values"], header_says(table, "market_value"), 1) == 1
    market, note = table["market_value"], "to hold it otherwise, give its category a class in `cic`"
    message = "this line is held as cash, so its book value is taken to be its market value"
    has_gain = np.abs(table["book_value"] - market) > 1e-3 * np.abs(market)
    warn_of_rows(table, has_gain, "book_value", message, log, note)
    is_long = table["maturity"] > np.datetime64(today) + np.timedelta64(366, "D")
    message = "this line is held as cash, and earns the one-year rate whatever its maturity"
    warn_of_rows(table, is_long, "maturity", message, log, note)
    return float(market.sum() + np.nansum(table["accrued"] * is_clean))


def _sort(table: InputTable, codes: Words, classes: Mapping[str, AssetClass], log: Log) -> Words:
    """The class of each row."""
    known = {
        code: next(
            (each[key] for each in (classes, _CLASSES) for key in (code, code[0]) if key in each),
            "",
        )
        for code in set(codes.tolist())
    }
    for code in sorted(code for code, kind in known.items() if not kind):
        note = (
            f'say what stands for it, as in `cic = {{ {code} = "equities" }}` under `[assets]`: '
            "`bonds`, `equities`, `property`, `cash` or `ignore`"
        )
        message = f"the projection has no asset of the CIC category {code}"
        log.error(message, table.place(int(np.argmax(codes == code)), "cic"), note)
    log.raise_errors()
    return np.array([known[code] for code in codes.tolist()])


def _check(table: InputTable, kinds: Words, log: Log) -> None:
    is_bond, is_held = kinds == "bonds", kinds != "ignore"
    for name, rows, hint in (
        ("nominal", is_bond, "; its clean value will do for a bond near par"),
        ("coupon", is_bond, ""),
        ("market_value", is_held & ~is_bond, ""),
    ):
        if rows.any() and not table.has(name):
            note = f'map a header of yours with `columns = {{ {name} = "..." }}`{hint}'
            log.error(f"this inventory needs a column `{name}`", table.place(), note)
        else:
            table.refuse(rows & np.isnan(table[name]), name, f"this line needs its `{name}`", log)
    for name in ("market_value", "book_value"):
        short = is_held & (kinds != "cash") & (table[name] < 0)
        table.refuse(short, name, "this is negative, and the fund sells nothing short", log)
    log.raise_errors()
    for name, rows in (
        ("frequency", is_bond),
        ("income", np.isin(kinds, ["equities", "property"])),
    ):
        message = f"`{name}` is taken as {_USUAL[name]:g} in this empty cell"
        warn_of_rows(table, rows & np.isnan(table[name]) & table.has(name), name, message, log)
    if not is_held.all():
        worth = np.nansum(table["market_value"][~is_held])
        message = (
            f"left out by `cic`: {format_count(int((~is_held).sum()), 'line')} worth {worth:,.0f}"
        )
        log.warn(message, table.place(int(np.argmin(is_held))))


def _pool(table: InputTable, name: str, log: Log) -> tuple[Pool, Records] | None:
    if not len(table):
        return None
    if (unbooked := np.isnan(table["book_value"])).any():
        lines = format_count(int(unbooked.sum()), "line")
        message = f"no book value for {lines} of {name}: the market value stands for it"
        log.warn(message, table.place(), "such a line has no unrealised gain or loss today")
    if not table.has("income"):
        note = 'give the table a column `income`, or `constants = { income = "2%" }`'
        log.warn(f"the inventory's {name} lines pay no income", table.place(), note)
    book = np.where(unbooked, table["market_value"], table["book_value"])
    return pool_of(table.with_column("book_value", book))
