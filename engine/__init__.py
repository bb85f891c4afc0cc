"""The ALM projector: values a with-profit fund under a rule set."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.api.comparison import diff as diff
    from engine.api.comparison import prove as prove
    from engine.api.inspection import backtest as backtest
    from engine.api.inspection import coverage as coverage
    from engine.api.inspection import explain as explain
    from engine.api.valuation import check_scenarios as check_scenarios
    from engine.api.valuation import run as run
    from engine.api.valuation import save as save
    from engine.fund import Fund as Fund
    from engine.fund import load_fund as load_fund
    from engine.results.repeat import repeat as repeat
    from engine.results.stored import StoredResult as StoredResult
    from engine.results.stored import open_result as open_result
    from engine.valuation.valuation import Valuation as Valuation

# Each name is imported when it is first used, so that the command line starts without numba.
_HOMES = {
    "Fund": "engine.fund",
    "Valuation": "engine.valuation.valuation",
    "StoredResult": "engine.results.stored",
    "open_result": "engine.results.stored",
    "repeat": "engine.results.repeat",
    "save": "engine.api.valuation",
    "check_scenarios": "engine.api.valuation",
    "load_fund": "engine.fund",
    "backtest": "engine.api.inspection",
    "coverage": "engine.api.inspection",
    "explain": "engine.api.inspection",
    "diff": "engine.api.comparison",
    "prove": "engine.api.comparison",
    "run": "engine.api.valuation",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
