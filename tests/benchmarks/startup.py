"""How long a user waits. U is the time that Python takes to import numba and pandas."""

import os
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path
from unittest import mock

from engine.files.examples import copy_example
from rulelang.analysis.checker import program_from_text
from rulelang.backends.compiler import compile_rules
from tests.benchmarks.measure import best_of, seconds, show


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr


def rulelang(*arguments):
    return python("from engine.cli import main; main()", *arguments)


def commands():
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, RULELANG_CACHE=folder),
    ):
        said = []
        first = seconds(lambda: said.append(rulelang("run", "example:france")))
        assert "compiling" in said[0]
        copy_example("france", Path(folder, "fund"))
        rules, edits = Path(folder, "fund", "fund.rules"), count(1)
        text = rules.read_text()

        def edited():
            rules.write_text(f"{text}override margin_limit = {next(edits)}% * margin")
            said = rulelang("run", rules.with_name("fund.toml"))
            assert said.count("compiling") == said.count("compiling the rules") == 1

        took = best_of(
            5,
            unit=lambda: python("import numba, pandas"),
            help=lambda: rulelang("--help"),
            check=lambda: rulelang("check", "france/traditional_3"),
            warm=lambda: rulelang("run", "example:france"),
            edited=edited,
        )
    unit = took["unit"]
    show("U: seconds", unit)
    show("--help, in U", took["help"] / unit, most=1)
    show("check, in U", took["check"] / unit, most=1)
    show("a warm run of example:france, in U", took["warm"] / unit, most=4)
    show("the same after a rule is edited, in U", took["edited"] / unit, most=8)
    show("the first run ever, in U", first / unit, most=60)


def compilation():
    salts = count(1)

    def compiling(size):
        salt = next(salts)
        lines = [
            f"let d{n + 1} = if d{n} > d{n // 2} then min(d{n}, x * {salt}.{n}) else d{n} + x / 2"
            for n in range(size)
        ]
        compile_rules(program_from_text("\n".join(["input x: number", "let d0 = x", *lines])))

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, RULELANG_CACHE=folder),
    ):
        compiling(5)
        took = best_of(2, small=lambda: compiling(50), large=lambda: compiling(500))
    show("50 definitions: seconds", took["small"])
    show("500 definitions, over 50", took["large"] / took["small"], most=12)
