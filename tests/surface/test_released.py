"""What a release offered is still there. Things may be added, but not removed or changed.

The JSON keys of the commands are compared where those are run, in `test_examples.py`.
"""

import copy

import pytest

from tests.surface.describe import command_surface, json_keys, python_surface
from tests.surface.releases import (
    VERSIONS,
    command_breaks,
    python_breaks,
    recorded,
    signature_breaks,
)


def test_python_names_signatures_and_results_are_kept(tmp_path):
    now = python_surface(tmp_path)
    assert VERSIONS
    breaks = [each for v in VERSIONS for each in python_breaks(recorded(v, "python"), now)]
    assert not breaks, "\n".join(breaks)


@pytest.mark.parametrize("version", VERSIONS)
def test_commands_arguments_and_flags_are_kept(version):
    breaks = list(command_breaks(recorded(version, "commands"), command_surface()))
    assert not breaks, "\n".join(breaks)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ("(a, b=1, *, c=2, **more)", []),
        ("(a=0, b=1, c=2, d=3, *, e=4, **others)", []),
        ("(b, a, *, c=2, **more)", ["`a` is no longer argument 1", "`b` is no", "is gone"]),
        ("(a, *, b=1, c=2, **more)", ["`b` is no longer argument 2"]),
        ("(a, /, b=1, *, c=2, **more)", ["`a` is no longer a keyword"]),
        ("(a, b=1, **more)", ["`c` is no longer a keyword"]),
        ("(a, b=1, *, c=3, **more)", ["the default of `c` was 2, and is 3"]),
        ("(a, b=1, *, c=2, d, **more)", ["`d` is new and has no default"]),
        ("(a, b=1, *, c=2)", ["`**more` is gone"]),
    ],
)
def test_a_signature_may_only_grow(new, expected):
    found = signature_breaks("(a, b=1, *, c=2, **more)", new)
    assert all(part in message for part, message in zip(expected, found, strict=True))


def test_a_lost_name_or_column_and_a_new_abstract_member_are_noticed():
    old = recorded("0.1.0", "python")
    new = copy.deepcopy(old)
    new["names"]["engine"] += ["more"]
    new["names"]["engine.run().leakage"].remove("accounting")
    new["names"]["engine.run().yearly[]"].remove("ppb")
    del new["signatures"]["rulelang.RuleSet.stepper"]
    new["abstract"]["engine.modelling.Book"] += ["more"]
    assert list(python_breaks(old, new)) == [
        "engine.run().leakage has lost accounting",
        "engine.run().yearly[] has lost ppb",
        "rulelang.RuleSet.stepper cannot be called",
        "a subclass of engine.modelling.Book must now define more",
    ]


@pytest.mark.parametrize(
    ("flag", "change", "is_break"),
    [
        ("--new", {"takes": "text"}, False),
        ("--new", {"takes": "text", "required": True}, True),
        ("--format", {"choices": ["csv", "csv-fr", "parquet", "more"]}, False),
        ("--format", {"choices": ["csv"]}, True),
        ("--rules", {"choices": ["csv"]}, True),
        ("--trace", {"default": 1}, True),
        ("--trace", {"takes": "nothing"}, True),
        ("--years", {"min": 0}, False),
        ("--years", {"min": 2}, True),
        ("--years", {"max": 100}, True),
        ("--set", {"many": False}, True),
    ],
)
def test_a_flag_may_only_accept_more(flag, change, is_break):
    old = recorded("0.1.0", "commands")
    new = copy.deepcopy(old)
    new["run"].setdefault(flag, {}).update(change)
    assert len(list(command_breaks(old, new))) == is_break


def test_a_lost_command_or_flag_is_noticed():
    old = recorded("0.1.0", "commands")
    new = copy.deepcopy(old)
    del new[""]["-h"], new["scenarios check"]
    assert list(command_breaks(old, new)) == ["`` has lost -h", "`scenarios check` is gone"]


def test_a_key_that_is_lost_or_becomes_null_is_noticed():
    old = json_keys({"rows": [{"bel": 1, "fdb": 2, "note": None}]})
    new = json_keys({"rows": [{"bel": None, "note": "", "more": 3}]})
    assert old - new == {"rows[].bel", "rows[].fdb", "rows[].fdb?"}
