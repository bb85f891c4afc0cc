"""Run with `python -m tests.benchmarks [SECTION...]`, on a machine that is doing nothing else."""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"  # One thread for peers.

from tests.benchmarks import (
    compression,
    credit,
    errors,
    funds,
    groups,
    nested,
    safeguards,
    speed,
    startup,
    studies,
    tables,
)

SECTIONS = {
    section.__name__: section
    for section in (
        speed.peers,
        speed.threads,
        speed.rules,
        safeguards.safeguards,
        speed.scaling,
        credit.credit,
        groups.groups,
        speed.memory,
        startup.commands,
        startup.compilation,
        tables.tables,
        errors.errors,
        funds.funds,
        funds.as_rules,
        studies.studies,
        nested.nested,
        compression.compression,
    )
}

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"no section {', '.join(unknown)}: there are {', '.join(SECTIONS)}")
for name in sys.argv[1:] or SECTIONS:
    print(name, flush=True)
    SECTIONS[name]()
