"""No command destroys a file that it did not write, and none is undone by a full disk."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

import engine
from engine.files.examples import copy_example
from engine.output.report import Report
from engine.output.results.formats import TableFormat
from engine.output.results.fund_files import write_fund
from engine.output.results.manifest import Origin
from engine.output.results.stored import store_report
from engine.output.witnesses import WitnessFiles
from engine.protocol.tables import Table
from engine.valuation.checkpoint import Checkpoint
from rulelang import InputError
from rulelang.review.witness import Cell, Witness

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")
posix = pytest.mark.skipif(os.name == "nt", reason="needs modes, links or a limit on file sizes")

DIFF = "diff a.rules b.rules"
EVAL = "eval a.rules --inputs mine.csv"
GENERATE = "scenarios generate example:france --scenarios 4 --years 2"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.rules").write_text("input marché: rate\ndecide y =   marché\n", encoding="utf-8")
    Path("b.rules").write_text("input marché: rate\ndecide y=2*marché\n", encoding="utf-8")
    Path("mine.csv").write_text("year,marché\n1,2%\n", encoding="utf-8")


@pytest.fixture
def run(cli):
    return lambda line: cli(*line.split())


@pytest.fixture
def refusal(run):
    """Runs a command that must be refused and change nothing, and gives its message."""

    def refused(line):
        before, result = contents(), run(line)
        assert (result.exit_code, contents()) == (2, before), result.stderr
        return result.stderr

    return refused


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@contextmanager
def full_disk(room):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with mock.patch.object(sys, "dont_write_bytecode", True):  # Python would keep half a file.
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def store(frame, form="csv"):
    report = Report("run", "", "", {}, (Table("t", "", frame, {}),))
    store_report(report, Path("out"), TableFormat(form), Origin())


# Witnesses


def test_a_witness_replays_and_is_replaced_until_it_is_edited(run, refusal):
    path, line = Path("w.csv"), f"{DIFF} --witness w.csv"
    assert run(line).exit_code == 1
    assert path.read_bytes().startswith("\ufeffyear,marché,witness ".encode())
    replayed = run("eval a.rules --inputs w.csv")
    assert (replayed.exit_code, replayed.stderr) == (0, "")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert run(line).exit_code == 1
    path.write_bytes(path.read_bytes() + b"9,0.01,\n")
    assert "not an unedited witness" in refusal(line)


@pytest.mark.parametrize("name", ["w.csv", "w-2.csv"])
def test_a_table_in_the_way_is_refused_before_the_rules_are_read(refusal, name):
    Path("mine.csv").rename(name)
    assert f"--> {name}" in refusal("prove absent.rules --witness w.csv")


def test_no_witness_is_written_if_a_later_one_has_no_room():
    Path("mine.csv").rename("w-3.csv")
    before, witness = contents(), Witness({Cell("x", 1, 0): 1.0}, 1, 1)
    with pytest.raises(InputError, match=r"w-3\.csv"):
        WitnessFiles(Path("w.csv"), replace=False).write([witness] * 3, ())
    assert contents() == before


def test_what_a_command_reads_is_not_replaced_even_on_request(run, refusal):
    Path("b.rules").rename("b.csv")
    assert "reads this file" in refusal("diff a.rules b.csv --witness b.csv --replace")
    assert run(f"{GENERATE} --out set.csv").exit_code == 0
    assert "reads this file" in refusal("scenarios convert set.csv --out set.csv --replace")


# Read-only files, links and other people's folders


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("fmt a.rules b.rules", "b.rules"),
        (f"{DIFF} --witness mine.csv --replace", "mine.csv"),
        (f"{GENERATE} --out mine.csv --replace", "mine.csv"),
        (f"{EVAL} --out out", "out/values.csv"),
        (f"{EVAL} --out out", "out/manifest.json"),
    ],
)
def test_a_read_only_file_is_left(run, refusal, line, name):
    run(f"{EVAL} --out out")
    Path(name).chmod(0o444)
    message = refusal(line)
    assert "read-only" in message
    assert str(Path(name)) in message


@posix
@pytest.mark.parametrize(
    "line",
    [
        "init locked",
        f"{EVAL} --out locked/new",
        f"{DIFF} --witness locked/w.csv",
        f"{GENERATE} --layout simbel --out locked",
    ],
)
def test_a_read_only_folder_is_left(refusal, line):
    Path("locked").mkdir(0o555)
    assert "folder is read-only" in refusal(line)


@posix
def test_links_are_not_replaced_and_fmt_goes_through_them(run, refusal):
    Path("link.csv").symlink_to("mine.csv")
    Path("fund.toml").symlink_to("nowhere")
    Path("summary.json").symlink_to("nowhere")
    assert "is a link" in refusal(f"{GENERATE} --out link.csv --replace")
    assert "already has `fund.toml`" in refusal("init .")
    assert "has `summary.json`" in refusal(f"{EVAL} --out .")
    Path("link.rules").symlink_to("b.rules")
    assert run("fmt link.rules").exit_code == 0
    assert Path("link.rules").is_symlink()
    assert "y = 2 * " in Path("b.rules").read_text(encoding="utf-8")


def test_simbel_fills_an_empty_folder_where_it_is_and_no_other(run, refusal):
    Path("set").mkdir()
    identity, line = Path("set").stat().st_ino, f"{GENERATE} --layout simbel --replace --out"
    assert run(f"{line} set").exit_code == 0
    assert (Path("set").stat().st_ino, len(list(Path("set").iterdir()))) == (identity, 4)
    assert "already a folder" in refusal(f"{line} set")
    assert "already a file" in refusal(f"{line} mine.csv")


def test_files_in_folders_of_our_names_are_kept(run, refusal):
    checkpoint = Checkpoint(Path("out/.unfinished-study"))
    checkpoint.save(checkpoint.key(1), {"x": [1]})
    Path("out/.unfinished-study/notes.npz").write_text("mine")
    assert run(f"{EVAL} --out out").exit_code == 0
    assert [path.name for path in Path("out/.unfinished-study").iterdir()] == ["notes.npz"]
    Path("out/.previous-result").mkdir()
    Path("out/.previous-result/values.csv").write_text("mine")
    assert "`.previous-result`" in refusal(f"{EVAL} --out out")
    assert engine.open_result("out").tables == ["values"]
    assert Path("out/.previous-result/values.csv").read_text() == "mine"


@pytest.mark.parametrize("journal", [{"added": [], "digests": ["0"]}, []], ids=["now", "0.1"])
def test_a_result_is_put_back_but_not_over_a_file_made_since(run, journal):
    run(f"{EVAL} --out aside")
    Path("out").mkdir()
    Path("aside").rename("out/.previous-result")
    Path("out/.previous-result/incoming.json").write_text(json.dumps(journal))
    if journal:
        Path("out/values.csv").write_text("mine")
        with pytest.raises(InputError, match=r"`values\.csv` changed since"):
            engine.open_result("out")
        Path("out/values.csv").unlink()
    assert list(engine.open_result("out")["values"]["y"]) == [0.02]
    assert not Path("out/.previous-result").exists()


# A full disk


@posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("fmt a.rules", "a.rules"),
        ("init new/fund", "new/fund/"),
        (f"{DIFF} --witness new/w.csv", "new/w.csv"),
        (f"{EVAL} --out new/out", "new/out"),
        (f"{EVAL} --out out --format parquet", "out"),
        (f"{GENERATE} --out mine.csv --replace", "mine.csv"),
        (f"{GENERATE} --out set.parquet", "set.parquet"),
        (f"{GENERATE} --out set --layout simbel", "set"),
    ],
)
def test_a_full_disk_is_a_plain_error(run, refusal, line, name):
    run(f"{EVAL} --out out")
    with full_disk(20):
        message = refusal(line)
    assert f"cannot be written: File too large\n  --> {name}" in message
    assert ".draft" not in message


@posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("rows", [1, 1000], ids=["packing", "rows"])
def test_a_disk_that_fills_under_the_workbook(rows):
    before = contents()
    with full_disk(5000), pytest.raises(InputError, match="cannot be written"):
        store(pd.DataFrame({"x": [1] * rows}))
    assert contents() == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("line", ["check a.rules --json", "--version"])
def test_a_full_standard_output_is_a_plain_error(line):
    command = [sys.executable, "-c", "from engine.cli import main; main()", *line.split()]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.strip().splitlines()[1:] == [
        "  --> standard output",
        "   = free some space, or write to another disk",
    ]


# Formulas


@pytest.mark.parametrize("form", ["csv", "csv-fr"])
def test_headers_and_mixed_columns_of_a_result_are_guarded_and_come_back(form):
    store(pd.DataFrame({"=a": ["007", "1"], "'b": ["@c", 2]}), form)
    lines = Path("out/t.csv").read_text().replace(";", ",").splitlines()
    assert lines[:2] == ["'=a,''b", "007,'@c"]
    assert engine.open_result("out")["t"].to_dict("list") == {"=a": ["007", "1"], "'b": ["@c", "2"]}


def test_a_funds_tables_are_guarded_but_for_figures_and_keep_their_accents():
    copy_example("france", Path("old"))
    policies = pd.read_csv("old/policies.csv").head(2).assign(id=["=1+1", "Hélène"])
    curve = pd.DataFrame({"term": [1, 30], "rate": ["-0.5%", "2%"]})
    settings = {"policies": policies, "curve": {"points": curve}}
    write_fund(engine.load_fund("old/fund.toml", settings=settings), Path("new"), "a test")
    header, first, second = Path("new/policies.csv").read_text(encoding="utf-8").splitlines()
    assert (header[:3], first[:6], second[:7]) == ("\ufeffid", "'=1+1,", "Hélène,")
    assert Path("new/curve.csv").read_text() == "term,rate\n1,-0.5%\n30,2%\n"
