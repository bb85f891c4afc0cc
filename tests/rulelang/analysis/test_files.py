import pytest

import rulelang


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.rules").write_text(text, encoding="utf-8")
    return folder / f"{next(iter(files))}.rules"


def messages(path):
    return "\n".join(map(str, rulelang.check(path)))


def test_a_missing_parent_is_the_only_error(tmp_path):
    path = write(tmp_path, a='extends "france/standart"\noverride target_rate = zc(1)')
    (found,) = rulelang.check(path)
    assert found.notes == ("did you mean `france/standard`?",)


def test_files_in_a_circle(tmp_path):
    assert "in a circle" in messages(write(tmp_path, a='extends "b"', b='use "a"'))


def test_one_parent_only(tmp_path):
    path = write(tmp_path, a='extends "b"\nextends "c"', b="let b = 1", c="let c = 1")
    assert "only one parent" in messages(path)


def test_the_model_is_inherited_and_an_unknown_one_is_named(tmp_path):
    assert rulelang.load(write(tmp_path, a='extends "france/standard"')).model == "fr_euro"
    assert "did you mean `fr_euro`" in messages(write(tmp_path, b='ruleset "x" for fr_eur'))


def test_two_shared_files_that_override_the_same_name_get_a_warning(tmp_path):
    path = write(
        tmp_path,
        a='extends "base"\nuse "one"\nuse "two"',
        base="let x = 0",
        one="override x = 1",
        two="override x = 2",
    )
    assert "warning: two files override `x`" in messages(path)


def test_rules_that_leave_a_decision_open_get_a_warning_unless_partial(tmp_path):
    body = 'ruleset "x" for fr_euro\ndecide target_rate = 1%'
    assert "they do not decide `realise_gains`" in messages(write(tmp_path, a=body))
    assert messages(write(tmp_path, b=f"partial {body}")) == ""


def test_an_empty_file(tmp_path):
    assert "holds no rules" in messages(write(tmp_path, a="# nothing\n"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "règles.rules"
    path.write_bytes('ruleset "Société"\r\ndecide réserve = 2\u00a0%\r\n'.encode(encoding))
    rules = rulelang.load(path)
    assert (rules.title, rules.decisions) == ("Société", ["réserve"])


@pytest.mark.parametrize(("levels", "accepted"), [(50, True), (51, False)])
def test_levels_of_extends(tmp_path, levels, accepted):
    chain = {f"f{level}": f'extends "f{level + 1}"' for level in range(levels)}
    path = write(tmp_path, **chain, **{f"f{levels}": "let x = 1"})
    assert ("more than 50 levels" not in messages(path)) == accepted
