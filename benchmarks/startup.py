"""Time `groundwave path` from outside, against importing libraries: python -m benchmarks.startup

Each round runs the command and then the imports, and a ratio is the median over the rounds.
"""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from tests.solver.cases import REFERENCE

PATH = ("-m", "groundwave", "path", str(REFERENCE / "island.profile.csv"), "-f", "1MHz")
IMPORTS = ("-c", "import numpy, numba, xarray")


def seconds(*arguments: str, **environment: str) -> float:
    started = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - started


def first_time() -> float:
    with tempfile.TemporaryDirectory() as empty:
        return seconds(*PATH, NUMBA_CACHE_DIR=empty)


def main() -> None:
    seconds(*PATH)
    print("| `groundwave path` on `island` | Time | Over the imports | Range |\n|---|---|---|---|")
    for name, rounds, run in (("Compiled", 15, lambda: seconds(*PATH)), ("First", 3, first_time)):
        pairs = [(run(), seconds(*IMPORTS)) for _ in range(rounds)]
        ratios = [ours / imports for ours, imports in pairs]
        print(
            f"| {name} | {median(ours for ours, _ in pairs):.1f} s | {median(ratios):.2f}"
            f" | {min(ratios):.2f} to {max(ratios):.2f} |"
        )


if __name__ == "__main__":
    main()
