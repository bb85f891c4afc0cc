"""Each public name of the engine says what it is, and the examples in docstrings run."""

import doctest
import inspect
from importlib import import_module

import pytest

import engine
from engine import modelling
from tests.docs.pages import ROOT

WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in (ROOT / "engine").rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.filterwarnings("ignore::rulelang.InputWarning")
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(module))
    assert attempted and not failed


@pytest.mark.parametrize("facade", [engine, modelling], ids=lambda each: each.__name__)
def test_public_functions_and_classes_have_docstrings(facade):
    things = {name: getattr(facade, name) for name in facade.__all__}
    described = {n: t for n, t in things.items() if inspect.isfunction(t) or inspect.isclass(t)}
    assert [name for name, thing in described.items() if not thing.__doc__] == []
