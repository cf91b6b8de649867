"""The area's ASF as a table, for the makers of receivers."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from groundwave._atomic import atomic_path
from groundwave.products.spreadsheet import as_text
from groundwave.terrain.geodesy import wrapped
from groundwave.variables import ANTENNA, VARIABLES

_PREAMBLE = """\
# The additional secondary factor (ASF) in microseconds at each cell's centre, in WGS84 degrees.
# It is the delay beyond that of a path of the same length over the sea. For the time of flight:
#   add d x (1 + N/1000000) / c for the air: d is the geodesic's length and N is the refractivity;
#   and add the secondary delay of a smooth sea of 5 S/m: secondary_delay less asf, in area.nc.
# A Loran receiver has both of those built in, as its PF and SF. It adds this ASF to them.
# These are predictions for one ground and no weather. They are not for navigation until checked.
"""


def write_asf_grid(path: Path, area: xr.Dataset) -> None:
    """Write a row for each signal and each cell that has a value."""
    has_several = area.folder.to_index().has_duplicates
    longitudes = area.longitude.values
    longitudes = np.where(longitudes > 180, wrapped(longitudes), longitudes).round(7) + 0.0
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        antenna = f"# The receiver has a {area.attrs[ANTENNA]}.\n" if ANTENNA in area.attrs else ""
        file.write((_PREAMBLE + antenna).replace("\n", "\r\n"))
        for number in range(area.sizes["signal"]):
            signal = area.isel(signal=number)
            rows, columns = np.nonzero(np.isfinite(asf := signal.asf.values))
            table = {
                "transmitter": as_text(signal.transmitter.item()),
                "latitude": area.latitude.values[rows].round(7) + 0.0,
                "longitude": longitudes[columns],
                "asf_us": asf[rows, columns].astype(float).round(VARIABLES["asf"].decimals or 0),
            } | ({"frequency_hz": signal.frequency.item()} if has_several else {})
            file.write("" if number else ",".join(table) + "\r\n")
            # A name is quoted, lest a # in it be taken for a comment.
            layout = {"quoting": csv.QUOTE_NONNUMERIC, "lineterminator": "\r\n"}
            pd.DataFrame(table).to_csv(file, header=False, index=False, **layout)
