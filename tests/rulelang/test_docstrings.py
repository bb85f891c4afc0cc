"""The public API says what it is, and its examples run."""

import doctest
import importlib
import inspect

import pytest

import rulelang
from rulelang import vocabulary
from rulelang.backends.findings import Finding
from rulelang.backends.stepper import Stepper


@pytest.mark.parametrize("name", ["", ".api", ".diagnostics", ".vocabulary", ".backends.stepper"])
def test_the_examples_run(name):
    module = importlib.import_module(f"rulelang{name}")
    results = doctest.testmod(module, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert results.attempted > 0
    assert results.failed == 0


def test_every_public_class_function_and_method_has_a_docstring():
    exported = [getattr(rulelang, name) for name in rulelang.__all__ if name != "__version__"]
    exported += [
        each
        for name, each in vars(vocabulary).items()
        if not name.startswith("_")
        and callable(each)
        and getattr(each, "__module__", "") == vocabulary.__name__
    ]
    public = {each.__qualname__: each for each in (*exported, Stepper, Finding)}
    for owner in filter(inspect.isclass, list(public.values())):
        public |= {
            f"{owner.__name__}.{name}": member
            for name, member in vars(owner).items()
            if not name.startswith("_")
            and (inspect.isfunction(member) or isinstance(member, property))
        }
    assert {"RuleSet.stepper", "Stepper.step", "Vocabulary", "find_model"} <= public.keys()
    assert [name for name, each in public.items() if not each.__doc__] == []
