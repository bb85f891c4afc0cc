"""A stress, as `[stresses.NAME]` in a fund file gives it. docs/stresses.md explains each key."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import asdict, evolve, field, fields, frozen

from engine.files.settings import Rate, Section, setting
from rulelang.figures import read_figure


@frozen(kw_only=True)
class Stress:
    """Shocks that strike together, just after the valuation date. Each is a change: 0 is none."""

    # Added, in points.
    rates: Rate | dict[str, Rate] = setting(0.0, low=-0.1, high=0.2)
    """To annually compounded zero rates: one shift, or shifts by term in years."""
    inflation: Rate = setting(0.0, low=-0.1, high=0.2)
    spreads: Rate | dict[str, Rate] = setting(0.0, low=-0.05, high=0.3)
    """Of all bonds, or by their `issuer`."""
    catastrophe: Rate = setting(0.0, low=0, high=0.5)
    """To the first year's death rates."""
    expense_inflation: Rate = setting(0.0, low=-0.1, high=0.2)

    # Relative: -0.1 takes a tenth away.
    equity: Rate = setting(0.0, low=-0.99, high=3)
    property: Rate = setting(0.0, low=-0.99, high=3)
    rate_volatility: Rate = setting(0.0, low=-1, high=3)
    equity_volatility: Rate = setting(0.0, low=-1, high=3)
    property_volatility: Rate = setting(0.0, low=-1, high=3)
    mortality: Rate = setting(0.0, low=-1, high=10)
    lapses: Rate = setting(0.0, low=-1, high=10)
    expenses: Rate = setting(0.0, low=-1, high=10)
    investment_expenses: Rate = setting(0.0, low=-1, high=10)

    mass_lapse: Rate = setting(0.0, low=0, high=1)
    """The share of policies that surrender in the first year, besides the usual ones."""

    origin: Section = field(factory=Section, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        self.rates_by_term()
        for key, shock in self.shocks().items():
            low, high = _LIMITS[key]
            if not all(low <= each <= high for each in _figures(shock)):
                raise ValueError(f"`{key}` must be from {low:g} to {high:g}, not {shock}")

    def rates_by_term(self) -> dict[float, float]:
        if not isinstance(self.rates, Mapping):
            return {1.0: self.rates}
        shifts: dict[float, float] = {}
        for text, shift in self.rates.items():
            term = read_figure(str(text))
            if term is None or term <= 0 or term in shifts:
                raise ValueError(
                    f"the keys of `rates` are distinct terms in years, as in "
                    f'{{ 1 = "1%", 20 = "0.5%" }}, and `{text}` is not one'
                )
            shifts[term] = shift
        if len(shifts) == 1:
            raise ValueError(
                "`rates` has a single term, which would shift the whole curve, as shifts are flat "
                "beyond the terms given: for that, give `rates` one figure; for one term alone, "
                "give the terms on each side a shift of 0"
            )
        return dict(sorted(shifts.items()))

    def shocks(self) -> dict[str, Any]:
        """The keys that change something."""
        given = asdict(self, recurse=False)
        return {key: given[key] for key in _LIMITS if any(_figures(given[key]))}

    def times(self, multiple: float) -> Stress:
        def scaled(shock: Any) -> Any:
            if isinstance(shock, Mapping):
                return {key: each * multiple for key, each in shock.items()}
            return shock * multiple

        return evolve(self, **{key: scaled(shock) for key, shock in self.shocks().items()})

    def largest_multiple(self) -> float:
        """That at which the first of its shocks meets its limit, short of rounding."""
        return (1 - 1e-12) * min(
            _LIMITS[key][each > 0] / each
            for key, shock in self.shocks().items()
            for each in _figures(shock)
            if each
        )

    def __str__(self) -> str:
        def shown(shock: Any) -> str:
            if isinstance(shock, Mapping):
                return f"({', '.join(f'{key}: {shown(each)}' for key, each in shock.items())})"
            return f"{100 * shock:+.4g}%"

        return ", ".join(f"{key} {shown(shock)}" for key, shock in self.shocks().items())


_LIMITS: dict[str, tuple[float, float]] = {
    each.name: (bounds.low, bounds.high)
    for each in fields(Stress)
    for bounds in each.metadata.values()
}


def _figures(shock: float | Mapping[str, float]) -> list[float]:
    return list(shock.values()) if isinstance(shock, Mapping) else [shock]
