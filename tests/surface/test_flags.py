"""Every flag of every command has its effect.

A test names the flags that it tests with `@covers`, and fails if it does not run them. The last
test fails for a flag that no test names.
"""

import json
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
import z3

import engine
import rulelang
from tests.surface.cases import FUND, OTHER_RULES, RULES, SIZE, prepare
from tests.surface.describe import COMMANDS, command_in, command_surface, flags_of

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

FLAGS = {name: {key for key in keys if key[0] == "-"} for name, keys in command_surface().items()}
CLAIMS = {}
"""For each test, the flags that it covers, by command."""

FRANCE, UNIT_LINKED = f"example:france {SIZE}", f"example:unit_linked {SIZE}"
WRITERS = ("scenarios generate", "scenarios convert")
SMOOTHING = """
input market: rate
param speed: rate = 50% in 0% .. 100%
initial served = 2%
let gap = market - prev(served)
decide served = prev(served) + speed * gap
require "no faster than half": speed <= 50% or market < 10%
test "half the way"
    given market = 4%
    expect served = 3%
end
"""


def covers(names, flags):
    """`names` are COMMANDS, each of which the test runs with those of `flags` that it has."""

    def claim(test):
        listed = [names] if isinstance(names, str) else names
        CLAIMS[test.__name__] = {name: FLAGS[name] & {*flags.split()} for name in listed}
        return test

    return claim


def each_command_with(flags, but=()):
    """Runs a test on each command that has any of these flags, and on future ones."""
    names = [name for name in FLAGS if FLAGS[name] & {*flags.split()} and name not in but]
    return lambda test: pytest.mark.parametrize("command", names)(covers(names, flags)(test))


@pytest.fixture
def run(cli, request, tmp_path, monkeypatch):
    """Runs a command line in a folder with a small rule file and its table, and gives its JSON."""
    monkeypatch.chdir(tmp_path)
    Path("own.rules").write_text(SMOOTHING)
    Path("own.csv").write_text("year,market,served\n1,4%,3.5%\n2,1%,2%\n")
    Path("lower.csv").write_text("year,market,served\n" + Path("own.csv").read_text())
    seen = set()

    def run(line, exits=(0,), as_json=True):
        words = shlex.split(line) + ["--json"] * as_json
        seen.update((command_in(words), word) for word in words)
        result = cli(*words)
        assert result.exit_code in exits, result.stderr
        return result.json if as_json else result

    run.seen = seen
    yield run
    only = getattr(request.node, "callspec", None) and request.node.callspec.params.get("command")
    claims = CLAIMS[request.node.originalname]
    claimed = {(name, flag) for name in ([only] if only else claims) for flag in claims[name]}
    assert claimed <= seen, "the test does not run a flag that it claims to cover"


def small_line(command, example="unit_linked"):
    return shlex.join(prepare(example, command)[-1])


# Flags that many commands have


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(1, 1, processes=False, **options) as cluster:
        yield cluster


@each_command_with(
    "--rules --set --scenarios --years --seed",
    but=("eval", "doc", "prove", "backtest", "roll", "scenarios check", *WRITERS),
)
def test_the_flags_that_open_a_fund(command, run):
    rules = f"--rules {OTHER_RULES}" if "--rules" in FLAGS[command] else ""
    line = small_line(command)
    if command == "explain":  # The first decision is the same in every scenario.
        line = f"explain {FUND} equity_return --year 2"
    line += f" {rules} --set initial_charge=7% --scenarios 40 --years 2 --seed"
    first, second = (run(f"{line} {seed}", (0, 1)) for seed in (5, 6))
    header = first.get("impact") or first
    assert (header["scenarios"], header["years"]) == (40, 2)
    assert header["params"]["initial_charge"] == 0.07
    assert header["rules"] == "Other" or not rules
    assert first != second


