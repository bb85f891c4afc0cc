"""The `lsp` command."""

from __future__ import annotations

from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def lsp(
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True,  # Some editors add it.
) -> None:
    """Serve an editor over standard input and output: errors, hover, completion, rename."""
    from rulelang.editor.server import server

    server.start_io()
