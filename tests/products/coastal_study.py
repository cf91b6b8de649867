"""Two stations by the Strait of Georgia, with names that would do harm if they were not text."""

import csv
from pathlib import Path

import netCDF4
import numpy as np
from pyproj import Geod

from groundwave.solver.quality import Quality
from tests.workflow.study import Study

ROOT = Path(__file__).resolve().parents[2]
GEOD = Geod(ellps="WGS84")
SCRIPT = '</script><script>alert("x")</script> & <b>'
FORMULA = "=1+1"
SHORE = {
    "name": SCRIPT,
    "folder": "shore",
    "latitude": 49.24,
    "longitude": -123.12,
    "power": "2 kW",
    "frequencies": ["300 kHz", "1 MHz"],
    "antenna": {"gains": {"0": "0 dB", "90": "-9 dB", "180": "-3 dB", "270": "2 dB"}},
}
DELTA = {
    "name": FORMULA,
    "folder": "delta",
    "latitude": 49.10,
    "longitude": -123.02,
    "frequencies": ["1 MHz"],
}
# On radials of the first station: azimuth, km, and a made-up measurement at 1 MHz in dB(µV/m).
POINTS = {"@north": (0, 15, 60.0), "strait": (250, 18, 80.0), "<i>town</i>": (100, 6, 75.0)}


def place(azimuth, km, station=SHORE):
    longitude, latitude, _ = GEOD.fwd(station["longitude"], station["latitude"], azimuth, km * 1e3)
    return {"latitude": latitude, "longitude": longitude}


def new_study(folder):
    receivers = [
        {"name": name, "measured": f"{field} dBuV/m", "transmitter": "shore", "frequency": "1 MHz"}
        | place(azimuth, km)
        for name, (azimuth, km, field) in POINTS.items()
    ]
    return Study.new(
        folder,
        transmitters=[SHORE, DELTA],
        ground={"land": "medium dry", "sea": "sea"},
        radials={"count": 36, "range": "20 km", "spacing": "200 m"},
        terrain=str(ROOT / "data/salish_sea.tif"),
        receivers=receivers,
        products={
            "geotiff": ["field_strength", "asf", "quality"],
            "comparison": True,
            "contours": True,
        },
        output="results",
    )


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def cast_shadow(study):
    """Flag the first station's south-east beyond 5 km, leaving strong values under the flag."""
    with netCDF4.Dataset(study.results / "shore/radials.nc", "a") as radials:
        radials["quality"][:, 10:17, 26:] = np.uint8(Quality.DEEP_SHADOW)
        radials["attenuation"][:, 10:17, 26:] = 0.0
