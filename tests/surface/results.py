"""A small call of each exported function that gives a result."""

import pandas as pd
from typer.testing import CliRunner

import engine
import rulelang
from engine.cli import app
from engine.files.examples import fund_file
from rulelang.vocabulary import find_model

FRANCE = "example:france"
# What `**options` must go on accepting, since no signature shows it.
LOADING = {
    "scenarios": 8,
    "years": 3,
    "seed": 2,
    "rules": None,
    "params": {"ppb_use": 0.5},
    "settings": {"law.corporate_tax": 0.25},
    "stress": None,
}
RUNNING = LOADING | {"threads": 1, "cluster": None, "progress": lambda done, total: None}

SMOOTHING = """
input market: rate
param speed: rate = 50% in 0% .. 100%
initial served = 2%
decide served = prev(served) + speed * (market - prev(served))
require "not negative": served >= 0
test "half the way"
    given market = 4%
    expect served = 3%
end
"""


def results_by_call(folder):
    studying = RUNNING | {"checkpoint": folder / "runs"}
    rules = rulelang.loads(SMOOTHING)
    years = pd.DataFrame({"year": [1, 2], "market": [0.04, 0.01], "served": [0.03, 0.025]})
    (faulty := folder / "faulty.rules").write_text("decide a = b")
    stepper = rules.stepper(backend="interpreter")
    stepper.step(market=-1.0)

    run = engine.run(FRANCE, trace=1, **RUNNING)
    engine.save(run, folder / "saved")
    own = rulelang.load(fund_file(FRANCE).with_name("fund.rules"))
    longer = own.with_params(reinvestment_term=5)
    sizes = {"scenarios": 8, "years": 3}
    command = ["run", FRANCE, "--scenarios", "8", "--years", "3", "--out", str(folder / "stored")]
    assert CliRunner().invoke(app, command).exit_code == 0
    nesting = {"outer": 100, "fitting": 200, "validation": 4, "inner": 4, "confidence": 0.9}
    return {
        "rulelang.InputError": rulelang.InputError(rulelang.check(faulty)),
        "rulelang.check": rulelang.check(faulty),
        "rulelang.load": own,
        "rulelang.loads": rules,
        "rulelang.RuleSet.evaluate": rules.evaluate(years),
        "rulelang.RuleSet.test": rules.test(),
        "rulelang.RuleSet.stepper": stepper,
        "rulelang.vocabulary.find_model": find_model("fr_euro"),
        "engine.load_fund": engine.load_fund(FRANCE, **LOADING),
        "engine.run": run,
        "engine.open_result": engine.open_result(folder / "saved"),
        "engine.repeat": engine.repeat(folder / "stored"),
        "engine.check_scenarios": engine.check_scenarios(FRANCE, **sizes),
        "engine.diff": engine.diff(own, longer, fund=FRANCE, **sizes),
        "engine.prove": engine.prove(rules),
        "engine.explain": engine.explain(FRANCE, "target_rate", scenario=1, year=2, **LOADING),
        "engine.coverage": engine.coverage(FRANCE, **RUNNING),
        "engine.backtest": engine.backtest(rules, years),
        "engine.compare": engine.compare(FRANCE, **studying | {"rules": {"own": own, "5": longer}}),
        "engine.sensitivity": engine.sensitivity(FRANCE, "target_share", **studying),
        "engine.interactions": engine.interactions(FRANCE, ["ppb_use", "gains_use"], **studying),
        "engine.sobol": engine.sobol(FRANCE, "target_share", samples=8, **studying),
        "engine.seek": engine.seek(FRANCE, "target_share", {"bel": 0}, **studying),
        "engine.optimise": engine.optimise(
            FRANCE, "target_share", at_least={"bel": 0}, runs=8, **studying
        ),
        "engine.stress": engine.stress(FRANCE, ["crash"], **RUNNING),
        "engine.reverse_stress": engine.reverse_stress(FRANCE, ["crash"], **RUNNING),
        "engine.scr": engine.scr(FRANCE, **RUNNING),
        "engine.mcev": engine.mcev(FRANCE, **RUNNING),
        "engine.movement": engine.movement(
            FRANCE, engine.roll(FRANCE, folder / "next", years=3), **sizes
        ),
        "engine.nested": engine.nested(FRANCE, **nesting, **RUNNING),
        "engine.compress": engine.compress(FRANCE, 30, **RUNNING),
    }
