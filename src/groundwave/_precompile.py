"""The first compile, on more cores than one. Run as a module, it is a helper that takes a share.

numba compiles one kernel at a time in a process. A study's dask workers share that work as they
are, but a lone path has no workers, and starting some would take longer than it saves.
"""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import groundwave.solver.path  # noqa: F401  (its imports define the kernels)
from groundwave._process import available_cores, collect_garbage_less
from groundwave.solver import jit
from groundwave.solver.compiling import NOTICE, load_kernels

_MOST_HELPERS = 2  # with more, the largest kernel alone sets the time


def precompile(raised: bool) -> None:
    """Load the kernels. If they must be compiled, say so, and start helpers on the other cores."""
    with ExitStack() as helpers:

        def start_helpers() -> None:
            print(NOTICE, file=sys.stderr, flush=True)
            command = [sys.executable, "-P", "-m", __name__, *["raised"] * raised]
            quiet = subprocess.DEVNULL
            for _ in range(_spare_cores()):
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                helpers.enter_context(helper)
                helpers.callback(helper.kill)

        load_kernels(raised, start_helpers)


def _spare_cores() -> int:
    # Where Python is built into another program, such as QGIS, sys.executable is that program.
    if not jit.cache_folder() or not Path(sys.executable or "").name.startswith("python"):
        return 0
    return min(available_cores() - 1, _MOST_HELPERS)


if __name__ == "__main__":
    collect_garbage_less()
    load_kernels("raised" in sys.argv, wait=False)
