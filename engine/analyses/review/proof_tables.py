"""What the reports of `diff` and `prove` share."""

from __future__ import annotations

import pandas as pd

from engine.protocol.tables import Table
from rulelang.review.witness import Witness

SCOPE = "Proofs are over the real numbers, for all years and all inputs within their ranges."


def witness_table(name: str, title: str, witness: Witness) -> Table:
    return Table(name, title, pd.DataFrame(witness.rows()), verbatim=True)
