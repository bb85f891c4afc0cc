"""A real scheduler and two worker processes, on loopback."""

import socket

import pandas as pd
import pytest

import engine
from engine.valuation.valuation import value_fund
from engine.valuation.workers import open_workers

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_same_bits_even_if_a_worker_is_killed(example):
    fund = engine.load_fund(example, scenarios=8000, years=20)
    local = engine.run(fund)
    for path in example.parent.iterdir():  # Workers must need no file.
        path.unlink()
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        victims = [next(iter(cluster.workers.values())).process.process]

        def kill_midway(done, total):
            if done > total / 4 and victims:
                victims.pop().kill()

        with open_workers(cluster=cluster.scheduler_address) as workers:
            remote = value_fund(fund, workers, progress=kill_midway)
    assert not victims
    for table in ("paths", "yearly", "quantiles"):
        pd.testing.assert_frame_equal(
            getattr(remote, table), getattr(local, table), check_exact=True
        )


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("engine.valuation.cluster._PATIENCE", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = cli("run", "example:france", "--cluster", address)
    assert result.exit_code == 2
    assert f"no Dask scheduler answers at {address}" in result.stderr
