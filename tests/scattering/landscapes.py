"""Landscapes that were solved by Maxwell's equations, and a whole study on each."""

import numpy as np
import pandas as pd

from tests.workflow.study import Study

# Each one's frequency, and its land's conductivity.
SCENES = {
    "hills_100khz": ("100 kHz", "3 mS/m"),
    "valley_600khz": ("600 kHz", "5 mS/m"),
    "hills_1mhz": ("1 MHz", "3 mS/m"),
    "mountains_100khz": ("100 kHz", "3 mS/m"),
}
ANTENNAS = "loop", "whip"


def errors_on(peers, name, folder):
    """The errors in dB and degrees, and model_error, by the antenna and whether with scattering."""
    frequency, conductivity = SCENES[name]
    true = pd.read_csv(peers / f"maxwell_3d/{name}.csv")
    study = Study.new(
        folder,
        transmitters=[{"name": "a", "latitude": 46, "longitude": 103, "frequencies": frequency}],
        radials=None,
        receivers=true[["name", "latitude", "longitude"]].to_dict("records"),
        terrain=str(peers / f"maxwell_3d/{name}.tif"),
        ground={"land": {"conductivity": conductivity, "permittivity": 22}},
        coast={"lakes": "none"},
        solver={"earth_radius": "flat"},
        scenarios={antenna: {"scattering": {"antenna": antenna}} for antenna in ANTENNAS},
    )
    study.run("--cores", "2")

    def errors(antenna, scenario):
        rows = pd.read_csv(study.results / scenario / "receivers.csv")
        lag = (rows.phase_lag_deg - true[f"{antenna}_lag_deg"] + 180) % 360 - 180
        return np.array([rows.attenuation_db - true[f"{antenna}_db"], lag, rows.model_error_db])

    return {
        (antenna, is_on): errors(antenna, f"scenario={antenna}" * is_on)
        for antenna in ANTENNAS
        for is_on in (False, True)
    }


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=-1))
