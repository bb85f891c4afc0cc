"""What only whole processes can show."""

import json
import os
import signal
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-c", "from engine.cli import main; main()"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}


def test_two_runs_that_fill_one_cache_at_once_agree_with_a_third_that_reads_it(tmp_path):
    (tmp_path / "é.rules").write_text("decide été = year / 4", encoding="utf-8")
    (tmp_path / "t.csv").write_text("year,note\n1,a\n2,b\n")
    arguments = ["eval", "é.rules", "--inputs", "t.csv", "--backend", "numba", "--json"]
    options = PIPES | {"cwd": tmp_path, "env": os.environ | {"RULELANG_CACHE": str(tmp_path / "c")}}
    both = [subprocess.Popen([*COMMAND, *arguments], **options) for _ in range(2)]
    outputs = [each.communicate() for each in both]
    outputs.append(subprocess.Popen([*COMMAND, *arguments], **options).communicate())
    assert [json.loads(out)["values"] for out, _ in outputs] == [{"été": [0.25, 0.5]}] * 3
    assert "compiling" in outputs[0][1] + outputs[1][1]
    assert outputs[2][1] == ""


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_stops_a_run_that_would_take_an_hour():
    announce = (
        "import engine.cli.commands as v, contextlib, signal; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "  # A background job ignores it.
        "v.progress_bar = lambda _: contextlib.nullcontext(lambda *_: print(flush=True)); "
    )
    command = [
        *COMMAND[:2],
        announce + COMMAND[2],
        "run",
        "example:france",
        "--scenarios",
        "10000000",
    ]
    with subprocess.Popen(command, **PIPES) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (130, False)
