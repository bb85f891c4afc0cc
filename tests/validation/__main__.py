"""`python -m tests.validation` computes every figure of docs/validation.md, and rewrites it."""

from importlib import import_module

from tests.docs.pages import ROOT

SECTIONS = ("cliquet", "uk", "plain", "india", "japan", "mcev")
OPENING = """# Validation against published figures

Each printed figure stands beside ours. `python -m tests.validation` computes them all and writes
this page. Where a paper leaves an input out, the assumption is stated; none was tuned to reach a
printed figure."""

parts = [OPENING]
for name in SECTIONS:
    print(name, flush=True)
    module = import_module(f"tests.validation.{name}")
    parts += [f"## {module.TITLE}", module.section().strip()]
(ROOT / "docs" / "validation.md").write_bytes(("\n\n".join(parts) + "\n").encode())
