"""Writes docs/vocabulary.md from the models. Run with `python -m tests.docs.vocabulary`."""

from pathlib import Path

from engine.output.vocabulary import words_of
from rulelang.vocabulary import find_model, model_names

PAGE = Path(__file__).parents[2] / "docs" / "vocabulary.md"


def page():
    lines = [
        "# Vocabulary",
        "",
        "Generated from the models. `rulelang library MODEL` prints the same.",
    ]
    for name in model_names():
        model = find_model(name)
        lines += ["", f"## {name}", "", f"{model.title}. The stages of its year are:", ""]
        lines += [f"- `{stage.name}`: {stage.when}" for stage in model.vocabulary.stages]
        for kind, words in words_of(model.vocabulary).items():
            lines += ["", f"| {kind.capitalize()} | Type | Stage | Meaning |", "|---|---|---|---|"]
            lines += ["| `{name}` | {type} | {stage} | {doc} |".format(**word) for word in words]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_bytes(page().encode())
