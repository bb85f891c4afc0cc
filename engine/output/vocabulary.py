"""A model's vocabulary as rows of a table."""

from __future__ import annotations

from typing import Any

from rulelang.figures import show_range
from rulelang.vocabulary import Input, Vocabulary


def words_of(vocabulary: Vocabulary) -> dict[str, list[dict[str, Any]]]:
    inputs = [
        {
            "name": each.name + (f"({each.argument.name})" if each.argument else ""),
            "type": str(each.type),
            "stage": each.stage,
            "range": _range(each),
            "doc": each.doc,
        }
        for each in vocabulary.inputs
    ]
    decisions = [
        {
            "name": each.name,
            "type": str(each.type),
            "stage": each.stage,
            "doc": each.doc
            + (" For each model point." if each.per_policy else "")
            + (f" By default `{each.default}`." if each.default else ""),
        }
        for each in vocabulary.decisions
    ]
    return {"inputs": inputs, "decisions": decisions}


def _range(entry: Input) -> str:
    """The values that proofs consider."""
    limits = [show_range(entry.range, entry.type)] if entry.range else []
    return ", ".join([*limits, *["whole"] * entry.whole]) or "any"
