"""How a run's processes use the cores and the memory of their machine."""

import ctypes
import gc

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def available_cores() -> int:
    """Count this process's cores, which Slurm, taskset or a container may limit."""
    from dask.system import CPU_COUNT  # slow to load

    return int(CPU_COUNT)


def collect_garbage_less() -> None:
    """Collect garbage less often: at the default rate it takes a fifth of the time to import."""
    gc.set_threshold(20_000, 10, 1000)


def keep_freed_memory() -> None:
    """Stop glibc from returning freed memory at once, whose page faults cost up to a quarter."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def use_one_thread() -> None:
    """Set up a worker: each has a core of its own, and no result may depend on a thread count."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    keep_freed_memory()
