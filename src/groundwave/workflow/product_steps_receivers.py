"""Solving for the receivers, with a journal so that no path is solved twice."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from groundwave._atomic import atomic_path
from groundwave.coverage.receivers import PointSolution, at_height, solve_receiver
from groundwave.inputs.product_settings import Receiver, Receivers
from groundwave.inputs.receivers import read_receivers
from groundwave.inputs.terrain_settings import TerrainSources
from groundwave.inputs.transmitters import Transmitter
from groundwave.solver.settings import Settings
from groundwave.terrain import extract


def listed_receivers(
    entries: Sequence[Any], transmitters: Sequence[Transmitter] = ()
) -> tuple[Receiver, ...]:
    """From the plain data of the `receivers:` section."""
    return read_receivers(TypeAdapter(Receivers).validate_python(entries), transmitters)


def solve_and_store(
    path: Path,
    sources: TerrainSources,
    site: tuple[float, float],
    receivers: Sequence[Receiver],
    frequencies: Sequence[float],
    settings: Settings,
    fingerprint: str,
) -> None:
    """Each solution goes into the journal as it is found, so a killed run loses one path."""
    journal_path = path.with_suffix(".journal")
    known = _read_journal(journal_path)
    shared = fingerprint, sources.model_dump_json(), site
    keys = []
    path.parent.mkdir(parents=True, exist_ok=True)
    with journal_path.open("a") as journal, _each_warning_once():
        for receiver in receivers:
            problem = *shared, receiver.latitude, receiver.longitude, at_height(settings, receiver)
            keys.append([_key(problem, frequency) for frequency in frequencies])
            new = {key: f for key, f in zip(keys[-1], frequencies, strict=True) if key not in known}
            if new:
                solved = solve_receiver(sources, site, receiver, list(new.values()), settings)
                found = dict(zip(new, solved, strict=True))
                known |= found
                # The line break goes first, to end any line that a crash left unfinished.
                journal.write("\n" + json.dumps(found))
                journal.flush()
    with atomic_path(path) as partial:
        by_frequency = zip(*keys, strict=True)
        partial.write_text(json.dumps([[known[key] for key in row] for row in by_frequency]))
    with atomic_path(journal_path) as partial:
        partial.write_text(json.dumps({key: known[key] for row in keys for key in row}))


def stored_solutions(path: Path) -> list[list[PointSolution]]:
    """By frequency and receiver."""
    return [[PointSolution(*each) for each in row] for row in json.loads(path.read_text())]


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Every path warns of its own voids, and a survey has thousands of paths."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        kind = re.sub(r"[\d.,<]", "", message)
        if kind in seen:
            return False
        seen.add(kind)
        record.msg, record.args = f"on a path to a receiver, and perhaps on others: {message}", ()
        return True

    logger = logging.getLogger(extract.__name__)
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)


def _key(problem: tuple[Any, ...], frequency: float) -> str:
    return hashlib.sha256(repr((problem, frequency)).encode()).hexdigest()[:32]


def _read_journal(path: Path) -> dict[str, Any]:
    known: dict[str, Any] = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError, TypeError):
            known |= json.loads(line)
    return known
