"""Digests of plain data and of files, by which work that was done before is recognised."""

import hashlib
import json
from pathlib import Path

_canonical = json.JSONEncoder(sort_keys=True, default=str).encode


def digest(value: object) -> str:
    """Return a digest of plain data."""
    return hashlib.sha256(_canonical(value).encode()).hexdigest()[:32]


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
