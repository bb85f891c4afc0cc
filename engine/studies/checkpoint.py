"""Finished runs on disk, so that a study that was interrupted does not value them again.

A run is named by a hash of its whole fund and of the software's versions, so it cannot go stale.
Its file holds arrays and no pickle, and a file that cannot be read is only a run to do again.
"""

from __future__ import annotations

import logging
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict

from engine.fund import Fund
from engine.results.manifest import versions
from engine.studies.fingerprint import Fingerprints
from engine.studies.resuming import STUDIES_LOG
from engine.valuation.tally import Tally
from engine.valuation.valuation import Valuation
from rulelang.analysis.program import Requirement
from rulelang.backends.findings import Finding, finding_sources
from rulelang.diagnostics import Span

_TALLIES = ("scenarios", "certain")


class Checkpoint:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._versions = versions()
        self._fingerprints = Fingerprints()

    def key(self, fund: Fund, averaged: tuple[str, ...]) -> str:
        return self._fingerprints.of((self._versions, fund, averaged))[:40]

    def keep(self, key: str, valuation: Valuation) -> None:
        alarms = list(_alarms(valuation.fund))
        arrays: dict[str, Any] = {"opening": [valuation.assets, valuation.surplus]}
        for name, tally in zip(_TALLIES, valuation.tallies, strict=True):
            found = [
                (alarms.index(each.span), each.count, each.scenario or 0, each.year)
                for each in tally.findings
            ]
            fields = asdict(tally, recurse=False) | {"findings": np.array(found, np.int64)}
            arrays |= {f"{name}.{field}": value for field, value in fields.items()}
        path = self._path(key)
        draft = path.with_suffix(".draft")
        self._folder.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.savez(file, **arrays)
        draft.replace(path)

    def recall(self, key: str, fund: Fund, averaged: tuple[str, ...]) -> Valuation | None:
        try:
            with self._path(key).open("rb") as file:
                arrays = dict(np.load(file))  # Each has a checksum, which reading checks.
            assets, surplus = arrays["opening"].tolist()
            scenarios, certain = (_tally(arrays, f"{name}.", fund) for name in _TALLIES)
        except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile):
            return None
        logging.getLogger(STUDIES_LOG).info("resuming: runs already finished are read back")
        return Valuation(fund, assets, surplus, scenarios, certain, averaged=averaged)

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"


def _tally(arrays: dict[str, Any], prefix: str, fund: Fund) -> Tally:
    fields = {
        key.removeprefix(prefix): each for key, each in arrays.items() if key.startswith(prefix)
    }
    reasons = _alarms(fund)
    spans = list(reasons)
    findings = [
        Finding(spans[index], reasons[spans[index]], count, scenario or None, year)
        for index, count, scenario, year in fields.pop("findings").tolist()
    ]
    return Tally(**fields, findings=findings)


def _alarms(fund: Fund) -> dict[Span, str | None]:
    """Each requirement's reason, and None for each `solve`."""
    return dict(
        (each.condition.span, each.reason) if isinstance(each, Requirement) else (each.span, None)
        for each in finding_sources(fund.program)
    )