@each_command_with("--threads --cluster")
def test_threads_and_a_cluster_do_the_work_and_change_no_figure(command, run, cluster, monkeypatch):
    line, tasks = small_line(command), cluster.scheduler.n_tasks
    remote = run(f"{line} --cluster {cluster.scheduler_address}", (0, 1))
    assert cluster.scheduler.n_tasks > tasks

    sizes, start = [], ThreadPoolExecutor.__init__

    def noted(pool, max_workers=None, *others, **options):
        sizes.append(max_workers)
        start(pool, max_workers, *others, **options)

    monkeypatch.setattr(ThreadPoolExecutor, "__init__", noted)
    local = run(f"{line} --threads 7", (0, 1))
    assert 7 in sizes
    assert local.get("impact") == remote.get("impact") if command == "diff" else local == remote


@covers(("run", "scr", "mcev", "explain"), "--stress")
def test_a_stress_moves_the_fund(run):
    rows = run(f"stress {FRANCE} crash")["rows"]
    (crash,) = (row for row in rows if row["stress"] == "crash")
    assert crash["assets_delta"] < 0
    for command in ("run", "scr"):
        result = run(f"{command} {FRANCE} --stress crash")
        assert (result["assets"], result["bel"]) == pytest.approx((crash["assets"], crash["bel"]))
    value = run(f"mcev {FRANCE} --stress crash --no-sensitivities")
    assert value["pvfp"] - value["tvfog"] == pytest.approx(crash["pvfp"])
    rates = [run(f"explain {FRANCE} 'zc(10)' {x}")["value"] for x in ("", "--stress rates_up")]
    assert rates[1] - rates[0] == pytest.approx(0.01, abs=1e-4)


STORING = ("--json", "--out", "--format")


@covers("run", " ".join((*STORING, "--trace")))
@pytest.mark.parametrize(
    ("table_format", "read"),
    [
        ("csv", lambda: pd.read_csv("out/trace.csv")),
        ("csv-fr", lambda: pd.read_csv("out/trace.csv", sep=";", decimal=",")),
        ("parquet", lambda: pd.read_parquet("out/trace.parquet")),
    ],
)
def test_a_result_is_stored_in_its_format_with_its_trace(table_format, read, run):
    printed = run(f"run {UNIT_LINKED} --out out --format {table_format} --trace 2")
    assert json.loads(Path("out/summary.json").read_text(encoding="utf-8")) == printed
    assert read()["scenario"].tolist() == [1, 1, 1, 2, 2, 2]
    assert read()["deflator"][0] == pytest.approx(1 / 1.05)


# Rules alone


@covers("", "--version --help -h")
def test_the_version_and_the_help(run):
    assert run("--version", as_json=False).stdout == f"rulelang {rulelang.__version__}\n"
    long, short = (run(flag, as_json=False).stdout for flag in ("--help", "-h"))
    assert long == short
    assert [name for name in FLAGS if name.partition(" ")[0] not in long] == []


@covers("", "--show-completion --install-completion")
def test_completion_is_shown_and_installed(run, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr("shellingham.detect_shell", lambda: ("bash", "bash"))
    script = run("--show-completion", as_json=False).stdout.strip()
    run("--install-completion", as_json=False)
    (installed,) = (tmp_path / ".bash_completions").iterdir()
    assert "complete " in script
    assert installed.read_text().strip() == script


@covers("lsp", "--stdio")
def test_the_language_server_answers_on_standard_output(run):
    words = ["lsp", "--stdio"]
    run.seen.add(tuple(words))
    request = {"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": {}}}
    body = json.dumps(request).encode()
    command = [sys.executable, "-c", "from engine.cli import app; app()", *words]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        server.stdin.flush()
        length = int(server.stdout.readline().partition(b":")[2])
        while server.stdout.readline().strip():
            pass
        answer = json.loads(server.stdout.read(length))
    assert answer["result"]["capabilities"]["hoverProvider"]


@covers("init", "--example")
def test_init_copies_the_example_named(run):
    assert engine.load_fund(run("init copy --example uk")["fund"]).settings.model == "uk_unitised"


