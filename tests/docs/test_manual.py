"""Runs each page's examples in order, in an empty folder.

A block with a file name is written to that file. A `console` line must exit with 0, or with the
number in a comment `# exits with N`.
"""

import re
import shlex
from pathlib import Path

import pytest

import engine
import rulelang
from tests.docs import vocabulary
from tests.docs.pages import PAGES, ROOT, blocks

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@each_page
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, name, text in blocks(page):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "rules":
            assert rulelang.loads(text).test().passed.all()
        elif language == "python" and page.stem == "python":
            exec(text, {})
        elif language == "console":
            for line in text.splitlines():
                result = cli(*shlex.split(line, comments=True)[1:])
                assert result.exit_code == int(line.partition("exits with")[2] or 0), line


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_gives_the_value_of_its_rules():
    readme = ROOT / "README.md"
    result = engine.run("example:france", rules=rulelang.loads(blocks(readme)[0][2]))
    for figure in (result.assets, result.bel, result.pvfp):
        assert f"{figure / 1e6:,.1f} million" in readme.read_text(encoding="utf-8")


def test_the_vocabulary_page_is_current():
    assert vocabulary.PAGE.read_text(encoding="utf-8") == vocabulary.page()
