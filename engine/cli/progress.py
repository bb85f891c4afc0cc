"""What a command says on standard error while it works."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from engine.output import terminal


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the work done and the total. Only a terminal shows it."""
    from rich.progress import Progress

    errors = terminal.console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _Announcer(logging.Handler):
    """Says each thing once."""

    def __init__(self, ending: str) -> None:
        super().__init__()
        self._ending = ending
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            terminal.console(stderr=True).print(message + self._ending, style="dim")


@contextmanager
def announcing(log: str, ending: str = "") -> Iterator[None]:
    logger, handler = logging.getLogger(log), _Announcer(ending)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
