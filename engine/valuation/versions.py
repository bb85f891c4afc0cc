"""The software that figures depend on."""

from __future__ import annotations

import platform
from importlib import metadata

from rulelang.version import __version__

_PACKAGES = ("numba", "llvmlite", "numpy", "scipy", "pandas", "lark", "pymort", "z3-solver")


def versions() -> dict[str, str]:
    """Those of the packages, and the `platform`, whose mathematical library rounds its own way."""
    ours = {"rulelang": __version__, "python": platform.python_version()}
    packages = {name: metadata.version(name) for name in _PACKAGES}
    return ours | packages | {"platform": f"{platform.system()} {platform.machine()}"}
