"""A small declarative language for the yearly management rules of an insurer.

`load` and `loads` give a checked `RuleSet`, which can be evaluated on a table, tested, or stepped
a year at a time from a model of your own. Bad input raises `InputError`.

>>> import rulelang
>>> rules = rulelang.loads("input earned: rate  decide served = max(90% * earned, 1%)")
>>> rules.stepper(scenarios=2, backend="interpreter").step(earned=[0.0, 0.05])
{'served': array([0.01 , 0.045])}
"""

from rulelang.api import InputWarning, RuleSet, check, load, loads
from rulelang.diagnostics import Diagnostic, InputError
from rulelang.version import __version__

__all__ = [
    "Diagnostic",
    "InputError",
    "InputWarning",
    "RuleSet",
    "__version__",
    "check",
    "load",
    "loads",
]
