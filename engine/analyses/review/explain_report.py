"""The report of `explain`, on a fund or on a table of inputs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from engine.output.report import Report
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic
from rulelang.review.explain import Explanation


def explanation_report(
    name: str,
    found: Explanation,
    where: Mapping[str, Any],
    program: Program,
    warnings: Iterable[Diagnostic],
) -> Report:
    """`where` has the JSON keys that say what was run: at least `scenario` and `year`."""
    text, summary = f"{found}\n", {**where, **found.to_dict()}
    files = {"explanation.txt": text}
    return Report(
        "explain",
        name,
        "",
        summary,
        (),
        tuple(warnings),
        programs=(program,),
        text=text,
        files=files,
    )
