import ast
from pathlib import Path

import rulelang


def test_the_language_imports_nothing_from_the_engine():
    imported = {
        name.partition(".")[0]
        for path in Path(rulelang.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in (
            [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
        )
    }
    assert "lark" in imported
    assert "engine" not in imported
