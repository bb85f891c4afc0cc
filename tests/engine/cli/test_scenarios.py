import numpy as np
import pandas as pd
import pytest

import engine

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

SIZE = ("--scenarios", 12, "--years", 6)
LAYOUTS = [
    ("rulelang", "set.parquet", {}),
    ("rulelang", "set.csv", {}),
    ("moodys", "set.csv", {"time_unit": "years"}),
    ("prophet", "set.csv", {"time_unit": "years"}),
    ("simbel", "set", {}),
]


def values(example, **settings):
    """Bonds pay at year ends here, where a file's curve is the generator's."""
    held = engine.load_fund(example).book.assets.bonds
    bonds = {"nominal": [held.book_values.sum()], "coupon": 0.03, "term": 9, "spread": 0.005}
    changes = {"assets.bonds": pd.DataFrame(bonds)} | settings
    return engine.run(example, scenarios=12, years=6, settings=changes)


@pytest.mark.parametrize(("layout", "name", "more"), LAYOUTS)
def test_each_layout_gives_the_valuation_of_the_generator(cli, example, layout, name, more):
    target = example.with_name(name)
    written = cli("scenarios", "generate", example, *SIZE, "--layout", layout, "--out", target)
    assert written.exit_code == 0
    read = values(example, scenarios={"file": name, "layout": layout, **more})
    np.testing.assert_allclose(
        read.paths.pvfp, values(example).paths.pvfp, atol=1e-12 * read.assets
    )
    assert any(path.is_relative_to(target) for path in read.fund.files)


def test_a_file_is_converted_checked_and_not_overrun(cli, example):
    first, second = example.with_name("a.parquet"), example.with_name("b.csv")
    cli("scenarios", "generate", example, "--scenarios", 100, "--years", 5, "--out", first)
    assert cli("scenarios", "convert", first, "--out", second, "--json").json["scenarios"] == 100
    assert cli("scenarios", "convert", first, "--out", second).exit_code == 2
    assert cli("scenarios", "check", second, "--json").json["passed"] is True
    assert cli("scenarios", "check", second, "--years", 6).exit_code == 2
