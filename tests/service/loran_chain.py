"""Loran-C time differences that NOAA read at sea, less those predicted over a smooth earth."""

import numpy as np

import groundwave
from groundwave.physics.loran import loran_delay
from tests.products.coastal_study import rows

GROUNDS = {"All sea": "sea", "land, 3 mS/m": "land", "medium dry, 1 mS/m": "medium dry"}
GROUNDS |= {"typical, 4 mS/m": "typical", "world": "world"}


def residuals(peers, ground):
    """In µs, by secondary. How each pair was steered is not known, so its median is taken off."""
    stations = {row["station"]: row for row in rows(peers / "loran_9960_stations.csv")}
    known = {}

    def flight(station, reading):
        ends = tuple(
            (float(e["latitude"]), float(e["longitude"])) for e in (stations[station], reading)
        )
        if ends not in known:
            grounds = {"land": ground} | ({"lake": "sea", "sea": "sea"} if ground == "sea" else {})
            path = groundwave.solve(groundwave.profile_between(*ends, "none", grounds), 100e3)
            known[ends] = 1e6 * float(loran_delay(path.distance, path.asf)[-1])
        return known[ends]

    found = {}
    for reading in rows(peers / "loran_9960_readings.csv"):
        predicted = flight(reading["secondary"], reading) - flight("M", reading)
        found.setdefault(reading["secondary"], []).append(
            float(reading["time_difference_us"]) - predicted
        )
    return {
        secondary: np.array(each) - np.median(each) for secondary, each in sorted(found.items())
    }


def robust_spread(values):
    return 1.4826 * np.median(np.abs(values))
