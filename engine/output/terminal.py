"""Reports and diagnostics on a terminal. Users' text is never read as markup."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from engine.output.report import Report, cells
from rulelang.diagnostics import Diagnostic, render
from rulelang.signs import with_pc

_PIPE_WIDTH = 160
_FOR_PIPES = ("eval", "doc")
"""The commands whose output goes to a file or a program, and must hold nothing else."""
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = _PIPE_WIDTH
    return made


def plain(text: str, style: str = "") -> Text:
    return Text(_CONTROLS.sub(" ", text), style)


def print_line(text: str = "", style: str = "") -> None:
    console().print(plain(text, style), soft_wrap=True)


def command_line(*words: str) -> str:
    """A command to copy, with quotes that every shell reads and rates that a batch file keeps."""
    kept = (with_pc(word) if flag == "--set" else word for flag, word in pairwise(["", *words]))
    quoted = (word if re.fullmatch(r"[\w/:.=%+-]+", word) else f'"{word}"' for word in kept)
    return " ".join(["rulelang", *quoted])


def print_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    text = plain(render(diagnostics))
    text.highlight_regex(r"(?m)^error:", "bold red")
    text.highlight_regex(r"(?m)^warning:", "bold yellow")
    text.highlight_regex(r"(?m)^ *\d* \||^ *-->|^ *= ", "blue")
    if text:
        console(stderr=True).print(text, soft_wrap=True, end="\n\n")


def print_grid(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], figures: Collection[str] = ()
) -> None:
    """The columns named in `figures` are aligned right."""
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="")
    for header in headers:
        grid.add_column(
            plain(header), justify="right" if header in figures else "left", overflow="fold"
        )
    for row in rows:
        grid.add_row(*map(plain, row))
    print_line()
    if title:
        print_line(title, "bold")
    console().print(grid)


def print_params(lines: Iterable[str], stderr: bool = False) -> None:
    """Echo the params that were set: on standard error, if the output is for a program to read."""
    for line in lines:
        console(stderr).print(plain(line), soft_wrap=True)


def print_report(report: Report) -> None:
    piped = report.kind in _FOR_PIPES
    if report.text is not None:
        print_line(report.text.rstrip("\n"))
        print_params(report.params_set, stderr=piped)
        return
    print_line(report.title, "bold")
    if report.subtitle:
        print_line(report.subtitle)
    print_params(report.params_set, stderr=piped)
    for table in report.tables:
        if not (table.detail or table.appendix) and len(table.frame):
            headers = [str(name) for name in table.frame.columns]
            print_grid(table.title, headers, cells(table), table.figures)
            for line in table.note.splitlines():
                if line.startswith(command_line()):  # In two lines, it could not be copied.
                    print_line(line, "dim")
                else:
                    console().print(plain(line, "dim"), width=min(console().width, 100))
