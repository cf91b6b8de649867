"""How a run's processes hold their memory. None of this changes a result."""

import ctypes
import gc

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def collect_garbage_less() -> None:
    """At Python's default rate, a fifth of the time to load libraries goes in looking for it."""
    gc.set_threshold(20_000)


def keep_freed_memory() -> None:
    """Or glibc hands it straight back, and page faults add up to a quarter to the time."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
