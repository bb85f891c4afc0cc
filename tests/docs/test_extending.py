"""Installs the model of docs/extending.md as a package of its own, and values it."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from rulelang import vocabulary
from tests.docs.pages import ROOT, blocks


@pytest.fixture
def installed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _, name, text in blocks(ROOT / "docs" / "extending.md"):
        Path(name).write_text(text, encoding="utf-8")
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    ((group, models),) = project["entry-points"].items()
    (record := Path("deposit_model-1.dist-info")).mkdir()
    (record / "METADATA").write_text("Name: deposit-model\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[{group}]\ndeposit = {models['deposit']}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(vocabulary, "_entry_points", vocabulary._entry_points.__wrapped__)


def test_a_model_in_another_package_has_its_closed_form_value(installed, cli):
    result = cli("run", "fund.toml", "--scenarios", 4001, "--json").json
    upper = np.log(1.03) / 0.15 + 0.15 / 2
    call = norm.cdf(upper) - norm.cdf(upper - 0.15) / 1.03
    assert abs(result["bel"] - 100 * (1 / 1.03 + call / 2) ** 10) < 4 * result["bel_se"] < 1
    assert result["leakage"]["accounting"] < 1e-12
    assert result["corrections"]["served_rate"] / 40010 == pytest.approx(
        norm.cdf(0.15 - upper), 0.02
    )
    assert cli("explain", "fund.toml", "served_rate", "--year", 3).exit_code == 0
    assert "cannot reach the model `deposit`" in cli("scr", "fund.toml", "--scenarios", 4).stderr
    with Path("fund.toml").open("a") as file:
        file.write("[mcev]\nnon_hedgeable_capital = 1\n")
    for command in (
        ("stress", "fund.toml", "rates_up"),
        ("mcev", "fund.toml", "--no-sensitivities"),
    ):
        assert cli(*command, "--scenarios", 4).exit_code == 0
