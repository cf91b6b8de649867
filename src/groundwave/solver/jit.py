"""How kernels are compiled: without the GIL, free to vectorise, and cached on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fastmath but the assumption that no NaN or infinity occurs.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}
# Kernels allocate nothing. Without reference counts they compile and run much faster.
_OPTIONS: dict[str, Any] = {
    "fastmath": _FASTMATH,
    "error_model": "numpy",
    "no_rewrites": True,
    "_nrt": False,
}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()[:10]
_SCALARS = {float: numba.float64, int: numba.int64}


def compiled(function: Function) -> Function:
    """Compile a kernel that Python calls."""
    return cast(Function, _cached(numba.njit, function, nogil=True, no_cfunc_wrapper=True))


def linked(function: Callable[..., Any]) -> Callable[[], Any]:
    """Make a kernel that others are handed as an argument: `name()` gives it.

    So it is compiled once, and apart from them. A nested kernel is compiled into each caller.
    """

    @cache
    def load() -> Any:
        return _cached(numba.cfunc, function, _signature(function.__annotations__))

    load.__doc__, load.__name__ = function.__doc__, function.__name__
    return load


def nested(function: Function) -> Function:
    """Compile a kernel that only other kernels call. It is cached as a part of them."""
    return cast(Function, numba.njit(**_OPTIONS, **_NO_WRAPPERS)(function))


def inlined(function: Function) -> Function:
    """Compile a few lines of an inner loop, which must be inlined for the loop to vectorise."""
    return cast(Function, numba.njit(**_OPTIONS, **_NO_WRAPPERS, forceinline=True)(function))


@inlined
def larger(one: float, other: float) -> float:
    """Stand in for `max`, which numba compiles afresh, and slowly, for each kind of use."""
    return other if other > one else one


@inlined
def smaller(one: float, other: float) -> float:
    return other if other < one else one


def load(kernel: Any) -> None:
    """Load a compiled or linked kernel ahead of its use, compiling it if it is not on disk."""
    if hasattr(kernel, "py_func"):
        *arguments, _ = kernel.py_func.__annotations__.values()
        kernel.compile(tuple(map(_numba_type, arguments)))
    else:
        kernel()


def _cached(decorator: Any, function: Callable[..., Any], *signature: Any, **options: bool) -> Any:
    # numba would keep a cached kernel after a change to what it uses from another file.
    function.__qualname__ = f"{function.__name__}_{_DIGEST}"
    try:
        return decorator(*signature, cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return decorator(*signature, **_OPTIONS, **options)(function)


def _signature(annotations: dict[Any, Any]) -> Any:
    *arguments, result = annotations.values()
    return _numba_type(result)(*map(_numba_type, arguments))


def _numba_type(annotation: Any) -> Any:
    """Translate the annotation of a number, an array, a named tuple or a linked kernel."""
    if get_origin(annotation) is Annotated:
        _, dtype, dimensions = get_args(annotation)
        return numba.types.Array(getattr(numba, dtype), dimensions, "C")
    if get_origin(annotation) is Callable:
        arguments, result = get_args(annotation)
        return numba.types.FunctionType(_signature(dict(enumerate([*arguments, result]))))
    if hasattr(annotation, "_fields"):
        fields = [_numba_type(each) for each in annotation.__annotations__.values()]
        return numba.types.BaseTuple.from_types(fields, annotation)
    return _SCALARS[annotation]
