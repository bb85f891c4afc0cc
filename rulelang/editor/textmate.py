"""The TextMate grammar. `python -m rulelang.editor.textmate` rewrites the extension's copy."""

from __future__ import annotations

import json
from pathlib import Path

from rulelang.editor.words import scope_patterns

GRAMMAR_FILE = Path(__file__).with_name("vscode") / "rules.tmLanguage.json"


def grammar() -> str:
    patterns = [
        {"name": f"{scope}.rules", "match": each} for scope, each in scope_patterns().items()
    ]
    whole = {"scopeName": "source.rules", "fileTypes": ["rules"], "patterns": patterns}
    return json.dumps(whole, indent=2) + "\n"


if __name__ == "__main__":
    GRAMMAR_FILE.write_bytes(grammar().encode())
