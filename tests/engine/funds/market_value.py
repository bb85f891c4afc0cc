"""Assets made by hand for the funds that are kept at market value, and checks of their movement."""

import pandas as pd
import pytest

import engine

VARIANCES = (
    *("new_business", "experience", "assumptions", "management_rules"),
    *("other_operating", "economic", "non_operating", "unexplained"),
)


def mixed_assets(total):
    """An `[assets]` table worth `total`, in which a bond matures within the year."""
    worth = pd.Series([0.1, 0.25, 0.15]) * total
    bonds = {
        "id": ["short", "gilt", "loan"],
        "issuer": ["government", "government", "corporate"],
        "nominal": worth * [1.0, 0.95, 1.1],
        "coupon": [0.03, 0.06, 0.05],
        "frequency": [1, 2, 1],
        "term": [0.5, 8.25, 4],
        "market_value": worth,
        "book_value": worth,
    }
    equities = {"market_value": 0.4 * total, "book_value": 0.3 * total, "income": 0.02}
    return {"bonds": pd.DataFrame(bonds), "equities": equities, "cash": 0.1 * total}


def scaled_assets(fund, more):
    """The keys that give a rolled fund `more` assets, in the same mix."""
    assets = fund.settings.assets
    bonds, pools = pd.read_csv(assets.bonds.file), ("equities", "property")
    held = {f"assets.{name}.market_value": getattr(assets, name).market_value for name in pools}
    held["assets.cash"] = assets.cash
    scale = 1 + more / (bonds["market_value"].sum() + sum(held.values()))
    bonds[["nominal", "market_value", "book_value"]] *= scale
    return {"assets.bonds": bonds} | {key: amount * scale for key, amount in held.items()}


def value(fund):
    return engine.mcev(fund, sensitivities=False, threads=1).figures["mcev"]


def assert_moves_only(old, new, *moved):
    """These variances are not nil, all others are, and the lines reach the closing value."""
    lines = engine.movement(old, new, threads=1).lines["mcev"]
    rounding = 1e-9 * new.book.assets.market_value(new.scenarios.curve)
    assert {name for name in VARIANCES if abs(lines[name]) > rounding} == set(moved), lines
    steps = ["opening", "expected_reference", "expected_excess", "transfers", *VARIANCES]
    assert lines[steps].sum() == pytest.approx(value(new), abs=rounding)
    return lines
