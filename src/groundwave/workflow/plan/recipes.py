"""A step's settings as digests, each under the name by which the user knows that setting."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from groundwave.config.scenery import Scenery
from groundwave.config.terrain import TerrainSettings, TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.products.provenance import Provenance
from groundwave.stages.arguments import Allocating, Pictures

Found = TypeVar("Found")

_KNOWN_AS = {"count": "radials.count", "range_": "radials.range", "distances": "radials"}
_DIGITS = 16


class Recipes:
    """This takes the digest of each object once, since thousands of steps share most settings."""

    def __init__(self) -> None:
        self._encode = json.JSONEncoder(sort_keys=True, default=self._as_plain).encode
        # By the id of an object, which stays its own for as long as it is held here.
        self._digests: dict[int, tuple[object, str]] = {}
        self._fields: dict[int, tuple[object, list[tuple[str, str]]]] = {}

    def of(self, settings: Mapping[str, object]) -> dict[str, str]:
        """Return a digest of each setting, or of each of its parts if users know those better."""
        recipe: dict[str, str] = {}
        for setting, value in settings.items():
            for name, digest in self._parts(setting, value):
                recipe[name] = recipe.get(name, "") + digest
        if "transmitter" in settings:  # its fields say more than its entry in a file's record
            recipe.pop("transmitters", None)
        return recipe

    def _parts(self, name: str, value: object) -> Iterator[tuple[str, str]]:
        if isinstance(value, Provenance):
            yield from self._parts("sections", value.configuration)
            yield from value.fingerprints.items()
        elif isinstance(value, Pictures | Allocating | Scenery):
            yield from self.of(value._asdict()).items()
        elif isinstance(value, TerrainSources):
            yield from ((key, self._digest(each)) for key, each in value)
        elif isinstance(value, Transmitter):
            yield from _once(self._fields, value, self._of_fields)
        elif name == "fingerprints" and isinstance(value, Mapping):
            yield from value.items()
        elif name == "sections" and isinstance(value, Mapping):
            yield from ((key, self._digest(each)) for key, each in value.items())
        else:
            yield _KNOWN_AS.get(name, name), self._digest(value)

    def _of_fields(self, model: BaseModel) -> list[tuple[str, str]]:
        return [(key, self._hashed(each)) for key, each in model.model_dump(mode="json").items()]

    def _digest(self, value: object) -> str:
        return _once(self._digests, value, self._hashed)

    def _hashed(self, value: object) -> str:
        if isinstance(value, BaseModel):
            # Where tiles come from changes no result.
            is_terrain = isinstance(value, TerrainSettings)
            value = value.model_dump(
                mode="json", exclude={"download_url", "cache"} if is_terrain else None
            )
        return hashlib.sha256(self._encode(value).encode()).hexdigest()[:_DIGITS]

    def _as_plain(self, value: object) -> object:
        if isinstance(value, BaseModel):
            return self._digest(value)
        if isinstance(value, frozenset | set):
            return sorted(value)
        if dataclasses.is_dataclass(value):
            return vars(value)
        if isinstance(value, Path):
            return str(value)
        raise TypeError(f"{type(value).__name__} cannot be a step's setting")


def _once(
    known: dict[int, tuple[object, Found]], value: Any, find: Callable[[Any], Found]
) -> Found:
    if (entry := known.get(id(value))) is None:
        entry = known[id(value)] = value, find(value)
    return entry[1]
