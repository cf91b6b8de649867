"""How products' files and levels are named. Light enough for a run with nothing to do."""

import math
from collections.abc import Sequence
from pathlib import Path

from groundwave.readers.units import format_frequency

RADIALS = "radials.nc"
COVERAGE = "coverage.nc"
CONTOUR_POLYGONS = "contours.geojson"
CONTOUR_KMZ = "contours.kmz"
CONTOUR_DISTANCES = "contour_distances.csv"
CONTOUR_AREAS = "contour_areas.csv"
CONTOUR_FILES = (CONTOUR_POLYGONS, CONTOUR_KMZ, CONTOUR_DISTANCES, CONTOUR_AREAS)
COMPARISON = "comparison.nc"
RECEIVER_TABLE = "receivers.csv"
RECEIVER_DATASET = "receivers.nc"
RESIDUALS = "receiver_residuals.csv"
NETWORK = "network.nc"
NETWORK_MAPS = {
    "best_server": "network_best_server.png",
    "best_field_strength": "network_best_field_strength.png",
    "server_count": "network_server_count.png",
}
INTERFERENCE = "network_signal_to_interference"
REPORT = "report.html"

_MOST_LISTED = 5


def listed(items: Sequence[str]) -> str:
    """The first few, for a warning."""
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def stored_profiles(output: Path, folder: str) -> Path:
    return output / ".work" / folder / "profiles.zip"


def receiver_profiles(output: Path, folder: str) -> Path:
    return output / ".work" / folder / "receivers.zip"


def solved_receivers(output: Path, folder: str) -> Path:
    return output / ".work" / folder / "receivers.json"


def layer_file(variable: str, frequency: float, suffix: str) -> str:
    """As in field_strength_266kHz.png."""
    return f"{variable}_{format_frequency(frequency).replace(' ', '')}{suffix}"


def decibels(level: float) -> float:
    """A field strength in V/m as dB(µV/m)."""
    return 20 * math.log10(level * 1e6)


def level_label(level: float) -> str:
    """A level in V/m, in whichever of mV/m and dB(µV/m) makes it a round number."""
    millivolts = level * 1e3
    if math.isclose(millivolts, float(f"{millivolts:.3g}"), rel_tol=1e-9) and millivolts >= 0.01:
        return f"{millivolts:g} mV/m"
    return f"{round(decibels(level), 2):g} dBµV/m"
