"""What fuzzing has found, and a short seeded round of it."""

import random

import pandas as pd
import pytest

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import read_table
from rulelang.diagnostics import InputError, Log
from tests.fuzzing.targets import TARGETS, spoilt


@pytest.mark.parametrize(("name", "rounds"), [("rules", 30), ("tables", 200)])
def test_spoilt_files_are_read_or_refused(name, rounds, tmp_path):
    target, make_samples = TARGETS[name]
    samples, chance, refused = make_samples(), random.Random(0), []
    for _ in range(rounds):
        file, data = spoilt(samples, chance)
        (tmp_path / file).write_bytes(data)
        refused.append(target(tmp_path / file))
    assert set(refused) == {True, False}


def test_a_parquet_file_whose_text_is_not_utf8_is_refused(tmp_path):
    sound = pd.DataFrame({"id": ["abcdef"]}).to_parquet(compression=None)
    (path := tmp_path / "a.parquet").write_bytes(sound.replace(b"abcdef", b"ab\xff\xffef"))
    with pytest.raises(InputError, match="damaged"):
        read_table(TableSource(path), [Column("id", "text")], Log())
