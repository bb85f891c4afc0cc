"""Each `run` builds its functions anew, so only the disk can remember them."""

import logging
import math

import pytest

from rulelang.backends import compiler, primitives, translation
from rulelang.backends.jit import kernel, part

SOURCE = """
@part
def callee(x):
    return x * FACTOR + {offset}

@kernel("a test")
def caller(x):
    return callee(x)
"""


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("RULELANG_CACHE", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "rulelang.compiler")

    def run(factor=2.0, offset=0.0):
        caplog.clear()
        namespace = {"__name__": __name__, "kernel": kernel, "part": part, "FACTOR": factor}
        exec(SOURCE.format(offset=offset), namespace)
        return namespace["caller"](10.0), "compiling a test" in caplog.text

    return run


def test_code_is_reused_until_a_callee_a_constant_or_a_version_changes(run, monkeypatch):
    assert run() == (20, True)
    assert run() == (20, False)
    assert run(offset=1.0) == (21, True)
    assert run(factor=3.0) == (30, True)
    monkeypatch.setattr("rulelang.store._VERSIONS", ("newer",))
    assert run() == (20, True)


def test_a_damaged_entry_is_replaced(run, tmp_path):
    run()
    (entry,) = (tmp_path / "cache").iterdir()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-9], whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]):
        entry.write_bytes(damaged)
        assert run() == (20, True)
    assert run() == (20, False)


def test_an_entry_under_another_name_is_not_trusted(run, tmp_path):
    run()
    (first,) = (tmp_path / "cache").iterdir()
    run(factor=3.0)
    (second,) = set((tmp_path / "cache").iterdir()) - {first}
    second.write_bytes(first.read_bytes())
    assert run(factor=3.0) == (30, True)


def test_a_cache_that_cannot_be_written_only_costs_time(run, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert run() == run() == (20, True)


def test_rules_are_compiled_anew_if_the_translator_or_a_primitive_changes(run, monkeypatch, caplog):
    def compiles():
        caplog.clear()
        compiler._machine_code.__wrapped__("    fund[0] = exp(fund[1])")
        return "compiling the rules" in caplog.text

    assert (compiles(), compiles()) == (True, False)
    monkeypatch.setitem(primitives.NAMESPACE, "exp", math.expm1)
    assert (compiles(), compiles()) == (True, False)
    monkeypatch.setattr(translation._Translator, "_cast", lambda _, operand, kind: operand.value)
    assert compiles()
