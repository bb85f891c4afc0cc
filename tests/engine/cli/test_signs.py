"""The per cent sign, which a Windows batch file strips."""

import re
import shlex
from pathlib import Path

import pytest

import rulelang
from engine.cli.vary import read_vary
from engine.output.terminal import command_line
from rulelang.api import program_of
from rulelang.diagnostics import Log
from tests.surface.cases import CASES, FUND, SIZE, command_of, prepare
from tests.surface.describe import command_surface

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

SMALL = SIZE.split()


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate(cli, param, value, *more):
    Path("a.rules").write_text(f"param x: {param}\ndecide y = x")
    Path("t.csv").write_text("year\n1\n")
    return cli("eval", "a.rules", "--inputs", "t.csv", "--set", f"x={value}", *more)


def add_lines(file, text):
    file.write_text(file.read_text(encoding="utf-8") + text, encoding="utf-8")


@pytest.mark.parametrize("text", ["2.2pc", "2.2 pc", "2.2PC", "22e-1pc", "2.2%", "220bp"])
def test_pc_is_per_cent_to_the_bit(cli, text):
    assert evaluate(cli, "rate = 1%", text, "--json").json["values"] == {"y": [0.022]}


def test_the_language_has_no_pc():
    with pytest.raises(rulelang.InputError):
        rulelang.loads("decide y = 2pc")


def test_lists_and_ranges_take_pc():
    log = Log()
    moved = read_vary(["a=-1pc..2pc:4", "b=0.5pc,1pc", "c=0,5pc"], log)
    assert moved == {"a": [-0.01, 0, 0.01, 0.02], "b": [0.005, 0.01], "c": [0, 0.05]}
    assert [each.message for each in log] == ["`0,5pc` is read as two values, 0 and 5pc"]


def test_a_shock_takes_pc_and_a_level_refuses_it(cli):
    stress = ["stress", "example:annuity", *SMALL, "--shock"]
    assert "mortality -30%" in cli(*stress, "mortality=-30pc").stdout
    assert "write `-30pc` or -0.3" in cli(*stress, "mortality=-30").stderr
    assert "`5pc` is a rate" in cli("reverse", "example:annuity", "--below", "5pc").stderr


@pytest.mark.parametrize(
    ("param", "value", "doubted"),
    [
        ("rate = 1%", "0.5", True),
        ("rate = -1%", "-0.5", True),
        ("rate = 1% in 0% .. 100%", "1", True),
        ("rate = 0%", "0.5", True),
        ("rate = 0.02%", "0.03", True),
        ("rate = 50%", "5", True),
        ("rate = 1%", "50pc", False),
        ("rate = 1%", "150%", False),
        ("rate = 1%", "0.005", False),
        ("rate = 0.01%", "0.005", False),
        ("rate = 0.2%", "0.03", False),
        ("rate = 50%", "0.5", False),
        ("rate = 110%", "1.2", False),
        ("rate = 0% in 0% .. 100%", "0.5", False),
        ("rate = 1% in 1% .. 100%", "0.5", False),
        ("number = 0.01", "0.5", False),
    ],
)
def test_a_bare_rate_is_doubted_if_its_hundredth_is_more_likely(cli, param, value, doubted):
    result = evaluate(cli, param, value)
    assert result.exit_code == 0
    assert ("warning: as a rate" in result.stderr) == doubted
    assert (f"did you mean `{value}pc`?" in result.stderr) == doubted


@pytest.mark.parametrize(("value", "hinted"), [("0.5", True), ("50pc", False), ("3", False)])
def test_a_range_error_suggests_pc_if_that_would_fit(cli, value, hinted):
    result = evaluate(cli, "rate = 1% in 0% .. 2%", value)
    assert (result.exit_code, "did you mean" in result.stderr) == (2, hinted)
    assert ("`0.5pc`" in result.stderr) == hinted


