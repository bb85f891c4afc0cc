"""A real scheduler and two worker processes, on loopback."""

import pickle
import socket
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
import pytest

import engine
from engine.scenarios.standalone import read_scenario_set
from engine.valuation.broadcast import Broadcaster, unpack
from engine.valuation.cluster import open_cluster
from engine.valuation.projection import Projection
from rulelang.diagnostics import InputError

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # It comes with Dask.


def test_a_cluster_gives_the_same_bits_even_if_a_worker_is_killed(cli, example):
    fund = engine.load_fund(example, scenarios=4500, years=10)
    file = example.with_name("scenarios.parquet")
    cli("scenarios", "generate", example, "--scenarios", 300, "--years", 5, "--out", file)
    text = example.read_text(encoding="utf-8").partition("[curve]")[0]
    example.write_text(f'{text}[scenarios]\nfile = "{file.name}"', encoding="utf-8")
    imported, vary = engine.load_fund(example, years=5), {"ppb_use": np.linspace(0, 1, 24)}
    local, local_study = engine.run(fund), engine.sensitivity(imported, vary)
    packed = pickle.dumps(imported)
    for path in example.parent.iterdir():  # Workers must need no file.
        path.unlink()

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        victims = [psutil.Process(next(iter(cluster.workers.values())).pid)]

        def kill_midway(done, total):
            if done > total / 4 and victims:
                victims.pop().kill()

        remote = engine.run(fund, cluster=cluster.scheduler_address)
        with distributed.Client(cluster, set_as_default=False) as client:
            sent = pickle.loads(packed)
            study = engine.sensitivity(sent, vary, cluster=client, progress=kill_midway)
            assert client.status == "running"
    assert not victims
    for table in ("paths", "yearly", "quantiles"):
        pd.testing.assert_frame_equal(
            getattr(remote, table), getattr(local, table), check_exact=True
        )
    assert study.to_dict() == local_study.to_dict()


def test_variants_of_a_fund_send_its_book_once():
    fund, sent = engine.load_fund("example:france", scenarios=8, years=3), []
    broadcaster = Broadcaster(lambda token, content: sent.append(content) or content)
    for k in range(10):
        projection = Projection(fund.with_params({"ppb_use": k / 10}))
        payloads = [broadcaster.payload((projection, batch)) for batch in range(2)]
        arrived = [unpack(*payload)[0] for payload in payloads]
        assert arrived[0] is arrived[1]
        assert arrived[0].program.params["ppb_use"].value == k / 10
    assert len(sent) == 10 + 2  # The fund's book, and its market fund's.


def test_a_worker_is_never_asked_to_make_a_path_of_our_system(cli, example):
    file = example.with_name("scenarios.parquet")
    cli("scenarios", "generate", example, "--scenarios", 4, "--years", 2, "--out", file)
    fund = engine.load_fund(example, settings={"scenarios": {"file": file}, "curve": None}, years=2)
    ours = type(file).__name__.encode()  # WindowsPath or PosixPath.
    assert ours in pickle.dumps(fund)
    content = Projection(fund), PureWindowsPath("C:\\fonds\\é.csv")
    payload, broadcasts = Broadcaster(lambda token, packed: packed).payload(content)
    assert not any(ours in each for each in (payload, *broadcasts.values()))
    projection, path = unpack(payload, broadcasts)
    assert (projection.fund.files, path) == (fund.files, Path("C:/fonds/é.csv"))


def test_a_local_cluster_listens_only_to_its_own_parts_and_on_loopback():
    def listening():
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = (each for process in processes for each in process.net_connections())
        return {f"tcp://{x.laddr.ip}:{x.laddr.port}" for x in sockets if x.status == "LISTEN"}

    before = listening()
    with open_cluster("local", 1) as cluster:
        scheduler = cluster.client.scheduler_info()
        ((address, worker),) = scheduler["workers"].items()
        opened = listening() - before
    assert opened == {scheduler["address"], address, worker["nanny"]}
    assert all(each.startswith("tcp://127.0.0.1:") for each in opened)


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("engine.valuation.cluster._PATIENCE", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = cli("run", "example:france", "--cluster", address)
    assert result.exit_code == 2
    assert f"no Dask scheduler answers at {address}" in result.stderr
    assert "no Dask" in cli("run", "example:annuity", "--cluster", "tcp://127.0.0.1:abc").stderr


def test_a_scenario_file_too_large_to_send_is_asked_for_by_name(cli, tmp_path, monkeypatch):
    file = tmp_path / "scenarios.parquet"
    cli("scenarios", "generate", "example:france", "--scenarios", 4, "--years", 2, "--out", file)
    monkeypatch.setattr("engine.scenarios.layouts.parquet._MOST_BYTES_SENT", 100)
    sent = pickle.loads(pickle.dumps(read_scenario_set(file, None, None, None).scenarios))
    assert sent.paths(0, 4, 2, 1).deflator.shape == (3, 4)
    file.unlink()
    with pytest.raises(InputError, match="at the same path"):
        sent.paths(0, 4, 2, 1)
