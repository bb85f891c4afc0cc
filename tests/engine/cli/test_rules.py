import subprocess
import sys

import pytest


@pytest.fixture
def rules(tmp_path):
    def write(text):
        (tmp_path / "a.rules").write_text(text, encoding="utf-8")
        return tmp_path / "a.rules"

    return write


def test_check_gives_every_error_with_its_place(cli, rules):
    result = cli("check", rules("let a = b\nlet c = 1 +"), "france/standard", "--json")
    assert result.exit_code == 2
    assert [(d["line"], d["column"]) for d in result.json["diagnostics"]] == [(1, 9), (2, 11)]


def test_a_failed_test_is_a_finding(cli, rules):
    result = cli("test", rules('let a = 1\ntest "[bold]t"\nexpect a = 2\nend'), "france/lapse")
    assert result.exit_code == 1
    assert "[bold]t" in result.stdout
    assert "3 tests, 1 failed" in result.stdout


@pytest.mark.parametrize("backend", ["interpreter", "numba"])
def test_eval_reads_a_french_csv_with_history(cli, tmp_path, backend):
    table = tmp_path / "in.csv"
    table.write_text("year;zc(10);target_rate;note\n0;;3 %;a\n1;5 %;;b\n2;1,5 %;;c\n")
    arguments = ("--inputs", table, "--only", "target_rate", "--backend", backend, "--json")
    values = cli("eval", "france/traditional_4", *arguments).json["values"]
    assert values == {"target_rate": pytest.approx([0.04, 0.035])}


def test_history_under_headers_written_as_words_is_not_passed_over(cli, tmp_path):
    table = tmp_path / "in.csv"
    table.write_text("Year,ZC（10）,Target Rate\n0,,3%\n1,5%,\n", encoding="utf-8")
    arguments = ("--inputs", table, "--only", "target_rate", "--json")
    values = cli("eval", "france/traditional_4", *arguments).json["values"]
    assert values == {"target_rate": pytest.approx([0.04])}


def test_library(cli):
    listing = cli("library", "--json").json
    assert "france/bancassurer_5" in [each["name"] for each in listing["rules"]]
    assert "example:france" in listing["examples"]
    assert "zc(term)" in cli("library", "fr_euro").stdout


@pytest.mark.parametrize("arguments", [["--help"], ["check", "france/traditional_3"]])
def test_light_commands_import_no_heavy_library(arguments):
    code = (
        f"import sys; from engine.cli import app; app({arguments}, standalone_mode=False); "
        "sys.exit(sorted({'numba', 'numpy', 'pandas'} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""
