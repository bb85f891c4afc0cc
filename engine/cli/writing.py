"""Commands that write rules out: `fmt` and `doc`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import command, reporting
from engine.cli.output import FINDING, Json, print_json
from engine.files.writer import require_target, write_files
from engine.output import terminal
from engine.output.report import Report
from rulelang import limits
from rulelang.analysis.files import Disk
from rulelang.diagnostics import Log, Source, format_count
from rulelang.text import decode, encode_like, read_bytes

app = typer.Typer()


@command(app)
def fmt(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Rule files, or folders.")],
    check: Annotated[bool, typer.Option("--check", help="Only say which would change.")] = False,
    as_json: Json = False,
) -> None:
    """Give rule files one layout. Comments, encodings and line ends are kept."""
    from rulelang.syntax.formatter import format_source

    log, changed = Log(), {}
    for reference in (references := options.expand_rules(files)):
        with log.collecting():
            path = Disk().locate(reference, Path())
            data = read_bytes(path, limit=limits.FILE_BYTES)
            text = decode(data, str(path))
            if (formatted := format_source(Source(str(path), text))) != text:
                changed[path] = encode_like(formatted, data, str(path))
                if not check:
                    require_target(_behind_link(path), replace=True)
    log.raise_errors()
    if not check:
        write_files({_behind_link(path): data for path, data in changed.items()}, replace=True)
    if as_json:
        print_json({"files": references, "changed": list(changed)})
    else:
        for path in changed:
            terminal.print_line(f"{'would change' if check else 'changed'} {path}")
        terminal.print_line(
            f"{format_count(len(references) - len(changed), 'file')} already formatted"
        )
    if check and changed:
        raise typer.Exit(FINDING)


def _behind_link(path: Path) -> Path:
    """The file itself, so that a link to it stays a link."""
    return path.resolve() if path.is_symlink() else path


@reporting(app, "assignments")
def doc(
    rules: options.RulesArgument,
    html: Annotated[bool, typer.Option("--html", help="Print HTML instead of Markdown.")] = False,
    **shared: Any,
) -> Report:
    """Write rules as a document for a board. --out stores both Markdown and HTML."""
    from engine.analyses.review.document import document_report

    return document_report(options.open_rules(rules, **shared), html)
