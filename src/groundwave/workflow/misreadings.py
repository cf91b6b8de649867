"""Values that Snakemake's YAML reads otherwise than they were typed, such as 045 as 37."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from groundwave.config.yaml_file import read_yaml
from groundwave.errors import InputError

_SWITCHES = ("yes", "no", "on", "off", "Yes", "No", "On", "Off")
_NAMES = ("name", "folder", "station", "output")  # whose digits are text, so 1.10 is not 1.1


def refuse_misreadings(path: str, theirs: Any, config: Mapping[str, Any]) -> None:
    """`theirs` is Snakemake's reading of a file. Only what it passed on to `config` matters."""
    passed_on = {(key, repr(value)) for key, value, _ in _values(config, config)}
    try:
        ours = read_yaml(path)
    except InputError:
        if passed_on & {(key, repr(value)) for key, value, _ in _values(theirs, theirs)}:
            raise
        return
    for key, misread, typed in _values(theirs, ours):
        if (key, repr(misread)) in passed_on and _differs(key, misread, typed):
            raise InputError(
                f"{path}: under {key}, Snakemake reads {typed} as {misread}; put it in quotes"
            )


def _values(theirs: Any, ours: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Yield each plain value and each key in both readings, with the named key above it."""
    if isinstance(theirs, Mapping) and isinstance(ours, Mapping):
        unmatched = (each for each in ours if each not in theirs)  # keys read as numbers, in order
        for own in theirs:
            typed = own if own in ours else next(unmatched, None)
            yield key, own, typed
            yield from _values(theirs[own], ours.get(typed), own if isinstance(own, str) else key)
    elif isinstance(theirs, list | tuple) and isinstance(ours, list | tuple):
        for pair in zip(theirs, ours, strict=False):
            yield from _values(*pair, key)
    else:
        yield key, theirs, ours


def _differs(key: str, misread: Any, typed: Any) -> bool:
    if not isinstance(typed, str) or isinstance(misread, str) or repr(misread) == typed:
        return False
    if key in _NAMES:
        return True
    if isinstance(misread, bool):
        return typed not in _SWITCHES
    with suppress(ValueError):
        return bool(float(typed) != misread)
    return True
