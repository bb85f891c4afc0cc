import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("RULELANG_PUBLIC_DATA")
    if not folder:
        pytest.skip("RULELANG_PUBLIC_DATA does not name the folder of public data")
    return Path(folder).resolve()