@covers("fmt", "--check")
def test_fmt_check_writes_nothing(run):
    Path("untidy.rules").write_text("decide  a=1\n")
    assert len(run("fmt untidy.rules --check", (1,))["changed"]) == 1
    assert Path("untidy.rules").read_text() == "decide  a=1\n"
    run("fmt untidy.rules")
    assert Path("untidy.rules").read_text() == "decide a = 1\n"


@covers("doc", "--html --set")
def test_doc(run):
    markdown, page = (run(f"doc own.rules {x}", as_json=False).stdout for x in ("", "--html"))
    assert ("<html" in markdown, "<html" in page) == (False, True)
    assert "37%" in run("doc own.rules --set speed=37%")["markdown"]


@covers(("test", "eval"), "--backend")
def test_only_the_numba_backend_compiles(run, tmp_path, monkeypatch):
    monkeypatch.setenv("RULELANG_CACHE", str(tmp_path / "cache"))
    for formula, line in (("abs", "test new.rules"), ("sqrt", "eval new.rules --inputs own.csv")):
        Path("new.rules").write_text(
            f'decide flagged = {formula}(year) * {formula}(year)\ntest "one" expect flagged = 1 end'
        )
        plain, compiled = (
            run(f"{line} --backend {name}", as_json=False) for name in ("interpreter", "numba")
        )
        assert ("compiling" in plain.stderr, "compiling" in compiled.stderr) == (False, True)
        assert plain.stdout == compiled.stdout


@covers("eval", "--inputs --only --set --table")
def test_eval(run):
    line = "eval own.rules --inputs own.csv"
    assert run(line)["values"] == {"served": pytest.approx([0.03, 0.02])}
    assert run(f"{line} --only gap")["values"] == {"gap": pytest.approx([0.02, -0.02])}
    assert run(f"{line} --set speed=25%")["values"]["served"][0] == pytest.approx(0.025)
    found = run("eval own.rules --inputs lower.csv --table header_row=2")
    assert found == run(line) | {"diagnostics": found["diagnostics"]}


@covers("backtest", "--history --first-year --own-past --set --table")
def test_backtest(run):
    def replayed(flags):
        years = run(f"backtest own.rules {flags}")["decisions"]["served"]["years"]
        return pytest.approx([each["rules"] for each in years])

    assert replayed("--history own.csv") == [0.03, 0.0225]
    assert replayed("--history own.csv --own-past") == [0.03, 0.02]
    assert replayed("--history own.csv --first-year 2") == [0.0225]
    assert replayed("--history own.csv --set speed=100%") == [0.04, 0.01]
    assert replayed("--history lower.csv --table header_row=2") == [0.03, 0.0225]


@covers("explain", "--inputs --table --year --depth")
def test_explain_on_a_table(run):
    line = "explain own.rules served --inputs lower.csv --table header_row=2"
    assert [run(f"{line} --year {n}")["value"] for n in (1, 2)] == pytest.approx([0.03, 0.02])
    for depth, is_open in ((1, False), (2, True)):
        (gap,) = (x for x in run(f"{line} --depth {depth}")["parts"] if x["name"] == "gap")
        assert bool(gap["parts"]) == is_open


@covers("explain", "--scenario --policy")
def test_explain_on_a_fund(run):
    trace = engine.run("example:france", scenarios=8, years=3, trace=3).trace
    expected = trace.query("scenario == 3 and year == 2")["zc(10)"].item()
    assert run(f"explain {FRANCE} 'zc(10)' --scenario 3 --year 2")["value"] == expected
    policies = pd.read_csv(Path(run("init copy")["fund"]).with_name("policies.csv"))
    for row in policies.iloc[[0, -1]].itertuples():
        assert run(f"explain {FRANCE} policy.age --policy {row.id}")["value"] == row.age


