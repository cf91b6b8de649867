"""Maps of how well a position can be fixed over the area."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from groundwave.config.transmitters import Transmitter
from groundwave.products.captions import describe_noise
from groundwave.products.figures import Picture
from groundwave.products.maps.canvas import Backdrop, Sampler
from groundwave.products.maps.coverage import canvas_over, contours_for
from groundwave.products.maps.network import count_classes
from groundwave.products.maps.sheet import Layer, MapSheet
from groundwave.products.scales import TITLES, scale_for


class PositionMaps:
    def __init__(
        self, area: xr.Dataset, sites: Sequence[Transmitter], study: Mapping[str, Any]
    ) -> None:
        """`study` is the resolved configuration."""
        grid = area.latitude.values, area.longitude.values
        credits = area.attrs.get("acknowledgement", "").splitlines()
        canvas, backdrop = canvas_over(*grid), Backdrop.of(study, credits)
        self._sheet, self._sampler = MapSheet(canvas, backdrop, sites), Sampler(canvas, *grid)
        self._area, self._count = area, len(sites)
        receiver = "{pulses:,} pulses · jitter {jitter} · stations above {minimum_snr}"
        self._subtitle = (
            f"{receiver.format(**study['positioning'])} · {describe_noise(study['noise'])}"
        )

    def draw(self, variable: str, style: Mapping[str, Any]) -> Picture:
        values, titles = self._area[variable].values, (TITLES[variable][0], self._subtitle)
        if variable == "stations_used":
            counts = self._sampler.nearest(values.astype(float), float("nan"))
            key = count_classes(self._count, style["colors"])
            return self._sheet.draw(Layer(counts, key, *titles, blank="Outside the area"))
        scale = scale_for(variable, style, values)
        marks: dict[str, Any] = contours_for(variable, scale, ()) | {
            "blank": "No fix, or outside the area"
        }
        return self._sheet.draw(Layer(self._sampler.smooth(values), scale, *titles, **marks))
