"""Records this version's surface under `released/`. Run `python -m tests.surface.record` once, on
the commit that is released."""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

from typer.testing import CliRunner

import rulelang
from engine.cli import app
from tests.surface.cases import CASES, EXAMPLES, prepare
from tests.surface.describe import command_surface, json_keys, python_surface
from tests.surface.releases import FOLDER


def keys_of(example, case):
    """None if the command refuses."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for words in prepare(example, case):
            result = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
            if result.exit_code == 2:
                print(f"{example}: {case}: {result.stderr.splitlines()[0]}")
                return None
    keys = json_keys(json.loads(result.stdout))
    return {key for key in keys if not (key.endswith("?") and key[:-1] in keys)}


def grouped_keys(case):
    """By the examples that have them, and then by their parent."""
    found = {example: keys_of(example, case) or () for example in EXAMPLES}
    groups = {}
    for key in sorted(set().union(*found.values())):
        examples = " ".join(example for example in found if key in found[example])
        parent, _, name = key.rpartition(".")
        groups.setdefault(examples, {}).setdefault(parent, []).append(name)
    return dict(sorted(groups.items(), key=lambda group: (-group[0].count(" "), group[0])))


def laid_out(value, levels, indent=""):
    """JSON with a line for each key of the first `levels`."""
    if not levels or not value:
        return json.dumps(value, ensure_ascii=False)
    inner = indent + " "
    lines = [f"{inner}{json.dumps(k)}: {laid_out(v, levels - 1, inner)}" for k, v in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main():
    target = FOLDER / rulelang.__version__
    if target.exists():
        sys.exit(f"{target} exists, and a release is recorded only once")
    with tempfile.TemporaryDirectory() as folder:
        parts = {
            "python": laid_out(python_surface(Path(folder)), 2),
            "commands": laid_out(command_surface(), 2),
            "keys": laid_out({case: grouped_keys(case) for case in CASES}, 3),
        }
    target.mkdir(parents=True)
    for part, text in parts.items():
        (target / f"{part}.json").write_bytes(f"{text}\n".encode())


if __name__ == "__main__":
    main()
