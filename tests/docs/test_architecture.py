"""docs/architecture.md draws the layers that CI holds, and names files that exist."""

import re
import tomllib

from tests.docs.pages import ROOT, spans

PAGE = ROOT / "docs" / "architecture.md"


def test_the_diagram_has_the_layers_of_the_contracts_in_their_order():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    diagram = "\n".join(re.findall(r"(?m)^    .*", PAGE.read_text(encoding="utf-8")))
    layered = [c for c in project["tool"]["importlinter"]["contracts"] if c["type"] == "layers"]
    assert len(layered) == 2
    for contract in layered:
        names = (name for layer in contract["layers"] for name in layer.split(" | "))
        assert re.search(r"(?s)\b" + r"\b.*\b".join(names) + r"\b", diagram)


def test_the_files_that_it_names_exist():
    folders = [ROOT / name for name in ("engine", "rulelang", "rules_library", "tests", "docs")]
    files = {f"/{path.relative_to(ROOT).as_posix()}" for top in folders for path in top.rglob("*")}
    files |= {"/pyproject.toml", "/.ci/run", "/.ci/lowest"}
    named = [x.rstrip("/") for x in spans(PAGE) if re.fullmatch(r"[\w./]+(/\w*|\.(py|md|toml))", x)]
    assert len(named) > 30
    missing = [x for x in named if "NAME" not in x and not any(f.endswith(f"/{x}") for f in files)]
    assert [x for x in missing if not (ROOT / x).is_dir()] == []
