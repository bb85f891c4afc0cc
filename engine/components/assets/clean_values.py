"""Whether the values in a table of bonds are clean, or include accrued interest."""

from __future__ import annotations

import re

import numpy as np

from engine.components.assets.bond_terms import warn_of_rows
from engine.files.cells import plain
from engine.files.tables import InputTable
from rulelang.arrays import Flags, Floats
from rulelang.diagnostics import Log

_CLEAN = (
    r"clean|pied de coupon|hors (?:coupons?|int[eé]r[eê]ts|cc\b|icne)|secco|ohne st[uü]e?ckzins"
    r"|ex(?:cl\w*\.?)? accrued"
)
_DIRTY = (
    r"dirty|tel ?quel|plein coupon|coupons? (?:courus? )?inclus|(?:mit|inkl\w*\.?) st[uü]e?ckzins"
    r"|incl\w*\.? accrued|^2[24] market valuation"
)
_SAME_PRICE = 6e-4
"""Of the nominal: a little over the rounding of a price to one decimal."""
_SAY_WHICH = "say which with a column `clean_values`, as in `constants = { clean_values = true }`"


def header_says(table: InputTable, name: str) -> float:
    """1 for clean, 0 for dirty, and otherwise NaN."""
    header = plain(str(table.place(None, name).column)).replace("_", " ")
    return 1 if re.search(_CLEAN, header) else 0 if re.search(_DIRTY, header) else np.nan


def is_priced(table: InputTable) -> Flags:
    return np.asarray(np.isnan(table["market_value"]) & ~np.isnan(table["price"]))


def stated_accrued(table: InputTable) -> Floats:
    """By line, or NaN. Beside a value that may include the interest, 0 only says that it does."""
    return np.where((table["accrued"] == 0) & ~is_priced(table), np.nan, table["accrued"])


def are_clean(
    table: InputTable, price: Floats, accrued: Floats, nominal: Floats, log: Log
) -> tuple[Flags, Flags]:
    """By row, of the market value and of the book value. `price` is clean, for the whole line."""
    rounding, told = _SAME_PRICE * nominal, table["clean_values"]
    priced, stated = is_priced(table), ~np.isnan(stated_accrued(table))
    matters, booked = np.abs(accrued) > rounding, ~np.isnan(table["book_value"])

    gaps = np.abs(table["market_value"] - price - np.outer([1, 0], accrued))
    shown = np.where(gaps.min(axis=0) <= rounding, gaps.argmin(axis=0), np.nan)
    message = "this bond's `market_value` is not its `price`, with accrued interest or without"
    warn_of_rows(table, gaps.min(axis=0) > rounding, None, message, log, "`market_value` is used")
    message = "`clean_values` is believed, though this bond's `price` and `market_value` deny it"
    warn_of_rows(table, matters & (shown + told == 1), None, message, log)
    says = np.where(priced, header_says(table, "price"), header_says(table, "market_value"))
    known = first_of(told, shown, says)
    market = first_of(known, priced | stated) == 1
    book = first_of(told, header_says(table, "book_value"), market) == 1

    guessed = matters & np.isnan(known)
    if (stated & guessed).any():
        message = "this line has no `accrued`, so its values are taken to include it, unlike others"
        warn_of_rows(table, guessed & ~market, "accrued", message, log, _SAY_WHICH)
    follows = matters & booked & np.isnan(told) & np.isnan(header_says(table, "book_value"))
    if (added := follows & priced & book & ~stated).any():
        message = (
            f"book values are taken to be clean, as prices are, so {accrued[added].sum():,.0f}"
        )
        place = table.place(int(np.argmax(added)), "book_value")
        log.warn(f"{message} of accrued interest is added to them", place, _SAY_WHICH)
    message = "book values are taken to include accrued interest, as market values do"
    note = "if they do not, `add` it to them; either way, give `clean_values = false` as a constant"
    warn_of_rows(table, follows & ~book & (stated | priced), "book_value", message, log, note)
    return market, book


def first_of(*choices: Floats | Flags | float) -> Floats:
    """For each row, the first that is a number."""
    chosen = np.asarray(choices[0], float)
    for choice in choices[1:]:
        chosen = np.where(np.isnan(chosen), choice, chosen)
    return chosen
