"""The smallest study, for tests to vary."""

from groundwave.config.study import config_from_dict

SITE = {"name": "harbour", "latitude": 49.17, "longitude": -123.06, "frequencies": ["1 MHz"]}
STUDY = {"transmitters": [SITE], "radials": {"range": "100 km"}, "terrain": "none"}


def study(**sections):
    return config_from_dict(STUDY | sections)


def transmitter(**keys):
    return study(transmitters=[SITE | keys]).transmitters[0]
