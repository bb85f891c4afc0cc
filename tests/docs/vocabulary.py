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
        "",
        "[Proofs](review.md#what-a-verdict-assumes) rely on the ranges and identities. A run warns",
        "if an input that its rules read leaves its range. It does for the fund's other",
        "figures too, if they leave theirs in over 1% of the scenario-years.",
    ]
    for name in model_names():
        model = find_model(name)
        lines += ["", f"## {name}", "", f"{model.title}. The stages of its year are:", ""]
        lines += [f"- `{stage.name}`: {stage.when}" for stage in model.vocabulary.stages]
        for kind, words in words_of(model.vocabulary).items():
            middle = [key for key in words[0] if key not in ("name", "doc")]
            rows = [[*map(str.capitalize, (kind, *middle)), "Meaning"]]
            rows += [[f"`{word['name']}`", *map(word.get, middle), word["doc"]] for word in words]
            header, *body = (f"| {' | '.join(row)} |" for row in rows)
            lines += ["", header, "|---" * len(rows[0]) + "|", *body]
        if identities := model.vocabulary.identities:
            lines += ["", "In every year:", "", *(f"- `{each}`" for each in identities)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_bytes(page().encode())
