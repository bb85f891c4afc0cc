"""The ALM projector: values a with-profit fund under a rule set."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.analyses.review.comparison import diff as diff
    from engine.analyses.review.comparison import prove as prove
    from engine.analyses.compress.api import compress as compress
    from engine.analyses.mcev.api import mcev as mcev
    from engine.analyses.mcev.api import movement as movement
    from engine.analyses.mcev.api import roll as roll
    from engine.analyses.review.api import backtest as backtest
    from engine.analyses.review.api import coverage as coverage
    from engine.analyses.review.api import explain as explain
    from engine.analyses.nested.api import nested as nested
    from engine.analyses.stress.api import reverse_stress as reverse_stress
    from engine.analyses.stress.api import scr as scr
    from engine.analyses.stress.api import stress as stress
    from engine.analyses.studies.api import compare as compare
    from engine.analyses.studies.api import interactions as interactions
    from engine.analyses.studies.api import optimise as optimise
    from engine.analyses.studies.api import seek as seek
    from engine.analyses.studies.api import sensitivity as sensitivity
    from engine.analyses.studies.api import sobol as sobol
    from engine.analyses.run.api import check_scenarios as check_scenarios
    from engine.analyses.run.api import run as run
    from engine.analyses.run.api import save as save
    from engine.valuation.fund import Fund as Fund
    from engine.valuation.fund import load_fund as load_fund
    from engine.protocol.model import Model as Model
    from engine.cli.repetition import repeat as repeat
    from engine.output.results.stored import StoredResult as StoredResult
    from engine.output.results.stored import open_result as open_result
    from engine.analyses.run.valuation import Valuation as Valuation

# Each name is imported when it is first used, so that the command line starts without numba.
_HOMES = {
    "Fund": "engine.valuation.fund",
    "Model": "engine.protocol.model",
    "Valuation": "engine.analyses.run.valuation",
    "StoredResult": "engine.output.results.stored",
    "open_result": "engine.output.results.stored",
    "repeat": "engine.cli.repetition",
    "save": "engine.analyses.run.api",
    "check_scenarios": "engine.analyses.run.api",
    "load_fund": "engine.valuation.fund",
    "backtest": "engine.analyses.review.api",
    "coverage": "engine.analyses.review.api",
    "explain": "engine.analyses.review.api",
    "diff": "engine.analyses.review.comparison",
    "prove": "engine.analyses.review.comparison",
    "run": "engine.analyses.run.api",
    "compare": "engine.analyses.studies.api",
    "sensitivity": "engine.analyses.studies.api",
    "interactions": "engine.analyses.studies.api",
    "sobol": "engine.analyses.studies.api",
    "seek": "engine.analyses.studies.api",
    "optimise": "engine.analyses.studies.api",
    "stress": "engine.analyses.stress.api",
    "reverse_stress": "engine.analyses.stress.api",
    "scr": "engine.analyses.stress.api",
    "mcev": "engine.analyses.mcev.api",
    "movement": "engine.analyses.mcev.api",
    "roll": "engine.analyses.mcev.api",
    "nested": "engine.analyses.nested.api",
    "compress": "engine.analyses.compress.api",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