@covers("prove", "--set --witness")
def test_prove_writes_a_witness_that_breaks_the_requirement(run):
    assert run("prove own.rules")["requirements"][0]["verdict"] == "proved"
    run("prove own.rules --set speed=60% --witness case.csv", (1,))
    run("eval own.rules --inputs case.csv")
    assert "no faster" in str(run("eval own.rules --inputs case.csv --set speed=60%", (1,)))


@pytest.mark.parametrize("command", ["diff", "prove"])
@covers(("diff", "prove"), "--replace")
def test_a_witness_replaces_a_table_only_on_request(command, run):
    Path("fast.rules").write_text('extends "own.rules"\noverride speed = 60%')
    line = f"{command} {'own.rules' * (command == 'diff')} fast.rules"
    table = Path("own.csv").read_text()
    run(f"{line} --replace", (2,))
    run(f"{line} --witness own.csv", (2,))
    assert Path("own.csv").read_text() == table
    run(f"{line} --witness own.csv --replace", (1,))
    assert Path("own.csv").read_text() != table


@covers("diff", "--witness --fund")
def test_diff_writes_a_witness_and_values_the_change(run):
    Path("slow.rules").write_text('extends "own.rules"\noverride speed = 10%')
    assert not run("diff own.rules slow.rules --witness case.csv", (1,)).get("impact")
    old, new = (run(f"eval {x}.rules --inputs case.csv")["values"] for x in ("own", "slow"))
    assert old != new
    prepare("unit_linked", "diff")
    impact = run(f"diff {RULES} {OTHER_RULES} --fund {FUND} {SIZE}", (1,))["impact"]
    old, new = (run(f"run {FUND} --rules {x} {SIZE}")["bel"] for x in (RULES, OTHER_RULES))
    assert impact["bel_delta"] == pytest.approx(new - old) != 0


@covers(("diff", "prove"), "--timeout")
def test_the_timeout_sets_the_work_of_the_solver(run, monkeypatch):
    limits, set_option = [], z3.Solver.set

    def noted(solver, **options):
        limits.append(options["rlimit"])
        set_option(solver, **options)

    def most_work(line):
        limits.clear()
        run(line)
        return max(limits)

    monkeypatch.setattr(z3.Solver, "set", noted)
    Path("same.rules").write_text('extends "own.rules"\noverride gap = -(prev(served) - market)')
    for line in ("prove own.rules", "diff own.rules same.rules"):
        assert most_work(f"{line} --timeout 600") == 60 * most_work(line)


@covers(("diff", "prove"), "--param-ranges --strict")
def test_param_ranges_and_strict_make_a_review_harder_to_pass(run):
    Path("capped.rules").write_text(SMOOTHING.replace("+ speed", "+ min(speed, 60%)"))
    Path("tight.rules").write_text(SMOOTHING.replace("speed <= 50% or market < 10%", "market < 1%"))
    for line, flag in (
        ("prove own.rules", "--param-ranges"),
        ("diff own.rules capped.rules", "--param-ranges"),
        ("diff tight.rules own.rules", "--strict"),
    ):
        run(line)
        run(f"{line} {flag}", (1,))


# Analyses


@covers("compress", "--points --guarantee-step --stress --out")
def test_compress(run):
    line = f"compress {FRANCE} --points 20 --stress crash"
    exact, rounded = run(line), run(f"{line} --guarantee-step 2% --out small")
    assert {row["stress"] for row in exact["errors"]} == {"base", "crash"}
    assert len(rounded["totals"]) < len(exact["totals"])
    assert len(engine.load_fund("small").book.policy_names) == rounded["model_points"] == 20


@covers("roll", "--rules --set --years")
def test_roll_keeps_its_flags_in_the_new_fund(run):
    prepare("france", "roll")
    rolled = run(f"roll {FUND} next --rules {OTHER_RULES} --set ppb_use=10% --years 4")["fund"]
    result = run(f"run {shlex.quote(rolled)} --scenarios 8")
    assert (result["rules"], result["params"]["ppb_use"], result["years"]) == ("Other", 0.1, 3)


