"""Loading the kernels, so that processes with one cache share the compiling and none repeats it.

Each takes the kernels that no other has locked, and then waits for the rest.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import filelock
from numba.core import event

from groundwave.solver import jit

NOTICE = "Compiling the solver for this machine, which takes some seconds and happens once"
log = logging.getLogger(__name__)
_loaded: set[bool] = set()


def load_kernels(
    raised: bool, on_compiling: Callable[[], None] = lambda: log.info(NOTICE), wait: bool = True
) -> None:
    """Load what a receiver on the ground needs, or a raised one, compiling what is not on disk.

    `on_compiling` is called as that starts, in one of the processes that share it.
    """
    if raised in _loaded:
        return
    wanted = [each for each in jit.KERNELS if raised or ".raised." not in each.__module__]
    # The slowest go first, so that all processes finish together.
    wanted.sort(key=jit.effort, reverse=True)
    with ExitStack() as held:

        def announce() -> None:
            if held.enter_context(_locked("compiling", wait=False)):
                on_compiling()
                _remove_old_kernels()

        held.enter_context(event.install_listener("numba:run_pass", _FirstPass(announce)))
        taken = [kernel for kernel in wanted if not _load(kernel, wait=False)]
        if wait:
            for kernel in taken:
                _load(kernel, wait=True)
            _loaded.update({raised, False})


def _remove_old_kernels() -> None:
    """Remove those of other versions that lay in this place. Other installs have other folders."""
    for folder in jit.cache_folders():
        for path in folder.glob("*.nb[ic]"):
            if jit.is_outdated(path.name):
                with suppress(OSError):
                    path.unlink()


def _load(kernel: Any, wait: bool) -> bool:
    with _locked(kernel.__name__, wait) as free:
        if free:
            jit.load(kernel)
    return free


@contextmanager
def _locked(name: str, wait: bool) -> Iterator[bool]:
    """Hold a lock in the cache, and say whether it was free. Without locks, all count as free."""
    with ExitStack() as stack:
        free = True
        with suppress(OSError):
            if folder := jit.cache_folder():
                try:
                    stack.enter_context(filelock.FileLock(f"{folder}/{name}.lock", blocking=wait))
                except filelock.Timeout:
                    free = False
        yield free


class _FirstPass(event.Listener):
    def __init__(self, call: Callable[[], None]) -> None:
        self._calls = [call]

    def on_start(self, event: object) -> None:
        if self._calls:
            self._calls.pop()()

    def on_end(self, event: object) -> None:
        """Do nothing: only the start matters."""
