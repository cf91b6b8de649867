"""The maps of network.nc."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from numpy.typing import NDArray

from groundwave.config.products import Style
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.captions import describe_reception, frequency_label
from groundwave.products.maps.canvas import Backdrop, Canvas, Sampler
from groundwave.products.maps.coverage import MARGIN, contours_for, flag_masks
from groundwave.products.maps.image import SIDE
from groundwave.products.maps.key import Classes
from groundwave.products.maps.sheet import MapSheet, Overlay
from groundwave.products.scales import scale_for
from groundwave.readers.units import format_length
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import polar
from groundwave.variables import FIELD_STRENGTH, VARIABLES

# Paul Tol's "muted" scheme, made for colour-blind readers.
_SERVER_COLOURS = np.frombuffer(
    bytes.fromhex("88CCEE DDCC77 CC6677 44AA99 AA4499 999933 332288 117733 882255"), np.uint8
).reshape(-1, 3)
_MOST_COUNTED = 8


class NetworkMaps:
    """`network` is as stored, with −1 for no value. Levels are in dB(µV/m)."""

    def __init__(
        self,
        output: Path,
        network: xr.Dataset,
        sites: Sequence[Transmitter],
        ranges: Sequence[float],
        levels: Sequence[float],
        style: Style,
        backdrop: Backdrop,
        settings: Settings,
    ) -> None:
        self._output, self._network, self._sites = output, network, sites
        self._levels, self._style = levels, style
        canvas = backdrop.framed(_canvas(network, sites, ranges))
        self._sheet = MapSheet(canvas, backdrop, sites)
        self._sampler = Sampler(canvas, network.latitude.values, network.longitude.values)
        self._flags = self._sampler.nearest(network.quality.values)
        reach = " to ".join(map(format_length, sorted({min(ranges), max(ranges)})))
        self._subtitle = f"{len(sites)} stations, range {reach} · {describe_reception(settings)}"

    def save_service(self, threshold: float) -> None:
        network, files, label = (
            self._network,
            names.NETWORK_MAPS,
            FIELD_STRENGTH.level_label(threshold),
        )
        unbroken = self._sampler.smooth(
            between_ranges(network.best_field_strength, network.stations_in_range)
        )
        self._save(
            files["best_server"],
            self._sampler.nearest(serving(network), np.nan),
            station_classes(self._sites),
            f"Best server: the strongest station above {label}",
            blank=f"None gives {label}",
            contours={label: threshold},
            has_levels=True,
            threshold=label,
            contoured=unbroken,
        )
        scale = scale_for("field_strength", self._style)
        self._save(
            files["best_field_strength"],
            self._sampler.smooth(network.best_field_strength.values),
            scale,
            "Field of the best server",
            contoured=unbroken,
            **contours_for(FIELD_STRENGTH, scale, self._levels),
        )
        self._save(
            files["server_count"],
            self._whole_numbers("server_count"),
            count_classes(len(self._sites), self._style["colors"]),
            f"Stations above {label}",
        )

    def save_interference(self, index: int) -> None:
        channel, sampler = self._network.isel(frequency=index), self._sampler
        frequency = float(channel.frequency)
        scale = scale_for("signal_to_interference", self._style)
        ratio = sampler.smooth(channel.signal_to_interference.values)
        self._save(
            names.layer_file(names.INTERFERENCE, frequency, ".png"),
            ratio,
            scale,
            f"Strongest station over the others on {frequency_label(frequency)}",
            **contours_for(VARIABLES["signal_to_interference"], scale, ()),
            contoured=sampler.smooth(
                between_ranges(channel.signal_to_interference, channel.stations_left_out)
            ),
            sites=[i for i, site in enumerate(self._sites) if frequency in site.frequencies],
            shadow=None,
            doubtful=np.isfinite(ratio) & (sampler.nearest(channel.stations_left_out.values) > 0),
            doubt="Leaves out a far station",
            blank="Under two stations in range",
        )

    def _save(self, name: str, values: NDArray, key: Any, title: str, **extra: Any) -> None:
        overlay = Overlay(values, key, title, self._subtitle, **flag_masks(self._flags) | extra)
        self._sheet.draw(overlay).save(self._output / name)

    def _whole_numbers(self, name: str) -> NDArray[np.float64]:
        values = self._sampler.nearest(self._network[name].values, outside=-1)
        return np.where(values < 0, np.nan, values)


def serving(network: xr.Dataset) -> NDArray[np.float64]:
    """Return the best server's index, or NaN where no station reaches the threshold."""
    return np.where(network.server_count.values > 0, network.best_server.values, np.nan)


def between_ranges(values: xr.DataArray, stations: xr.DataArray) -> NDArray[np.floating]:
    """Put NaN where a station's range ends, since that step must not pass for a contour."""
    count = np.pad(stations.values, 1, mode="edge")
    beside = count[:-2, 1:-1], count[2:, 1:-1], count[1:-1, :-2], count[1:-1, 2:]
    return np.where((np.array(beside) != count[1:-1, 1:-1]).any(axis=0), np.nan, values.values)


def _canvas(network: xr.Dataset, sites: Sequence[Transmitter], ranges: Sequence[float]) -> Canvas:
    latitude, longitude = (float(network[axis].mean()) for axis in ("latitude", "longitude"))
    latitudes, longitudes = np.array([site.place for site in sites]).T
    azimuth, distance = polar(latitude, longitude, latitudes, longitudes)
    offsets = distance * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    return Canvas(latitude, longitude, (np.abs(offsets) + ranges).max() * MARGIN, SIDE)


def station_classes(sites: Sequence[Transmitter]) -> Classes:
    """Colour the stations. If colours run out, each takes the one last used farthest off."""
    if len(sites) <= len(_SERVER_COLOURS):
        return Classes("Station", _SERVER_COLOURS, [site.name for site in sites])
    latitudes, longitudes = np.array([site.place for site in sites]).T
    nearest_user = np.full((len(_SERVER_COLOURS), len(sites)), np.inf)
    chosen = []
    for index, site in enumerate(sites):
        chosen.append(int(nearest_user[:, index].argmax()))
        distance = polar(site.latitude, site.longitude, latitudes, longitudes)[1]
        nearest_user[chosen[-1]] = np.minimum(nearest_user[chosen[-1]], distance)
    return Classes("Colours repeat", _SERVER_COLOURS[chosen], [])


def count_classes(stations: int, palette: str) -> Classes:
    top = min(stations, _MOST_COUNTED)
    labels = [*map(str, range(top)), f"{top} or more" if stations > top else str(top)]
    colours = colormaps[palette](np.linspace(0.1, 1, top + 1), bytes=True)[:, :3]
    return Classes("Stations", colours, labels)
