"""The global attributes by which a NetCDF file says what it was made from."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundwave._privacy import portable_fingerprints, portable_settings
from groundwave.config.solver import SolverSettings
from groundwave.config.transmitters import Transmitter
from groundwave.readers.units import SPEED
from groundwave.solver.settings import Settings
from groundwave.variables import ANTENNA


class Provenance(NamedTuple):
    """What a result says that it was made from."""

    configuration: Mapping[str, Any]  # resolved sections
    fingerprints: Mapping[str, str]  # of the input files, by path

    def attributes(self) -> dict[str, str]:
        return {
            "configuration": record_of(self.configuration),
            "input_fingerprints": json.dumps(portable_fingerprints(self.fingerprints)),
        } | ({ANTENNA: antenna} if (antenna := antenna_of(self.configuration)) else {})


def antenna_of(configuration: Mapping[str, Any]) -> str | None:
    """Return the kind of antenna that a result is for, if it has scattering."""
    return (configuration.get("scattering") or {}).get("antenna")


def record_of(configuration: Mapping[str, Any]) -> str:
    return json.dumps(portable_settings(configuration))


def acknowledgement(credits: Iterable[str]) -> dict[str, str]:
    """Return the attribute that holds these lines of credit once each, if there are any."""
    text = "\n".join(dict.fromkeys(credits))
    return {"acknowledgement": text} if text else {}


def credits_of(results: Iterable[Path]) -> list[str]:
    """Return the notices for the terrain that these NetCDF files were solved on."""
    import h5py  # the run's own process needs only the class above

    lines: list[str] = []
    for path in results:
        with h5py.File(path, locking=False) as file:  # netCDF4 would first read every variable
            text = file.attrs.get("acknowledgement", "")
        text = text.item() if isinstance(text, np.ndarray) else text
        lines += (text.decode() if isinstance(text, bytes) else text).splitlines()
    return list(dict.fromkeys(lines))


def recorded(attributes: Mapping[Any, Any]) -> tuple[Transmitter, Settings, dict[str, Any]]:
    """Return the transmitter, solver settings and configuration that a result records."""
    configuration = json.loads(attributes["configuration"])
    (transmitter,) = configuration["transmitters"]
    return Transmitter.model_validate(transmitter), solver_of(configuration), configuration


def solver_of(configuration: Mapping[str, Any]) -> Settings:
    wind = configuration.get("ground", {}).get("wind", 0)
    speed = 0.0 if isinstance(wind, Mapping) else SPEED.parse(wind)  # a map is in the profiles
    return SolverSettings.model_validate(configuration["solver"]).settings(speed)
