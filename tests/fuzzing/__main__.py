"""`python -m tests.fuzzing rules|tables MINUTES [SEED]` keeps each file that gives a traceback.

A file that takes half a minute stops the run, and stays in the folder as `fuzzed.*`.
"""

import faulthandler
import random
import shutil
import sys
import tempfile
import time
import traceback
from pathlib import Path

from tests.fuzzing.targets import TARGETS, spoilt

(target, make_samples), minutes = TARGETS[sys.argv[1]], float(sys.argv[2])
samples, chance = make_samples(), random.Random(sys.argv[3] if sys.argv[3:] else None)
folder, end = Path(tempfile.mkdtemp(prefix="fuzzing-")), time.monotonic() + 60 * minutes
print(folder, flush=True)
tried, places = 0, set()
while time.monotonic() < end:
    name, data = spoilt(samples, chance)
    (path := folder / name).write_bytes(data)
    faulthandler.dump_traceback_later(30, exit=True)
    tried += 1
    try:
        target(path)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in a Rust library is no `Exception`.
        last = traceback.extract_tb(error.__traceback__)[-1]
        if (place := f"{last.filename}:{last.lineno}") not in places:
            places.add(place)
            kept = shutil.copy(path, path.with_stem(f"found-{len(places)}"))
            print(kept, place, repr(error)[:200], flush=True)
print(f"{tried:,} files, {len(places)} faults")
sys.exit(bool(places))
