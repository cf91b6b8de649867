"""The pieces that messages about a user's mistake are made from."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from groundwave.errors import InputError, without_passwords

Value = TypeVar("Value")

_LONGEST_VALUE_SHOWN = 60


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the cure for an unknown word: the nearest known one, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    word = word.lower()
    close = difflib.get_close_matches(word, by_lower, n=1, cutoff=0.65) or [
        name for name in by_lower if len(word) > 2 and (name.startswith(word) or name in word)
    ]
    if close:
        return f"did you mean {by_lower[close[0]]}?"
    return f"choose from {', '.join(by_lower.values())}"


def format_value(value: object) -> str:
    """Return a user's value for a message: short, on one line, with controls escaped."""
    if value is None or (isinstance(value, str) and not value):
        return "empty"
    text = str(value).lower() if isinstance(value, bool) else without_passwords(repr(value))
    return text if len(text) <= _LONGEST_VALUE_SHOWN else text[: _LONGEST_VALUE_SHOWN - 3] + "..."


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in 1 row or 1,200 rows."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_few(items: Sequence[str], most: int = 5) -> str:
    """Return the first few items of a list in no special order, for a warning."""
    more = len(items) - most
    return ", ".join(items[:most]) + (f" and {more} more" if more > 0 else "")


def listed(items: Sequence[str], most: int = 8) -> str:
    """Return items as in a, b and c. Of very many, the first few and the last are named."""
    *first, last = items
    if len(items) > most:
        return f"{', '.join(first[: most // 2])}, {len(first) - most // 2:,} more and {last}"
    return f"{', '.join(first)} and {last}" if first else last


def parsed(name: str, value: Any, parse: Callable[[Any], Value]) -> Value:
    """`parse(value)`, with the name and the value put in front of any complaint."""
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"{name} is {format_value(value)}; {error}") from None
