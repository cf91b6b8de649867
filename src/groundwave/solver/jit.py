"""How kernels are compiled: without the GIL, free to vectorise, and cached on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fastmath but the assumption that no NaN or infinity occurs.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FASTMATH, "error_model": "numpy"}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()[:10]


def compiled(function: Function) -> Function:
    """Compile a kernel that Python calls."""
    # numba would keep a cached kernel after a change to what it uses from another file.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return cast(Function, numba.njit(**_OPTIONS)(function))


def nested(function: Function) -> Function:
    """Compile a kernel that only other kernels call. It is cached as a part of them."""
    return cast(Function, numba.njit(**_OPTIONS, **_NO_WRAPPERS)(function))


def inlined(function: Function) -> Function:
    """Compile a few lines of an inner loop, which must be inlined for the loop to vectorise."""
    # It allocates nothing, so it can skip the atomic reference counts on its arguments.
    options = {**_OPTIONS, **_NO_WRAPPERS, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))
