"""`python -m tests.engine.files.census` reads every table of pymort, and counts the outcomes.

Each table that is read is compared with pymort's own reading of its file. It exits with 1 if any
differs, or has rates that fall from age 50 to 80.
"""

import re
import sys
import warnings
from collections import Counter

import numpy as np
from pymort import MortXML

from engine.files.mortality.reading import read_mortality
from engine.files.mortality.xtbml import pymort_file
from rulelang.diagnostics import InputError, Log

BY_ISSUE_AGE = dict.fromkeys(range(3601, 3605), 15)


def agrees(number, table):
    """With the last part of the file, which is the ultimate one."""
    theirs = MortXML.from_id(number).Tables[-1].Values["vals"].dropna()
    keys = theirs.index.to_frame().to_numpy()
    ages, born = keys.min(axis=1) + BY_ISSUE_AGE.get(number, 0), keys.max(axis=1)
    figures = theirs.to_numpy()
    ages, born, figures = (each[figures > 0] for each in (ages, born, figures))
    if "survivors" not in table.description:
        return np.array_equal(table.rates(ages, born), figures)
    alive = dict(zip(zip(ages, born * table.by_generation, strict=True), figures, strict=True))
    later = np.array([alive.get((age + 1, year), 0) for age, year in alive])
    return np.allclose(table.rates(ages, born), 1 - later / figures, rtol=0, atol=1e-12)


def rises(table):
    young, old = table.qx[
        -1, np.clip(np.array([50, 80]) - table.first_age, 0, table.qx.shape[1] - 1)
    ]
    return not young > old


warnings.simplefilter("ignore", DeprecationWarning)
outcomes, wrong = Counter(), []
for number in sorted(int(path.stem[1:]) for path in pymort_file(1).parent.glob("t*.xml")):
    try:
        table = read_mortality(number, log := Log())
    except InputError as error:
        outcomes["refused: " + re.sub(r"`.*` |\d+ ", "", error.diagnostics[0].message)] += 1
        continue
    outcomes["read, with a warning" if list(log) else "read"] += 1
    wrong += [number] * (not (agrees(number, table) and rises(table)))
for outcome, count in outcomes.most_common():
    print(f"{count:5} {outcome}")
print("wrong:", wrong or "none")
sys.exit(bool(wrong))