def test_python_loses_no_sign_but_may_count_in_per_cent():
    program = program_of(rulelang.loads("param x: rate = 1%\ndecide y = x"))
    assert [len(program.with_params({"x": x}).warnings) for x in (0.5, 5, "500pc")] == [0, 1, 0]


def test_a_fund_file_is_echoed_and_doubted_but_not_once_it_is_rolled(cli):
    prepare("annuity", "run")
    add_lines(Path(FUND), '[params]\nmortality_risk = 0.5\ntrend_risk = "1%"\n')
    result = cli("run", FUND, *SMALL, "--set", "trend_risk=2pc")
    assert f"Params set by {Path(FUND)}: mortality_risk = 50%\n" in result.stdout
    assert "Params set by --set: trend_risk = 2%\n" in result.stdout
    assert 'did you mean "0.5%"?' in result.stderr
    rolled = cli("roll", FUND, "next", "--years", 3, "--set", "mortality_risk=45pc")
    assert "--set mortality_risk=45pc" in rolled.stdout
    again = cli("run", "next", "--scenarios", 8)
    assert "mortality_risk = 45%" in again.stdout
    assert "as a rate" not in again.stderr


@pytest.mark.parametrize(
    ("flags", "doubts"),
    [
        ("sensitivity --vary mortality_risk=0.5", 1),
        ("sensitivity --vary mortality_risk=0.4..0.5:3", 1),
        ("sensitivity --vary mortality_risk=30pc..50pc:3", 0),
        ("sensitivity --vary mortality_risk", 0),
    ],
)
def test_a_study_doubts_the_values_typed_and_none_of_its_own(cli, flags, doubts):
    name, *rest = flags.split()
    result = cli(name, "example:annuity", *rest, *SMALL)
    assert (result.exit_code, result.stderr.count("as a rate")) == (0, doubts)


def test_a_limit_is_doubted(cli):
    words = ["optimise", "example:france", "--vary", "ppb_use", "--runs", 8, *SMALL]
    result = cli(*words, "--at-most", "served_rate=4", "--at-most", "target_rate=150pc")
    assert re.findall("did you mean `(.*)`[?]", result.stderr) == ["4pc"]


@pytest.mark.parametrize(
    "case", [name for name in CASES if "--set" in command_surface().get(name, ())]
)
def test_every_command_echoes_what_was_set(cli, monkeypatch, case):
    monkeypatch.setattr("engine.output.page._blocks", lambda report: ())  # Charts are slow.
    *_, words = prepare("unit_linked", case)
    stored = ["--out", "out"] * ("--out" in command_surface()[command_of(case)])
    result = cli(*words, "--set", "initial_charge=12.5pc", *stored)
    echo = "Params set by --set: initial_charge = 12.5%"
    piped = case in ("eval", "doc")
    assert (echo in result.stdout, echo in result.stderr) == (not piped, piped), result.stderr
    if stored:
        page = Path("out/report.html").read_text(encoding="utf-8")
        assert (">12.5%<" if case == "doc" else echo) in page


def test_json_stays_json(cli):
    result = evaluate(cli, "rate = 1%", "0.005", "--json")
    assert (result.json["values"], result.stderr) == (
        {"y": [0.005]},
        "Params set by --set: x = 0.5%\n",
    )


def test_a_command_to_copy_has_no_sign_to_lose():
    line = command_line("run", "a 5%.toml", "--set", "x=0.5 %", "--set", "y=-1%")
    assert shlex.split(line)[2:] == ["a 5%.toml", "--set", "x=0.5pc", "--set", "y=-1pc"]


def test_a_command_to_copy_is_printed_on_one_line(cli):
    (words,) = prepare("unit_linked", "reverse")
    result = cli(*words, "--set", "initial_charge=12.5%", "--set", "annual_charge=1.25%")
    (line,) = re.findall("(?m)^rulelang .*", result.stdout)
    assert line.endswith(f"--set initial_charge=12.5pc --set annual_charge=1.25pc {SIZE}")
