"""`repeat` on a result from another system, which is made by editing one from this."""

import json
import platform
from pathlib import Path

import pytest

import engine
from engine.files.examples import copy_example
from rulelang.text import digest

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")


@pytest.fixture
def stored(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("engine.output.page._blocks", lambda report: ())  # Charts are slow.
    copy_example("france", Path("fund"))
    cli("run", "fund/fund.toml", "--scenarios", 8, "--years", 3, "--out", "out")
    return Path("out")


def edit(file, change):
    content = json.loads(file.read_bytes())
    change(content)
    file.write_text(json.dumps(content))


def shift(folder, key, by):
    def change(summary):
        *way, last = key.split(".")
        for step in way:
            summary = summary[step]
        summary[last] += by

    edit(summary := folder / "summary.json", change)
    edit(folder / "manifest.json", lambda it: it["files"].update({summary.name: digest(summary)}))


def test_rounding_is_judged_by_the_figure_or_near_zero_by_its_scale(cli, stored):
    """The assets and the best estimate are about 1e9, and the surplus is 0."""
    last_bits = {"bel": 0.5, "surplus": 1e-4, "pvfp_se": 1e-4, "leakage.accounting": 1e-13}
    for key, by in last_bits.items():
        shift(stored, key, by)
    result = cli("repeat", stored, "--json")
    assert (result.exit_code, result.json["verdict"], result.json["same"]) == (0, "rounding", False)
    assert {*result.json["rounding"]} == {*result.json["figures"]} == {*last_bits}
    assert "the same but for rounding" in cli("repeat", stored).stdout

    real = {"assets": 2.0, "surplus": 0.01, "leakage.total": 1e-9, "corrections.ppb_draw": 1}
    for key, by in real.items():
        shift(stored, key, by)
    found = engine.repeat(stored)
    assert found.figures.keys() - {*found.rounding} == {*real}
    result = cli("repeat", stored)
    assert (result.exit_code, "leakage.total" in result.stdout) == (1, True)
    assert "leakage.accounting" not in result.stdout


def test_a_result_from_windows_repeats_with_its_backslashes_and_line_ends(cli, stored):
    def as_on_windows(manifest):
        manifest["versions"]["platform"] = "Windows ARM32"
        manifest["options"]["fund"] = "fund\\fund.toml"
        manifest["inputs"]["fund/bonds.csv"] = digest(Path("crlf"))

    Path("crlf").write_bytes(Path("fund/bonds.csv").read_bytes().replace(b"\n", b"\r\n"))
    edit(stored / "manifest.json", as_on_windows)
    rules = Path("fund/fund.rules")
    rules.write_bytes(rules.read_bytes().replace(b"\n", b"\r\n"))
    found = engine.repeat(stored)
    assert (found.verdict, found.line_ends) == ("same", ["fund/bonds.csv", "fund/fund.rules"])
    assert found.versions["platform"][1].startswith(platform.system())

    rules.write_bytes(rules.read_bytes() + b"# a comment\r\n")
    edit(stored / "manifest.json", lambda manifest: manifest["options"].update(fund="fund"))
    edit(stored / "manifest.json", lambda manifest: manifest["versions"].pop("platform"))
    result = cli("repeat", stored, "--json")
    assert (result.exit_code, result.json["versions"]) == (1, {})
    assert result.json["inputs"] == {"fund/fund.rules": "changed"}
