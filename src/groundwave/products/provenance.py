"""The global attributes by which a NetCDF file says what it was made from."""

import json
from collections.abc import Iterable, Mapping
from typing import Any


def provenance(configuration: Mapping[str, Any], fingerprints: Mapping[str, str]) -> dict[str, str]:
    """Return the record of a resolved configuration, and of the fingerprint of each input file."""
    return {
        "configuration": json.dumps(configuration),
        "input_fingerprints": json.dumps(fingerprints),
    }


def acknowledgement(credits: Iterable[str]) -> dict[str, str]:
    """Return the attribute that holds these lines of credit once each, if there are any."""
    text = "\n".join(dict.fromkeys(credits))
    return {"acknowledgement": text} if text else {}