@covers("mcev", "--sensitivities --no-sensitivities")
def test_mcev(run):
    line = f"mcev {UNIT_LINKED}"
    full, bare = run(f"{line} --sensitivities"), run(f"{line} --no-sensitivities")
    assert (len(full["sensitivities"]), bare["sensitivities"]) == (9, [])
    assert full["mcev"] == bare["mcev"]


@covers("scr", "--parameters")
def test_scr(run):
    Path("mine.toml").write_text('extends = "2016"\nlife.mass_lapse = "80%"')
    line = f"scr {UNIT_LINKED} --parameters"
    old, new, own = (run(f"{line} {name}") for name in ("2016", "2027", "mine.toml"))
    assert (old["provisional"], new["provisional"]) == (False, True)
    assert new["risk_margin"] < old["risk_margin"]  # The cost of capital falls from 6% to 4.75%.
    losses = [
        next(row["net"] for row in each["shocks"] if "mass" in row["shock"]) for each in (old, own)
    ]
    assert losses[1] == pytest.approx(2 * losses[0])  # From 40%, and nothing absorbs it.


@covers("stress", "--shock")
def test_a_shock_is_the_stress_of_the_same_keys(run):
    rows = run(f"stress {UNIT_LINKED} rates_up --shock rates=1%")["rows"]
    base, named, made = (row["pvfp"] for row in rows)
    assert base != named == made


@covers("reverse", "--shock --below --paths")
def test_reverse(run):
    level = run(f"stress {UNIT_LINKED} --shock expenses=50%")["rows"][1]["pvfp"]
    result = run(f"reverse {UNIT_LINKED} --shock expenses=25% --below {level} --paths 2")
    assert len(result["worst_paths"]) == 2
    assert result["shocks"][0]["multiple"] == pytest.approx(2, rel=2e-3)  # It is found to 0.1%.


@covers("nested", "--method --outer --inner --fitting --validation --confidence")
def test_the_sizes_and_methods_of_nested(run):
    line = f"nested {UNIT_LINKED} --outer 120 --inner 8"
    full = run(f"{line} --method full --confidence 90%")
    today = 120 * 8 // 10
    assert (full["projections"], full["proxy"]) == (120 * 8 + today, None)
    assert run(f"{line} --method full --confidence 80%")["loss"] < full["loss"]
    line += " --confidence 90% --fitting 210 --validation 6 --method"
    lsmc, replicating = run(f"{line} lsmc"), run(f"{line} replicating")
    assert lsmc["projections"] == replicating["projections"] == (6 * 8 + 2 * 210) * 11 // 10
    assert lsmc["loss"] != replicating["loss"]


@covers("nested", "--volatility-factor --before-tax --first-year-defaults")
def test_the_assumptions_of_nested(run):
    line = f"nested {FRANCE} --method full --outer 100 --inner 4 --confidence 90%"
    base = run(line)
    assert run(f"{line} --volatility-factor 2")["loss"] > base["loss"]
    assert run(f"{line} --before-tax")["own_funds"] > base["own_funds"]
    assert run(f"{line} --first-year-defaults")["spread_earned"] == 0 < base["spread_earned"]


# Studies


def value_at(figure, **params):
    result = engine.run("example:unit_linked", scenarios=8, years=3, params=params)
    return pytest.approx(getattr(result, figure))


@covers("compare", "--figure")
def test_compare_ranks_by_the_figure(run):
    line = small_line("compare")  # The other rules charge more.
    leaders = [run(f"{line} --figure {name}")["rows"][0]["rules"] for name in ("pvfp", "bel")]
    assert leaders == [OTHER_RULES, RULES]


