"""The global attributes by which a NetCDF file says what it was made from."""

import json
from collections.abc import Mapping
from typing import Any

from groundwave.inputs.terrain_settings import TerrainSources
from groundwave.terrain.credits import credits


def provenance(configuration: Mapping[str, Any], fingerprints: Mapping[str, str]) -> dict[str, str]:
    """From a resolved configuration, and the fingerprint of each input file."""
    sources = TerrainSources(**{key: configuration[key] for key in TerrainSources.model_fields})
    attributes = {
        "configuration": json.dumps(configuration),
        "input_fingerprints": json.dumps(fingerprints),
    }
    if lines := credits(sources):
        attributes["acknowledgement"] = "\n".join(lines)
    return attributes
