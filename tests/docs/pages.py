"""Reads the pages of the manual."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_FENCED = re.compile(r"^ *```(\w*) ?(\S*)\n(.*?)^ *```$", re.M | re.S)


class Block(NamedTuple):
    language: str
    name: str
    """The file that it stands for, if one is named after the language."""
    text: str


def parts(page):
    """The page in order: a string for each stretch of prose, and each fenced `Block`."""
    text, found, start = page.read_text(encoding="utf-8"), [], 0
    for match in _FENCED.finditer(text):
        found += [text[start : match.start()], Block(*match.group(1, 2), textwrap.dedent(match[3]))]
        start = match.end()
    return [*found, text[start:]]


def blocks(page):
    return [part for part in parts(page) if isinstance(part, Block)]


def prose(page):
    return "\n".join(part for part in parts(page) if isinstance(part, str))


def spans(page):
    """The code within prose and tables."""
    return list(dict.fromkeys(" ".join(x.split()) for x in re.findall("`([^`]+)`", prose(page))))
