"""Ground-wave field strength and delay over real terrain and coasts.

The names in ``__all__`` are the whole public Python interface. Every submodule is private but
`physics`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from groundwave import physics
    from groundwave.api.paths import profile_between, sensitivity, solve
    from groundwave.api.plotting import plot
    from groundwave.api.studies import open_results, run
    from groundwave.errors import InputError
    from groundwave.package_data import SNAKEFILE
    from groundwave.readers.profiles import read_profile
    from groundwave.solver.profile import Profile

__version__ = "0.1.0"
__all__ = [
    "SNAKEFILE",
    "InputError",
    "Profile",
    "__version__",
    "open_results",
    "physics",
    "plot",
    "profile_between",
    "read_profile",
    "run",
    "sensitivity",
    "solve",
]

# Loaded on first use: numba and xarray cost seconds that a run with nothing to do must not pay.
_HOMES = {
    "SNAKEFILE": "groundwave.package_data",
    "InputError": "groundwave.errors",
    "Profile": "groundwave.solver.profile",
    "read_profile": "groundwave.readers.profiles",
    **dict.fromkeys(("profile_between", "sensitivity", "solve"), "groundwave.api.paths"),
    **dict.fromkeys(("open_results", "run"), "groundwave.api.studies"),
    "plot": "groundwave.api.plotting",
}


def __getattr__(name: str) -> object:
    if name == "physics":
        return _import_module("groundwave.physics")
    if name not in _HOMES:
        raise AttributeError(f"module 'groundwave' has no attribute {name!r}")
    return getattr(_import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
