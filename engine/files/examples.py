"""The example funds that come with the library: `example:NAME` is `NAME/example/fund.toml`."""

from __future__ import annotations

import shutil
from pathlib import Path

from engine.files.drafts import drafts_in
from rulelang.analysis.files import library_folder
from rulelang.diagnostics import Place, did_you_mean, join_names, refusal

PREFIX = "example:"


def example_names() -> list[str]:
    return sorted(path.parents[1].name for path in library_folder().glob("*/example/fund.toml"))


def example_file(name: str) -> Path:
    if name not in (names := example_names()):
        hint = did_you_mean(name, names) or f"the examples are {join_names(names)}"
        raise refusal(f"there is no example `{name}`", None, hint)
    return library_folder() / name / "example" / "fund.toml"


def fund_file(reference: str | Path) -> Path:
    """The file that a path, a folder with a `fund.toml` or `example:NAME` stands for."""
    if str(reference).startswith(PREFIX):
        return example_file(str(reference).removeprefix(PREFIX))
    path = Path(reference)
    return path / "fund.toml" if (path / "fund.toml").is_file() else path


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example's files into a folder, all of them or none. No file is replaced."""
    files = sorted(path for path in example_file(name).parent.iterdir() if path.is_file())
    if folder.exists() and not folder.is_dir():
        raise refusal("this is a file, not a folder", Place(str(folder)))
    if taken := [path.name for path in files if (folder / path.name).exists()]:
        raise refusal(
            f"this folder already has {join_names(taken)}", Place(str(folder)), "choose another"
        )
    with drafts_in(folder) as drafts:
        # Not `copy`, which would keep an installed package's read-only bits.
        copies = [Path(shutil.copyfile(path, drafts / path.name)) for path in files]
        return [copy.replace(folder / copy.name) for copy in copies]
