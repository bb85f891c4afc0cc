"""A small declarative language for the yearly management rules of an insurer."""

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
