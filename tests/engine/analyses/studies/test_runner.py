import gc
import os
import shutil
import subprocess
import sys
import weakref

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import engine
from engine.analyses.run import variants as runner
from engine.analyses.run.valuation import value_fund
from engine.analyses.run.variants import Runner, difference, value_each
from engine.cli.commands import UNFINISHED
from engine.valuation.checkpoint import Checkpoint
from engine.valuation.context import RunContext
from engine.valuation.fingerprint import Fingerprints
from engine.valuation.workers import Threads
from rulelang.diagnostics import InputError


def assert_same(run, other):
    for table in ("paths", "yearly"):
        pd.testing.assert_frame_equal(getattr(run, table), getattr(other, table), check_exact=True)
    assert run.to_dict() == other.to_dict()
    assert run.diagnostics == other.diagnostics


@pytest.fixture
def valued(monkeypatch):
    """The value of `a` in each fund that is really projected."""
    seen, projection = [], runner.Projection

    def spy(fund, like):
        seen.append(fund.program.params["a"].value)
        return projection(fund, like=like)

    monkeypatch.setattr(runner, "Projection", spy)
    return seen


def test_each_variant_has_the_bits_of_a_plain_run(known):
    fund = evolve(known, count=501)  # Three batches, and a scenario without its partner.
    reseeded = evolve(fund, scenarios=evolve(fund.scenarios, seed=7))
    funds = [fund, fund.with_params({"steps": 3, "spare": 1}), reseeded, evolve(fund, years=3)]
    for run, each in zip(value_each(funds, RunContext(Threads(3))), funds, strict=True):
        assert_same(run, value_fund(each, RunContext(Threads(1)), detail=False))


def test_a_difference_is_measured_over_antithetic_pairs(known):
    base, run = value_each([known, known.with_params({"a": 1})], RunContext(Threads(1)))
    pairs = (run.paths.pvfp - base.paths.pvfp).to_numpy().reshape(-1, 2).mean(axis=1)
    expected = pairs.mean(), pairs.std(ddof=1) / np.sqrt(len(pairs))
    assert difference(run, base, "pvfp") == pytest.approx(expected, rel=1e-12)


def test_a_yearly_series_is_averaged_on_each_scenario(known):
    (run,) = Runner(RunContext(Threads(1)), averaged=["target_missed", "ppb"]).attempt_each([known])
    trace = engine.run(known, trace=known.count).trace.groupby("scenario").mean()
    for name in ("target_missed", "ppb"):
        np.testing.assert_allclose(run.paths[name], trace[f"ledger.{name}"], rtol=1e-12)


def test_a_run_that_fails_leaves_the_others_in_their_places(known):
    fund = evolve(known, count=501)
    funds = [fund.with_params({"divisor": each}) for each in (1, 0, 2)]
    before, failed, after = Runner(RunContext(Threads(2))).attempt_each(funds)
    assert "zero" in str(failed)
    assert before.pvfp == after.pvfp
    with pytest.raises(InputError, match="zero"):
        list(value_each(funds, RunContext(Threads(1))))


def test_runs_are_read_lazily_and_not_held(known):
    made, alive = [], []

    def funds():
        for k in range(20):
            made.append(k)
            yield known.with_params({"a": k / 20})

    for done, run in enumerate(value_each(funds(), RunContext(Threads(2)))):
        assert len(made) <= done + 5
        alive.append(weakref.ref(run))
        if done == 15:
            gc.collect()
            assert sum(each() is not None for each in alive) <= 2


def test_a_kept_run_is_read_back_whole_and_a_damaged_one_is_done_again(known, tmp_path, valued):
    funds = [known, known.with_params({"a": 1, "spare": 1})]
    first = list(value_each(funds, RunContext(Threads(1), checkpoint=Checkpoint(tmp_path))))
    assert first[1].findings
    for run, again in zip(
        first,
        value_each(funds, RunContext(Threads(1), checkpoint=Checkpoint(tmp_path))),
        strict=True,
    ):
        assert_same(run, again)
    assert valued == [0.5, 1]

    cut, flipped = tmp_path.iterdir()
    cut.write_bytes(cut.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[2000] ^= 1
    flipped.write_bytes(content)
    for run, again in zip(
        first,
        value_each(funds, RunContext(Threads(1), checkpoint=Checkpoint(tmp_path))),
        strict=True,
    ):
        assert_same(run, again)
    assert valued == [0.5, 1, 0.5, 1]


def test_a_fingerprint_sees_every_change_of_a_fund(known, known_file):
    small = {"scenarios": 64, "years": 5}
    funds = [
        known,
        known.with_params({"a": np.nextafter(0.5, 1)}),
        evolve(known, count=62),
        evolve(known, scenarios=evolve(known.scenarios, seed=2)),
        evolve(known, book=engine.load_fund(known_file, settings={"assets.cash": 34_042_891}).book),
    ]
    prints = Fingerprints()
    assert len({prints.of(fund) for fund in funds}) == len(funds)
    assert Fingerprints().of(engine.load_fund(known_file, **small)) == prints.of(known)


def test_a_fingerprint_does_not_depend_on_the_process():
    code = "from engine.valuation.fingerprint import *; print(Fingerprints().of(set('abcdefg')))"
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == Fingerprints().of(set("abcdefg"))


@pytest.mark.parametrize("edited", [False, True])
def test_an_interrupted_command_resumes_unless_an_input_changed(
    cli, known_file, tmp_path, monkeypatch, valued, edited
):
    fund, out = (
        shutil.copytree(known_file.parent, tmp_path / "fund") / "fund.toml",
        tmp_path / "out",
    )
    study = ("sensitivity", fund, "--vary", "a=0,0.1,1", "--scenarios", 8, "--years", 3)
    study += ("--threads", 1, "--json")
    monkeypatch.setattr(
        "engine.output.results.stored.store_report", lambda *_: None
    )  # Pages are slow.
    spy = runner.Projection

    def interrupt(fund, like):
        if fund.program.params["a"].value == 0.1:
            raise KeyboardInterrupt
        return spy(fund, like)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "Projection", interrupt)
        stopped = cli(*study[:-1], "--out", out)
    assert (stopped.exit_code, valued) == (130, [0.5, 0])
    assert "goes on from here" in stopped.stderr

    if edited:
        fund.write_text(fund.read_text().replace("per_policy = 35", "per_policy = 36"))
    valued.clear()
    resumed = cli(*study, "--out", out)
    assert valued == ([0.5, 0, 0.1, 1] if edited else [0.1, 1])
    assert ("resuming" in resumed.stderr) != edited
    assert edited or resumed.json == cli(*study).json
    assert not (out / UNFINISHED).exists()
