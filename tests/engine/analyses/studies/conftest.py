"""One rule set serves all these tests, so that it is compiled once.

Its target rate reads no scenario, so a study of `target_rate` has a closed form:

    1% * (a + 2 b + 4 a b + steps / 4 + bonus + 8 hump (1 - hump) + cliff)

Setting `spare` to 1 breaks a requirement, and `divisor` to 0 makes a formula fail.
"""

import pytest

import engine
from engine.files.examples import copy_example

RULES = """
ruleset "Known" for fr_euro
extends "france/traditional_3"

param a: number = 0.5 in 0 .. 1
param b: number = 0.25 in 0 .. 1
param hump: number = 0 in 0 .. 1
param steps: number = 1 in 1 .. 3
param bonus: flag = false
param unread: rate = 1% in 0% .. 2%
param divisor: number = 1 in 0 .. 2
param spare: number = 0
param edge: number = 0

let one: number = 1
initial one = 1, 1, 1
let jumps = (if bonus then 1 else 0) + (if edge > 0.3 then 1 else 0)
let smooth = a + 2 * b + 4 * a * b + 8 * hump * (1 - hump) + steps / 4 * lag(one, steps)
override target_rate = 1% * (smooth + jumps) * (year * divisor) / (year * divisor)

require "nothing is spare": spare * year < 3
"""


@pytest.fixture(scope="session")
def known_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies") / "fund"
    copy_example("france", folder)
    (folder / "fund.rules").write_text(RULES, encoding="utf-8")
    file = folder / "fund.toml"
    text = file.read_text(encoding="utf-8").replace("market_fund =", "# unread, and slow to load:")
    file.write_text(text, encoding="utf-8")
    return file


@pytest.fixture(scope="session")
def known(known_file):
    return engine.load_fund(known_file, scenarios=64, years=5)
