"""Paths as results record them. Results go to clients, and a full path holds a user's name."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

# Short forms let a path stand under nearly any key, so it is the others that are listed.
_TEXT_KEYS = frozenset(("name", "station", "transmitter", "title", "author"))
_FULL_PATH = re.compile(r"(?:^|[\s'\"(])(?:~\w*)?/\S")


def portable_path(text: str) -> str:
    """Return a path relative to the study if the file lies within it, and else only its name."""
    if not text.startswith(("/", "~")):
        return text
    path = Path(os.path.expanduser(text))  # noqa: PTH111  (an unknown user's home stays as it is)
    study, home = Path.cwd(), Path(os.path.expanduser("~"))  # noqa: PTH111
    # A study that is run from / or /home has every user's files within it.
    is_above_home = home != study and home.is_relative_to(study)
    for each in () if is_above_home else (path, path.parent.resolve() / path.name):
        if each.is_relative_to(study):
            return each.relative_to(study).as_posix()
    return "~" if path == home else path.name


def portable_settings(value: Any, key: str = "") -> Any:
    """Return resolved settings with `portable_path` applied to each path in them."""
    if isinstance(value, Mapping):
        return {name: portable_settings(each, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [portable_settings(each, key) for each in value]
    return portable_path(value) if key not in _TEXT_KEYS and isinstance(value, str) else value


def portable_fingerprints(fingerprints: Mapping[str, str]) -> dict[str, str]:
    """Return digests by portable path. Files of one name are told apart by their digests."""
    short = {name: portable_path(name) for name in fingerprints}
    uses = Counter(short.values())
    return {
        short[name] if uses[short[name]] == 1 else f"{short[name]} ({digest[-8:]})": digest
        for name, digest in fingerprints.items()
    }


def has_full_path(text: str) -> bool:
    return bool(_FULL_PATH.search(text))
