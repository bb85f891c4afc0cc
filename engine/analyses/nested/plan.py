"""What a nested run is asked to do, with the defaults of each method."""

from __future__ import annotations

from attrs import frozen

from rulelang.diagnostics import Log, Place, did_you_mean, join_names

METHODS = {
    "lsmc": "least-squares Monte Carlo",
    "replicating": "a replicating portfolio",
    "full": "full nesting",
}
_FULL_SIZES = {"outer": 5_000, "inner": 200}
_PROXY_SIZES = {"outer": 50_000, "inner": 400, "fitting": 20_000, "validation": 40}
_LIMITS = {
    "outer": (100, 1_000_000),
    "inner": (4, 100_000),
    "fitting": (200, 200_000),
    "validation": (4, 10_000),
}
_FEWEST_BEYOND = 2
PAIR = 2


@frozen(kw_only=True)
class Plan:
    method: str
    outer: int
    """The first years that make the distribution."""
    inner: int
    """For each first year that is valued in full."""
    fitting: int = 0
    """The first years to which a proxy is fitted, with one pair of inner scenarios each."""
    validation: int = 0
    """The outer scenarios in which a proxy is compared with a full valuation."""
    confidence: float
    volatility_factor: float
    before_tax: bool
    first_year_defaults: bool

    @property
    def projections(self) -> int:
        """How many inner scenarios there are in all."""
        in_full = self.outer if self.method == "full" else self.validation
        return in_full * self.inner + PAIR * self.fitting


def make_plan(
    method: str = "lsmc",
    *,
    confidence: float = 0.995,
    volatility_factor: float = 1.0,
    before_tax: bool = False,
    first_year_defaults: bool = False,
    **asked: int | None,
) -> Plan:
    """`asked` are the sizes. Raises `InputError` with all that is wrong."""
    log = Log()
    if method not in METHODS:
        hint = did_you_mean(method, METHODS) or f"the methods are {join_names(METHODS)}"
        log.error(f"there is no method `{method}`", Place("--method"), hint)
    sizes = dict(_FULL_SIZES if method == "full" else _PROXY_SIZES)
    for name, size in asked.items():
        flag, (least, most) = Place(f"--{name}"), _LIMITS[name]
        if size is None:
            continue
        if name not in sizes:
            log.error(f"full nesting has no proxy, so it has no {name} scenarios", flag)
        elif size != int(size) or not least <= size <= most:
            message = f"the number of {name} scenarios is from {least} to {most:,}, not {size:,}"
            log.error(message, flag)
        else:
            sizes[name] = int(size)

    if sizes["inner"] % (2 * PAIR):
        note = "they are antithetic pairs, and two halves of them measure the noise"
        log.error("the number of inner scenarios must be a multiple of 4", Place("--inner"), note)
    if sizes.get("validation", 0) > sizes["outer"]:
        log.error("there are more validation scenarios than outer ones", Place("--validation"))
    if not 0.75 <= confidence <= 0.9999:
        message = f"the confidence is from 75% to 99.99%, not {100 * confidence:g}%"
        log.error(message, Place("--confidence"), "write it as 99.5%, 99.5pc or 0.995")
    elif sizes["outer"] < (needed := round(_FEWEST_BEYOND / (1 - confidence))):
        message = f"{sizes['outer']:,} outer scenarios cannot show a {100 * confidence:g}% loss"
        log.error(message, Place("--outer"), f"it takes {needed:,} at the very least")
    if not 0.25 <= volatility_factor <= 3:
        message = f"the volatility factor is from 0.25 to 3, not {volatility_factor:g}"
        log.error(message, Place("--volatility-factor"), "1.2 makes the first year 20% wilder")
    log.raise_errors()
    return Plan(
        method=method,
        confidence=confidence,
        volatility_factor=volatility_factor,
        before_tax=before_tax,
        first_year_defaults=first_year_defaults,
        **sizes,
    )
