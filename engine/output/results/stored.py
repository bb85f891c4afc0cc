"""Stores a report in a folder, and opens it again."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import frozen

from engine.output.page import page
from engine.output.report import Report
from engine.output.results.folder import MANIFEST, drafting, read_manifest, replaceable
from engine.output.results.formats import TableFormat, json_text
from engine.output.results.manifest import Origin, manifest_of
from engine.output.results.tables import read_stored_table, write_table, write_workbook
from rulelang.diagnostics import Place, did_you_mean, join_names, refusal
from rulelang.text import digest

if TYPE_CHECKING:
    import pandas as pd

SUMMARY, PAGE = "summary.json", "report.html"


def store_report(report: Report, folder: Path, form: TableFormat, origin: Origin) -> None:
    replaceable(folder, {*origin.files, *(path for fund in report.funds for path in fund.files)})
    with drafting(folder) as draft:
        tables = {table.name: write_table(table, draft, form) for table in report.stored_tables}
        if tables:
            write_workbook(report, draft / "results.xlsx")
        manifest = manifest_of(report, origin, folder) | {"table_format": form, "tables": tables}
        texts = {SUMMARY: json_text(report.json), PAGE: page(report, manifest), **report.files}
        for name, text in texts.items():
            (draft / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        manifest["files"] = {path.name: digest(path) for path in sorted(draft.iterdir())}
        (draft / MANIFEST).write_bytes(json_text(manifest).encode())


@frozen(repr=False)
class StoredResult:
    """A result that was stored in a folder, as `open_result` gives it.

    `result["yearly"]` is a table as a frame. A file that was altered is refused.
    """

    folder: Path
    manifest: dict[str, Any]

    def __repr__(self) -> str:
        return f"<StoredResult {self.manifest['title']!r}: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str | None:
        if PAGE not in self.manifest["files"]:
            return None
        stored = html.escape(self._intact(PAGE).read_text(encoding="utf-8"))
        return f'<iframe sandbox srcdoc="{stored}" style="width:100%;height:40em"></iframe>'

    @property
    def summary(self) -> dict[str, Any]:
        """What the command's `--json` printed."""
        return json.loads(self._intact(SUMMARY).read_bytes())  # type: ignore[no-any-return]

    @property
    def tables(self) -> list[str]:
        return list(self.manifest["tables"])

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            hint = did_you_mean(name, self.tables) or f"it has {join_names(self.tables)}"
            raise refusal(f"this result has no table `{name}`", Place(str(self.folder)), hint)
        entry = self.manifest["tables"][name]
        self._intact(entry["file"])
        return read_stored_table(self.folder, entry, self.manifest["table_format"])

    def _intact(self, name: str) -> Path:
        path = self.folder / name
        if not path.is_file() or digest(path) != self.manifest["files"].get(name):
            raise refusal(
                "this file is missing, or has changed since it was stored", Place(str(path))
            )
        return path


def open_result(folder: str | Path) -> StoredResult:
    """Open what `--out` or `save` stored, given its folder or its manifest."""
    path = Path(folder).parent if Path(folder).name == MANIFEST else Path(folder)
    manifest = read_manifest(path)
    if manifest is None:
        raise refusal(f"there is no stored result here: it has no `{MANIFEST}`", Place(str(path)))
    return StoredResult(path, manifest)