@covers("sensitivity", "--vary --one-at-a-time --pairs --figure")
def test_sensitivity(run):
    line = f"sensitivity {UNIT_LINKED} --vary annual_charge=2%,3% --vary initial_charge=5%,6%,7%"
    grid = run(line)["rows"]
    assert [row["pvfp"] for row in grid] == [value_at("pvfp", **row["set"]) for row in grid]
    assert (len(grid), len(run(f"{line} --one-at-a-time")["rows"])) == (2 * 3, 2 + 3)
    pairs = run(f"{line} --pairs --figure bel")
    assert pairs["rows"][0]["together"] + pairs["base"]["bel"] == value_at(
        "bel",
        **{pairs["rows"][0][x]: pairs["rows"][0][f"{x}_value"] for x in ("first", "second")},
    )


@covers("sensitivity", "--sobol --samples")
def test_sobol(run):
    result = run(f"sensitivity {UNIT_LINKED} --sobol --samples 16 --vary annual_charge,lapse_risk")
    shares = {row["param"]: row["total"] for row in result["rows"]}
    assert result["samples"] == 16
    assert shares["lapse_risk"] == 0 < shares["annual_charge"]  # A margin moves no profit.


@covers("seek", "--vary --goal")
def test_seek_finds_the_param_behind_a_figure(run):
    goal = run(f"run {UNIT_LINKED} --set annual_charge=1.7%")["pvfp"]
    found = run(f"seek {UNIT_LINKED} --vary annual_charge --goal pvfp={goal}")
    assert found["value"] == pytest.approx(0.017, abs=1e-4)


@covers("optimise", "--vary --at-most --at-least --figure --minimise --runs")
def test_optimise(run):
    def best(flags):
        line = f"optimise {UNIT_LINKED} --vary annual_charge=1%..3% --runs 16 {flags}"
        result = run(line, (0, 1))
        assert result["runs"] <= 16 + 4  # The present and best params are valued twice more.
        return pytest.approx(result["best"]["annual_charge"], abs=2e-4)

    middle = run(f"run {UNIT_LINKED} --set annual_charge=2%")
    assert (best(""), best("--minimise"), best("--figure bel")) == (0.03, 0.01, 0.01)
    assert best(f"--at-most pvfp={middle['pvfp']}") == 0.02
    assert best(f"--at-least bel={middle['bel']}") == 0.02


# Scenarios


@covers("scenarios check", "--scenarios --years --seed")
def test_scenarios_check(run):
    line = "scenarios check example:france --scenarios 200 --years 2 --seed"
    first, second = run(f"{line} 5"), run(f"{line} 6")
    assert (first["scenarios"], [row["year"] for row in first["deflators"]]) == (200, [1, 2])
    assert first["deflators"] != second["deflators"]


@pytest.mark.parametrize("command", WRITERS)
@covers(WRITERS, "--out --layout --terms --replace --scenarios --years --seed")
def test_scenarios_are_written(command, run):
    line = f"{command} example:france --scenarios 4 --years 2 --terms 1,7 --out paths.csv"
    run(f"{line} --seed 5")
    first = pd.read_csv("paths.csv")
    assert (first["scenario"].max(), first["year"].max()) == (4, 2)
    assert [name for name in first if name[-1].isdigit()] == ["price_1", "price_7"]
    run(f"{line} --seed 6", (2,))
    assert pd.read_csv("paths.csv").equals(first)
    run(f"{line} --seed 6 --replace")
    assert not pd.read_csv("paths.csv").equals(first)
    run(f"{line} --replace --layout moodys")
    assert [*pd.read_csv("paths.csv")][:2] == ["Trial", "Timestep"]


def test_no_flag_is_left_out():
    covered = {(name, f) for claims in CLAIMS.values() for name in claims for f in claims[name]}
    declared = {
        (name, flag): parameter.help
        for name, command in COMMANDS.items()
        for parameter in command.params
        for flag in flags_of(parameter)
    }
    # One decorator gives these to many commands. Another help text shows another declaration.
    covered |= {
        (name, flag)
        for name, flag in declared
        if flag in STORING and declared[name, flag] == declared["run", flag]
    }
    assert sorted({(name, flag) for name in FLAGS for flag in FLAGS[name]} - covered) == []
