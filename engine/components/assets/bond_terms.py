"""The columns of a bond table that give a bond's terms, and how they are read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from datetime import date
from functools import partial

import numpy as np

from engine.components.assets.day_counts import DAY_COUNTS, ICMA, day_count_of, years_between
from engine.components.assets.schedules import (
    COUPON_TYPES,
    IS_FIXED,
    IS_FLOATING,
    IS_INDEXED,
    TERMS,
)
from engine.components.vocabulary import LONGEST_TERM
from engine.files.cells import normalise_name
from engine.files.columns import Column, Telltale
from engine.files.tables import InputTable
from engine.files.values.dates import END_YEARS
from rulelang.arrays import Flags, Integers, Records
from rulelang.diagnostics import Log, format_count, join_names

_TYPE_NAMES = (
    "fixed fix fixe fisso fest fixedrate tauxfixe tassofisso tf zero zerocoupon zc",
    "floating float floater floatingrate frn variable variabile variabel tauxvariable"
    " tassovariabile tv revisable",
    "indexed indexlinked inflation inflationlinked linker ilb indexe indexee indicizzato indexiert",
)
_TYPES = {name: kind for kind, names in enumerate(_TYPE_NAMES) for name in names.split()}
_NOT_FIXED = Telltale(
    r"(?<![a-z])(?:float(?:ing|ers?)?|frn|varia(?:ble|bile|bel)|r[eé]visable|flottante?|[a-z]*ibor"
    r"|sofr|sonia|[e€]str|eonia|cct(?:eu)?|index(?:ed|[eé]e?|iert|.?linked)|inflation|linkers?"
    r"|indicizzat[oa]|oat ?[e€]?i|btp ?(?:[e€]i|italia)|tips)(?![a-z])|^tv$|変動|物価連動",
    "every bond is valued as paying a fixed coupon",
)
_LONG_AGO = 40
_rare = partial(Column, is_late=True, unless=("nominal",))

TERM_COLUMNS = (
    Column("coupon", "rate", low=-0.02, high=0.3),  # Bought at par, when rates were negative.
    Column("frequency", "whole", 1, low=0, high=12),
    Column("redemption", "rate", 1.0, low=0.01, high=3),
    Column("maturity", "date", None, near=END_YEARS, unless=("term",)),
    Column("term", "number", None, high=LONGEST_TERM, unless=("maturity",)),
    Column("coupon_type", "text", "fixed", is_late=True, telltale=_NOT_FIXED),
    Column("day_count", "text", next(iter(DAY_COUNTS)), is_late=True, unless=("term",)),
    _rare("floating_margin", "rate", None, low=-0.05, high=0.15),
    _rare("index_ratio", "number", None, low=0.5, high=20),
    _rare("first_coupon", "date", None, near=(-60, 39)),
    _rare("issue_date", "date", None, near=(-90, 9)),
    _rare("ex_coupon_days", "whole", 0, low=0, high=27),
    _rare("end_of_month", "flag", True),
)


def warn_of_rows(
    table: InputTable, rows: Flags, name: str | None, message: str, log: Log, *notes: str
) -> None:
    """One warning, at the first of them."""
    if count := int(rows.sum()):
        others = f"likewise {format_count(count - 1, 'other line')}" * (count > 1)
        log.warn(message, table.place(int(np.argmax(rows)), name), *notes, others)


def read_terms(table: InputTable, today: date, named: Collection[str], log: Log) -> Records:
    """Of every row. A fault in a late column is only a warning, unless the settings name it."""

    def fault(rows: Flags, name: str, message: str, instead: str, note: str = "") -> None:
        if name in named:
            table.refuse(rows, name, message, log, note)
        else:
            warn_of_rows(table, rows, name, f"{message}, so {instead}", log, note)

    def coded(
        name: str, code_of: Callable[[str], int | None], known: Iterable[str], usual: int
    ) -> Integers:
        words, which = np.unique(table[name].astype(str), return_inverse=True)
        codes = np.array(
            [-1 if (code := code_of(word)) is None else code for word in words], np.int64
        )[which]
        if (codes < 0).any():
            names, word = list(known), table[name][np.argmax(codes < 0)]
            coding = f'`codes = {{ {name} = {{ "{word}" = "{names[usual]}" }} }}`'
            note = f"write {join_names(names, 'or')}, or give the table {coding}"
            fault(
                codes < 0, name, f"this `{name}` is not known", f"`{names[usual]}` is taken", note
            )
        return np.where(codes < 0, usual, codes)

    terms = np.zeros(len(table), TERMS)
    for name in set(TERMS.names or ()) - {"coupon_type", "day_count"}:
        terms[name] = table[name]
    terms["coupon_type"] = kind = coded(
        "coupon_type", lambda word: _TYPES.get(normalise_name(word)), COUPON_TYPES, IS_FIXED
    )
    terms["day_count"] = coded("day_count", day_count_of, DAY_COUNTS, ICMA)
    _set_term(table, terms, today, log)

    margin, ratio = terms["floating_margin"], terms["index_ratio"]
    for name, odd, owner in (
        ("floating_margin", np.nan_to_num(margin) != 0, IS_FLOATING),
        ("index_ratio", np.nan_to_num(ratio, nan=1) != 1, IS_INDEXED),
    ):
        message = (
            f"this bond's `coupon_type` is not `{COUPON_TYPES[owner]}`, so its `{name}` is not used"
        )
        warn_of_rows(table, odd & (kind != owner), name, message, log)
    unstated = (kind == IS_FLOATING) & np.isnan(margin) & (table["spread"] != 0)
    warn_of_rows(
        table, unstated, None, "this floating bond has no `floating_margin`, so 0 is taken", log
    )
    note = "give 1 if its `nominal` is indexed already"
    unstated = (kind == IS_INDEXED) & np.isnan(ratio)
    warn_of_rows(
        table, unstated, None, "this indexed bond has no `index_ratio`, so 1 is taken", log, note
    )
    margin[np.isnan(margin) | (kind != IS_FLOATING)] = 0
    ratio[np.isnan(ratio) | (kind != IS_INDEXED)] = 1

    maturity, first, issued = (terms[name] for name in ("maturity", "first_coupon", "issue_date"))
    day, undated, unused = np.datetime64(today), np.isnat(maturity), "it is not used"
    needs = "this needs a `maturity` date, and coupons a whole number of months apart"
    fault(undated & (first > day), "first_coupon", needs, unused)
    fault(undated & (terms["ex_coupon_days"] > 0), "ex_coupon_days", needs, unused)
    fault(undated & (terms["day_count"] != ICMA), "day_count", needs, unused)
    fault(late := first > maturity, "first_coupon", "this is after the bond's maturity", unused)
    first[late] = "NaT"
    late = (issued >= np.fmin(first, maturity)) & (terms["term"] > 0)
    fault(late, "issue_date", "this is not before the bond's first payment", unused)
    issued[late] = "NaT"
    message = "this bond is issued after the valuation date, and is valued as paid for already"
    warn_of_rows(table, (issued > day) & ~undated, "issue_date", message, log)
    unknown = (first > day) & ~undated & np.isnat(issued) & np.isnan(table["accrued"])
    message = "this bond's first coupon is taken to accrue from the last date on its cycle"
    warn_of_rows(
        table, unknown, "first_coupon", message, log, "give its `issue_date`, or its `accrued`"
    )
    return terms


def _set_term(table: InputTable, terms: Records, today: date, log: Log) -> None:
    """A `maturity` gives the term. It is kept only where the coupons fall on a cycle of months."""
    dated, term = ~np.isnat(terms["maturity"]), terms["term"]
    term[dated] = years_between(today, terms["maturity"][dated])
    table.refuse(np.isnan(term), None, "this bond has neither a `maturity` nor a `term`", log)
    table.refuse(term > LONGEST_TERM, "maturity", f"this is over {LONGEST_TERM} years away", log)
    note = "Excel puts a year of two digits, from 30 on, in the last century"
    table.refuse(term < -_LONG_AGO, "maturity", f"this is over {_LONG_AGO} years ago", log, note)
    pays = (terms["coupon"] != 0) | (terms["coupon_type"] == IS_FLOATING)
    unpaid = (terms["frequency"] == 0) & pays
    table.refuse(unpaid, "frequency", "a frequency of 0 is for a bond with no coupon", log)
    terms["frequency"] = np.maximum(terms["frequency"], 1)
    terms["maturity"][12 % terms["frequency"] != 0] = "NaT"
