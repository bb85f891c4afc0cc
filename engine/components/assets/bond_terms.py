"""The columns of a bond table that give a bond's terms, and how they are read."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.components.assets.day_counts import DAY_COUNTS, ICMA, day_count_of, years_between
from engine.components.assets.schedules import (
    COUPON_TYPES,
    IS_FLOATING,
    IS_INDEXED,
    TERMS,
)
from engine.components.vocabulary import LONGEST_TERM
from engine.files.cells import normalise_name, plain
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
    r"|indicizzat[oa]|oat ?[e€]?i|btp ?(?:[e€]i|italia)|tips|ukti|ilb|cms|tec ?\d+|e\d+m)(?![a-z])"
    r"|^(?:tv|var)$|変動|物価連動",
    "every bond is valued as paying a fixed coupon",
)
_NOT_BULLET = Telltale(
    r"(?<![a-z])(?:call(?:able)?|putt?able|sink(?:able|ing)|amorti[sz]ing|perpetual|perp[eé]tuel(?:le)?"
    r"|convertib(?:le|ile))(?![a-z])|^(?:cal|put)$",
    "every bond is valued as repaid whole at its maturity, with no option",
    is_mended=False,
)
_LONG_AGO, _LEAST_RATIO = 40, 0.5
_rare = partial(Column, is_late=True, dash_is_blank=True, unless=("nominal",))

TERM_COLUMNS = (
    Column("coupon", "rate", low=-0.02, high=0.3),  # Bought at par, when rates were negative.
    Column("frequency", "whole", 1, low=0, high=12),
    Column("redemption", "rate", 1.0, low=0.01, high=3, telltale=_NOT_BULLET),
    Column("maturity", "date", None, near=END_YEARS, unless=("term",)),
    Column("term", "number", None, high=LONGEST_TERM, unless=("maturity",)),
    Column("coupon_type", "text", "fixed", is_late=True, telltale=_NOT_FIXED),
    Column("day_count", "text", next(iter(DAY_COUNTS)), is_late=True, unless=("term",)),
    _rare("floating_margin", "rate", None, low=-0.05, high=0.15),
    _rare("index_ratio", "number", None, low=0, high=20),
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
    """Of every row. `named` are the columns that the table's settings name."""
    terms, faults = np.zeros(len(table), TERMS), _Faults(table, named, log)
    for name in set(TERMS.names or ()) - {"coupon_type", "day_count"}:
        terms[name] = table[name]
    terms["coupon_type"] = faults.codes("coupon_type", _coupon_type_of, COUPON_TYPES)
    terms["day_count"] = faults.codes("day_count", day_count_of, list(DAY_COUNTS))
    _set_term(table, terms, today, log)
    ratio = terms["index_ratio"]
    tiny = (ratio < _LEAST_RATIO) & (terms["coupon_type"] == IS_INDEXED)
    faults.report(tiny, "index_ratio", "this is too low for the ratio of an index")
    ratio[tiny | (ratio == 0)] = np.nan
    _set_coupon_rule(table, terms, log)
    _check_dates(terms, np.datetime64(today), faults)
    return terms


class _Faults(NamedTuple):
    """A table may have had a late column's header for something else. So a fault in such a column
    is only a warning, unless the settings name it."""

    table: InputTable
    named: Collection[str]
    log: Log

    def report(
        self, rows: Flags, name: str, message: str, instead: str = "it is not used", note: str = ""
    ) -> None:
        if name in self.named:
            self.table.refuse(rows, name, message, self.log, note)
        else:
            warn_of_rows(self.table, rows, name, f"{message}, so {instead}", self.log, note)

    def codes(
        self, name: str, code_of: Callable[[str], int | None], known: Sequence[str]
    ) -> Integers:
        """The position in `known` of each cell's word. The first stands for any other word."""
        words, which = np.unique(self.table[name].astype(str), return_inverse=True)
        codes = np.array([-1 if (code := code_of(word)) is None else code for word in words])[which]
        if (unknown := codes < 0).any():
            coding = f'`codes = {{ {name} = {{ "{words[which][unknown][0]}" = "{known[0]}" }} }}`'
            note = f"write {join_names(known, 'or')}, or give the table {coding}"
            self.report(
                unknown, name, f"this `{name}` is not known", f"`{known[0]}` is taken", note
            )
        return np.asarray(codes.clip(0))


def _coupon_type_of(word: str) -> int | None:
    return _TYPES.get(normalise_name(word))


def _set_coupon_rule(table: InputTable, terms: Records, log: Log) -> None:
    """A margin of 0 goes without saying beside a spread of 0."""
    for name, owner, usual, is_needed in (
        ("floating_margin", IS_FLOATING, 0, table["spread"] != 0),
        ("index_ratio", IS_INDEXED, 1, True),
    ):
        kind, owns, is_blank = (
            COUPON_TYPES[owner],
            terms["coupon_type"] == owner,
            np.isnan(terms[name]),
        )
        message = f"this bond's `coupon_type` is not `{kind}`, so its `{name}` is not used"
        warn_of_rows(table, ~owns & ~is_blank & (terms[name] != usual), name, message, log)
        message = f"this {kind} bond has no `{name}`, so {usual} is taken"
        warn_of_rows(table, owns & is_blank & is_needed, None, message, log)
        terms[name][is_blank | ~owns] = usual
    if not table.has("coupon_type"):
        named = np.array([bool(re.search(_NOT_FIXED.words, plain(each))) for each in table["id"]])
        message = (
            f"this bond's name says that its coupon is not fixed, but {_NOT_FIXED.consequence}"
        )
        warn_of_rows(table, named, "id", message, log, "give the table a column `coupon_type`")


def _check_dates(terms: Records, today: np.datetime64, faults: _Faults) -> None:
    maturity, first, issued = (terms[name] for name in ("maturity", "first_coupon", "issue_date"))
    (table, _, log), dated = faults, ~np.isnat(maturity)
    needs = "this needs a `maturity` date, and coupons a whole number of months apart"
    faults.report(~dated & (first > today), "first_coupon", needs)
    faults.report(~dated & (terms["ex_coupon_days"] > 0), "ex_coupon_days", needs)
    faults.report(~dated & (terms["day_count"] != ICMA), "day_count", needs)
    faults.report(late := first > maturity, "first_coupon", "this is after the bond's maturity")
    first[late] = "NaT"
    late = (issued >= np.fmin(first, maturity)) & (terms["term"] > 0)
    faults.report(late, "issue_date", "this is not before the bond's first payment")
    issued[late] = "NaT"

    message = "this bond is issued after the valuation date, and is valued as paid for already"
    warn_of_rows(table, dated & (issued > today), "issue_date", message, log)
    unknown = dated & (first > today) & np.isnat(issued) & np.isnan(table["accrued"])
    message = "this bond's first coupon is taken to accrue from the last date on its cycle"
    note = "give its `issue_date`, or its `accrued`"
    warn_of_rows(table, unknown, "first_coupon", message, log, note)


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
