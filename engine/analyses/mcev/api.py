"""`mcev`, `movement` and `roll`, from Python."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve

from engine.analyses.mcev.disclosure import EmbeddedValue, disclose
from engine.analyses.mcev.movement import analyse
from engine.analyses.mcev.rolling import write_rolled
from engine.analyses.mcev.template import Movement
from engine.valuation.context import Progress, open_context
from engine.valuation.fund import AnyRules
from engine.valuation.loading import AnyFund, fund_of, load_fund
from rulelang.api import warn_of
from rulelang.diagnostics import Log, refusal


def mcev(
    fund: AnyFund,
    *,
    sensitivities: bool = True,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
    **options: Any,
) -> EmbeddedValue:
    """Give a fund's market-consistent embedded value. `options` are those of `load_fund`.

    >>> import engine
    >>> figures = engine.mcev("example:term_assurance", sensitivities=False).figures
    >>> figures["mcev"] == figures["anw"] + figures["vif"]
    True
    """
    opened = fund_of(fund, options)
    opened.require("mcev")
    with open_context(threads, cluster, progress, checkpoint) as context:
        result = disclose(opened, context, sensitivities)
    warn_of(result.diagnostics)
    return result


def movement(
    old: AnyFund,
    new: AnyFund,
    *,
    rules: AnyRules | None = None,
    params: Mapping[str, float] | None = None,
    scenarios: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
) -> Movement:
    """Explain why the embedded values of two funds differ, at one date or a year apart.

    The options apply to both, except that `years` is the old fund's horizon. The new fund's then
    ends on the same date.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> lines = engine.movement(fund, fund.with_params({"equity_scale": 0.5})).lines["mcev"]
    >>> bool(lines["management_rules"]), bool(lines["economic"])
    (True, False)
    """
    sizes = {"scenarios": scenarios, "years": years, "seed": seed}
    options = {"rules": rules, "params": params, **sizes}
    before, after = Log().gather(lambda: fund_of(old, options), lambda: fund_of(new, options))
    before.require("movement")
    if years and after.settings.valuation_date > before.settings.valuation_date:
        after = evolve(after, years=max(years - 1, 1))
    with open_context(threads, cluster, progress, checkpoint) as context:
        result = analyse(before, after, context)
    warn_of(result.diagnostics)
    return result


def roll(
    fund: str | Path,
    folder: str | Path,
    *,
    rules: str | Path | None = None,
    params: Mapping[str, float] | None = None,
    years: int | None = None,
) -> Path:
    """Write the fund that a fund file is expected to be in a year, and give its fund file.

    The new fund keeps `rules` and `params`, and its horizon is a year less than `years`.

    >>> import engine
    >>> later = engine.load_fund(engine.roll("example:france", "next", years=3))
    >>> later.settings.valuation_date.year, later.years
    (2026, 2)
    """
    if not isinstance(fund, str | Path) or not isinstance(rules, str | Path | None):
        message = "`roll` writes files from files, so it takes no loaded fund or rule set"
        raise refusal(message, None, "give their paths, with any `params` and `years`")
    written, warnings = write_rolled(
        load_fund(fund, rules=rules, params=params, years=years), Path(folder)
    )
    warn_of(warnings)
    return written
