"""The ALM projector: values a with-profit fund under a rule set."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.api.comparison import diff as diff
    from engine.api.comparison import prove as prove
    from engine.api.compression import compress as compress
    from engine.api.embedded_value import mcev as mcev
    from engine.api.embedded_value import movement as movement
    from engine.api.embedded_value import roll as roll
    from engine.api.inspection import backtest as backtest
    from engine.api.inspection import coverage as coverage
    from engine.api.inspection import explain as explain
    from engine.api.nested import nested as nested
    from engine.api.stresses import reverse_stress as reverse_stress
    from engine.api.stresses import scr as scr
    from engine.api.stresses import stress as stress
    from engine.api.studies import compare as compare
    from engine.api.studies import interactions as interactions
    from engine.api.studies import optimise as optimise
    from engine.api.studies import seek as seek
    from engine.api.studies import sensitivity as sensitivity
    from engine.api.studies import sobol as sobol
    from engine.api.valuation import check_scenarios as check_scenarios
    from engine.api.valuation import run as run
    from engine.api.valuation import save as save
    from engine.fund import Fund as Fund
    from engine.fund import load_fund as load_fund
    from engine.funds.model import Model as Model
    from engine.results.repeat import repeat as repeat
    from engine.results.stored import StoredResult as StoredResult
    from engine.results.stored import open_result as open_result
    from engine.valuation.valuation import Valuation as Valuation

# Each name is imported when it is first used, so that the command line starts without numba.
_HOMES = {
    "Fund": "engine.fund",
    "Model": "engine.funds.model",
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
    "compare": "engine.api.studies",
    "sensitivity": "engine.api.studies",
    "interactions": "engine.api.studies",
    "sobol": "engine.api.studies",
    "seek": "engine.api.studies",
    "optimise": "engine.api.studies",
    "stress": "engine.api.stresses",
    "reverse_stress": "engine.api.stresses",
    "scr": "engine.api.stresses",
    "mcev": "engine.api.embedded_value",
    "movement": "engine.api.embedded_value",
    "roll": "engine.api.embedded_value",
    "nested": "engine.api.nested",
    "compress": "engine.api.compression",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
