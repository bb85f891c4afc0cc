"""The ALM projector: values a with-profit fund under a rule set.

A function that takes a fund takes a `Fund`, a fund file or `example:NAME`, and with a file the
arguments of `load_fund`. One that projects also takes `threads` or `cluster`, and `progress`. One
that makes many runs takes `checkpoint`, a folder from which it resumes.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.analyses.compress.api import compress as compress
    from engine.analyses.mcev.api import mcev as mcev
    from engine.analyses.mcev.api import movement as movement
    from engine.analyses.mcev.api import roll as roll
    from engine.analyses.nested.api import nested as nested
    from engine.analyses.review.backtest import backtest as backtest
    from engine.analyses.review.coverage import coverage as coverage
    from engine.analyses.review.diff import diff as diff
    from engine.analyses.review.explain import explain as explain
    from engine.analyses.review.prove import prove as prove
    from engine.analyses.run.api import check_fund as check_fund
    from engine.analyses.run.api import run as run
    from engine.analyses.run.valuation import Valuation as Valuation
    from engine.analyses.scenarios.api import check_scenarios as check_scenarios
    from engine.analyses.scr.api import scr as scr
    from engine.analyses.stress.api import reverse_stress as reverse_stress
    from engine.analyses.stress.api import stress as stress
    from engine.analyses.studies.api import compare as compare
    from engine.analyses.studies.api import interactions as interactions
    from engine.analyses.studies.api import optimise as optimise
    from engine.analyses.studies.api import seek as seek
    from engine.analyses.studies.api import sensitivity as sensitivity
    from engine.analyses.studies.api import sobol as sobol
    from engine.cli.repetition import repeat as repeat
    from engine.output.results.saving import save as save
    from engine.output.results.stored import StoredResult as StoredResult
    from engine.output.results.stored import open_result as open_result
    from engine.protocol.model import Model as Model
    from engine.valuation.fund import Fund as Fund
    from engine.valuation.loading import load_fund as load_fund

# Each name is imported when it is first used, so that the command line starts without numba.
_HOMES = {
    "Fund": "engine.valuation.fund",
    "load_fund": "engine.valuation.loading",
    "Model": "engine.protocol.model",
    "Valuation": "engine.analyses.run.valuation",
    "run": "engine.analyses.run.api",
    "check_fund": "engine.analyses.run.api",
    "check_scenarios": "engine.analyses.scenarios.api",
    "StoredResult": "engine.output.results.stored",
    "open_result": "engine.output.results.stored",
    "save": "engine.output.results.saving",
    "repeat": "engine.cli.repetition",
    "backtest": "engine.analyses.review.backtest",
    "coverage": "engine.analyses.review.coverage",
    "diff": "engine.analyses.review.diff",
    "explain": "engine.analyses.review.explain",
    "prove": "engine.analyses.review.prove",
    "compare": "engine.analyses.studies.api",
    "sensitivity": "engine.analyses.studies.api",
    "interactions": "engine.analyses.studies.api",
    "sobol": "engine.analyses.studies.api",
    "seek": "engine.analyses.studies.api",
    "optimise": "engine.analyses.studies.api",
    "stress": "engine.analyses.stress.api",
    "reverse_stress": "engine.analyses.stress.api",
    "scr": "engine.analyses.scr.api",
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
