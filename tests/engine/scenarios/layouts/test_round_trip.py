import json
import pickle

import numpy as np
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from engine.scenarios.checks import check_scenarios
from engine.scenarios.layouts.writing import write_scenarios
from rulelang.diagnostics import Log
from tests.engine.scenarios.making import generated, imported, refused, said

LAYOUTS = [
    ("rulelang", "set.parquet"),
    ("rulelang", "set.csv"),
    ("moodys", "set.csv"),
    ("prophet", "set.csv"),
    ("simbel", "set"),
]


def reopened(target, layout, log=None):
    return pickle.loads(pickle.dumps(imported(target, log, layout=layout, time_unit="years")))


def as_ratios(paths):
    """A logarithm near 0 has no relative accuracy."""
    return paths._replace(factors=np.exp(paths.factors))


@pytest.mark.parametrize("antithetic", [True, False])
@pytest.mark.parametrize(("layout", "name"), LAYOUTS)
def test_each_layout_gives_back_the_scenarios(tmp_path, layout, name, antithetic):
    original, log = generated(antithetic=antithetic, inflation_volatility=0), Log()
    write_scenarios(original, tmp_path / name, layout, 131, 4, range(1, 11))
    scenarios = reopened(tmp_path / name, layout, log)
    assert not said(log)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (scenarios.count, scenarios.years, scenarios.paired) == (131, 4, antithetic)
    rounding = 1e-14 if layout == "simbel" else 0  # It holds rates, not prices.
    for request in (0, 131, 4, 10), (63, 2, 3, 5), (130, 1, 0, 0):
        both = (as_ratios(each.paths(*request)) for each in (scenarios, original))
        for ours, theirs in zip(*both, strict=True):
            assert ours.flags.c_contiguous
            assert_allclose(ours, theirs, rtol=rounding, strict=True)
    certain = [as_ratios(each.certainty_equivalent(4, 6)) for each in (scenarios, original)]
    for ours, theirs in zip(*certain, strict=True):
        assert_allclose(ours, theirs, rtol=1e-14, strict=True)
    assert check_scenarios(scenarios, 131, 4).passed
    message = refused(scenarios.require, 132, 5)
    assert "has 131 scenarios, and 132" in message
    assert "covers 4 years, and the horizon is 5" in message
    assert "has 131 scenarios" in refused(scenarios.paths, 128, 32, 4, 1)


@pytest.mark.parametrize(("layout", "name"), LAYOUTS)
def test_a_missing_variable_stays_missing_through_a_conversion(tmp_path, layout, name):
    source = tmp_path / "source.csv"
    source.write_text("scenario,year,deflator,price_2\n1,0,1,0.96\n1,1,0.98,0.95\n")
    write_scenarios(imported(source), tmp_path / name, layout, 1, 1)
    assert reopened(tmp_path / name, layout).missing == {"equity", "property", "price_index"}


def test_nothing_is_overwritten_unasked_or_left_half_written(tmp_path):
    target = tmp_path / "set.csv"
    target.write_text("mine")
    assert "already a file" in refused(write_scenarios, generated(), target, "moodys", 2, 1)
    assert "already a folder" in refused(write_scenarios, generated(), tmp_path, "simbel", 2, 1)
    assert "must end in" in refused(
        write_scenarios, generated(), tmp_path / "a.xls", "moodys", 2, 1
    )

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_scenarios(generated(), target, "moodys", 200, 1, replace=True, progress=interrupt)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "mine"
    write_scenarios(generated(), target, "moodys", 2, 1, replace=True)
    assert reopened(target, "moodys").count == 2


@pytest.fixture
def parquet(tmp_path):
    write_scenarios(generated(), tmp_path / "set.parquet", "rulelang", 400, 3, [1, 2, 5])
    return tmp_path / "set.parquet"


def test_parquet_is_read_a_block_at_a_time_and_damage_is_noticed(parquet):
    chunk = pq.read_metadata(parquet).row_group(5).column(3)
    data = bytearray(parquet.read_bytes())
    data[chunk.data_page_offset + chunk.total_compressed_size - 20] ^= 1
    parquet.write_bytes(data)
    scenarios = imported(parquet)
    assert_array_equal(
        scenarios.paths(384, 16, 3, 1).equity, generated().paths(384, 16, 3, 1).equity
    )
    assert "damaged" in refused(scenarios.paths, 320, 1, 3, 1)


def test_an_edited_parquet_file_is_refused(parquet):
    table, scenarios = pq.read_table(parquet), imported(parquet)
    pq.write_table(table.slice(4), parquet)
    assert "has changed" in refused(scenarios.paths, 0, 1, 3, 1)
    assert "was written with 1,600" in refused(imported, parquet)
    pq.write_table(table.take(np.arange(1600)[::-1]), parquet)
    assert "not in order" in refused(imported, parquet)
    pq.write_table(
        table.replace_schema_metadata({"rulelang.scenarios": json.dumps({"version": 2})}), parquet
    )
    assert "version 2" in refused(imported, parquet)
    pq.write_table(table.replace_schema_metadata(), parquet)
    assert imported(parquet).count == 400
