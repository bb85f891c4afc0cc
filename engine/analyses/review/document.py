"""`doc`: rules as a document for a board."""

from __future__ import annotations

from engine.output.report import Report
from rulelang.analysis.program import Program
from rulelang.review.document import to_html, to_markdown


def document_report(program: Program, html: bool) -> Report:
    """The terminal shows Markdown, unless `html`. Both are stored."""
    markdown, page = to_markdown(program), to_html(program)
    return Report(
        "doc",
        program.title,
        "",
        {"title": program.title, "markdown": markdown, "html": page},
        (),
        program.warnings,
        programs=(program,),
        text=page if html else markdown,
        files={"rules.md": markdown, "report.html": page},
    )
