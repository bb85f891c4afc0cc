import functools
import gc
import json
import os
from pathlib import Path

import pytest
import typer.testing
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from engine.cli import app, collect_garbage_seldom
from engine.files.examples import copy_example

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
collect_garbage_seldom()
# The runner would build the whole tree of commands again for each command line.
typer.testing._get_command = functools.cache(typer.testing._get_command)


def pytest_configure(config):
    """Subprocesses get the same filters, of the categories that Python knows as it starts."""
    filters = [each for each in config.getini("filterwarnings") if "." not in each.split(":")[2]]
    os.environ["PYTHONWARNINGS"] = ",".join(filters)


def pytest_collection_finish():
    """Modules and tests stay to the end, so the garbage collector need not visit them again."""
    gc.freeze()


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("RULELANG_PUBLIC_DATA")
    if not folder:
        pytest.skip("RULELANG_PUBLIC_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture
def cli():
    """Runs a command in this process. The result has `exit_code`, `stdout`, `stderr` and `json`."""

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        result.json = json.loads(result.stdout) if "--json" in arguments else None
        return result

    return run


@pytest.fixture
def example(tmp_path):
    """A copy of the French example, to edit."""
    copy_example("france", tmp_path / "fund")
    return tmp_path / "fund" / "fund.toml"
