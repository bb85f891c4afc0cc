import tarfile
import zipfile
from pathlib import Path

import pytest
from hatchling import build

ROOT = Path(__file__).parents[1]


def shipped():
    folders = (ROOT / name for name in ("rulelang", "engine", "rules_library"))
    paths = [path.relative_to(ROOT) for folder in folders for path in folder.rglob("*.*")]
    built = {"__pycache__", "node_modules"}
    kinds = {".py", ".typed", ".lark", ".rules", ".toml", ".csv", ".html", ".css", ".md", ".js"}
    return {p.as_posix() for p in paths if p.suffix in kinds and not built & {*p.parts}}


@pytest.fixture(autouse=True)
def in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


def test_the_wheel_holds_the_grammar_library_examples_and_templates(tmp_path):
    with zipfile.ZipFile(tmp_path / build.build_wheel(str(tmp_path))) as wheel:
        assert {*wheel.namelist()} >= shipped() >= {"rulelang/py.typed", "engine/py.typed"}


def test_so_does_the_source_archive(tmp_path):
    with tarfile.open(tmp_path / build.build_sdist(str(tmp_path))) as archive:
        assert {name.partition("/")[2] for name in archive.getnames()} >= shipped()
