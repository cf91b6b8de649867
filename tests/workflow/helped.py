"""Work that is certain to reach a helper process. Helpers import this, so it stays light."""

import os
import signal
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from groundwave.errors import InputError
from groundwave.workflow.spread import Spread

ROOT = Path(__file__).resolve().parents[2]
_PATIENCE = 600  # s: only a guard against a hang


class WaitsForHelper:
    """After its first part, the step's own process waits until a helper has begun one."""

    def __init__(self, work, marker):
        self.work, self.marker, self.owner, self.begun = work, marker, os.getpid(), False

    def __call__(self, part):
        if os.getpid() != self.owner:
            self.marker.touch()
        deadline = time.monotonic() + _PATIENCE
        while self.begun and not self.marker.exists():
            assert time.monotonic() < deadline
            time.sleep(0.005)
        self.begun = True
        return self.work(part)


@dataclass(frozen=True)
class Helped(Spread):
    cores: int = 2
    loading_seconds: float = 1e-12
    folder: Path = Path()
    markers: list = field(default_factory=list)  # one for each piece of work that was shared

    def _share(self, work, parts, kind):
        if len(parts) >= 3:  # with fewer, nothing is left for a helper
            self.markers.append(Path(tempfile.mkdtemp(dir=self.folder), "helped"))
            work = WaitsForHelper(work, self.markers[-1])
        return super()._share(work, parts, kind)


def square(number):
    return number**2, os.getpid()


def refuse_in_helper(owner, number):
    if os.getpid() != owner:
        raise InputError(f"part {number} is bad")


def die_in_helper(owner, number):
    if os.getpid() != owner:
        os.kill(os.getpid(), signal.SIGKILL)
    return number


def hang(folder, number):
    """Past the first part, each process leaves its id and never returns."""
    if number:
        Path(folder, f"{os.getpid()}.pid").touch()
        time.sleep(_PATIENCE)


def hang_with_a_helper(folder):
    from functools import partial

    Spread(2, 1e-12).do_all(partial(hang, folder), range(9))
