"""The Italian fund that a year of projection leaves, as the keys of a fund file.

The accounts close before the year's last trades, while a fund file holds the assets after them.
What lies between is carried: the gains that they realised, and the write-downs on what they sold.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.components.assets.year_end import assets_a_year_on, bonds_a_year_on
from engine.components.savings.policies import savings_a_year_on
from engine.protocol.year_end import YearEnd, first_lane

if TYPE_CHECKING:
    from engine.funds.it_segregated.book import ItalianBook


def fund_a_year_on(book: ItalianBook, end: YearEnd) -> dict[str, Any]:
    state, books = end.state, first_lane(end.state.books)
    held, durable = first_lane(state.circolanti.holdings), first_lane(state.immobilizzati.holdings)
    kept = float(state.lots["nominal"][0, 0, 0])
    immobilizzati = bonds_a_year_on(
        book.immobilizzati.bonds, end.bond_market, durable["bond_market"], int(durable["term"])
    )

    policies = savings_a_year_on(book.policies, state.points, end.space)
    policies = policies.astype({"fondo_utili": bool})
    vintages = np.maximum(state.fondo_utili["amount"][0, :, 0], 0.0)
    if not policies["reserve"][policies["fondo_utili"]].any():  # All of it expires next year.
        vintages = np.append(np.zeros(len(vintages) - 1), vintages.sum())

    return {
        "policies": policies,
        **assets_a_year_on(book.assets, held, end.bond_market, kept, state.circolanti),
        "assets.immobilizzati": immobilizzati if len(immobilizzati) else None,
        "provisions.fondo_utili": vintages.tolist(),
        "provisions.carried_gains": books["carried_gains"],
        "provisions.carried_write_downs": _write_downs_sold(books),
        "provisions.own_funds": books["surplus"],
        "provisions.tax_losses": books["tax_losses"],
        "returns.last": books["last_return"],
        "returns.last_with_fondo_utili": books["last_fondo_utili_return"],
    }


def _write_downs_sold(books: Mapping[str, float]) -> float:
    """Those in the accounts, less those on what is still held. A purchase adds none."""
    return max(books["write_downs"] - (books["pool_write_downs"] + books["bond_write_downs"]), 0.0)
