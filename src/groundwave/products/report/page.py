"""report.html: one file that holds its data, its scripts and its plotting library."""

import base64
import io
import json
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import xarray as xr
import yaml
from markupsafe import Markup
from PIL import Image

from groundwave import __version__
from groundwave._atomic import atomic_path
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.store import Profiles
from groundwave.products import names, radial_style
from groundwave.products.maps import image as map_image
from groundwave.products.maps.canvas import Backdrop
from groundwave.products.maps.coverage import describe, describe_site, describe_strength
from groundwave.products.report.payload import Packer
from groundwave.products.scales import Scale, scale_for
from groundwave.products.spreadsheet import read_csv
from groundwave.readers.units import format_frequency, format_length
from groundwave.solver.quality import Quality
from groundwave.solver.quantities import MONOPOLE_FIELD_DB, basic_loss
from groundwave.solver.settings import Settings

_LAYERS = ("field_strength", "difference", "attenuation", "basic_loss", "asf", "error_estimate")
_MOST_RECEIVER_ROWS = 500
_POINTS_READ_AT_ONCE = 4_000_000
# The most serious first: the map of flags shows the first that a point has.
_FLAGS = {
    Quality.DEEP_SHADOW: ("Deep shadow", "#606060", "too weak to compute; no value is shown"),
    Quality.NODE_LIMIT: ("Node limit", "#CC79A7", "the solver stopped refining at its cap"),
    Quality.TOLERANCE_NOT_MET: ("Tolerance not met", "#D55E00", "see the error estimate"),
    Quality.STEEP_SLOPE: ("Steep slope", "#E69F00", "steeper than the model is made for"),
    Quality.NEAR_ANTENNA: ("Near the antenna", "#0072B2", "the induction field is left out"),
    Quality.FILLED_TERRAIN: ("Filled terrain", "#009E73", "the elevation was not measured"),
}


class Section(NamedTuple):
    """One transmitter's part of the page."""

    station: dict[str, Any]
    inputs: dict[str, str]  # fingerprints, by the file's name


class Report:
    """Makes each transmitter's section, in any process, and then the page from them all."""

    def __init__(
        self,
        transmitters: Sequence[Transmitter],
        settings: Settings,
        levels: Sequence[float],
        style: Mapping[str, Any],
        backdrop: Backdrop,
    ) -> None:
        self._settings, self._levels, self._style = settings, levels, style
        self._credits = backdrop.credits
        signals = sum(len(each.frequencies) for each in transmitters)
        self._packer = Packer(signals, settings, levels, backdrop)
        self._names = [each.name for each in transmitters]

    def section(self, transmitter: Transmitter, radials: xr.Dataset, profiles: Profiles) -> Section:
        repeated = self._names.count(transmitter.name) > 1
        station = {
            "label": f"{transmitter.name} ({transmitter.folder})" if repeated else transmitter.name,
            "folder": transmitter.folder,
            "site": describe_site(transmitter),
            "strength": describe_strength(transmitter),
            "flagged": {
                format_frequency(frequency): _flagged_shares(quality)
                for frequency, quality in zip(transmitter.frequencies, radials.quality, strict=True)
            },
            "payload": self._packer.pack(transmitter, radials, profiles),
        }
        return Section(station, json.loads(radials.attrs.get("input_fingerprints", "{}")))

    def write(
        self,
        path: Path,
        sections: Sequence[Section],
        parts: Sequence[Path],
        study: Mapping[str, Any],
        failures: Sequence[str],
        warnings: Sequence[str],
    ) -> None:
        """`parts` are other products to show: their tables and the network's map."""
        files = {(part.parent.name, part.name): part for part in parts}
        own = {part.name: part for part in parts}
        stations = [section.station for section in sections]
        for station in stations:
            areas = files.get((station["folder"], names.CONTOUR_AREAS))
            station["contours"] = read_csv(areas) if areas else []
        receivers, residuals = (
            read_csv(own[name]) if name in own else []
            for name in (names.RECEIVER_TABLE, names.RESIDUALS)
        )
        network = own.get(names.NETWORK_MAPS["best_server"])
        page = _template().render(
            version=__version__,
            credits=self._credits,
            stations=stations,
            conditions=f"Out to {format_length(self._style['range'])} · {describe(self._settings)}",
            failures=failures,
            warnings=warnings,
            flags=_FLAGS.values(),
            receivers=receivers[:_MOST_RECEIVER_ROWS],
            receivers_left_out=max(0, len(receivers) - _MOST_RECEIVER_ROWS),
            residuals=residuals,
            network_map=_embedded_picture(network) if network else None,
            inputs={name: value for each in sections for name, value in each.inputs.items()},
            study=yaml.safe_dump(dict(study), sort_keys=False, allow_unicode=True),
            shared=self._shared(),
            css=_asset(__package__, "report.css"),
            scripts=[
                _asset("plotly", "package_data/plotly.min.js"),
                *(_asset(__package__, f"{name}.js") for name in ("data", "map", "radial", "main")),
            ],
        )
        with atomic_path(path) as partial:
            partial.write_text(page, encoding="utf-8")

    def _shared(self) -> dict[str, Any]:
        """Return what the scripts need to know that is the same for every transmitter."""
        return {
            "layers": {name: _layer(scale_for(name, self._style)) for name in _LAYERS},
            "contours": [names.level_label(level) for level in self._levels],
            "flags": [
                {"mask": int(flag), "name": name, "color": colour}
                for flag, (name, colour, _) in _FLAGS.items()
            ],
            "shadowMask": int(Quality.DEEP_SHADOW),
            "shadowColor": _css_colour(map_image.SHADOW),
            "fieldAt1km": MONOPOLE_FIELD_DB,
            "lossAt1km1MHz": float(basic_loss(0.0, 1e3, 1e6)),
            "curves": radial_style.CURVES,
            "fills": radial_style.FILLS,
            "nearestOnScale": radial_style.NEAREST_ON_SCALE,
        }


def _flagged_shares(quality: xr.DataArray) -> list[float]:
    """Return the percentage of the area within range that has each flag."""
    distances = quality.distance.values
    rings = np.diff(
        np.concatenate([[0], (distances[1:] + distances[:-1]) / 2, distances[-1:]]) ** 2
    )
    shares = np.zeros(len(_FLAGS))
    size = max(1, _POINTS_READ_AT_ONCE // distances.size)
    for start in range(0, len(quality), size):
        sector = quality.variable[start : start + size].values
        shares += [np.count_nonzero(sector & int(flag), axis=0) @ rings for flag in _FLAGS]
    return list(100 * shares / rings.sum() / len(quality))


def _layer(scale: Scale) -> dict[str, Any]:
    return {
        "title": scale.title,
        "unit": scale.unit,
        "edges": scale.edges.tolist(),
        "colors": [_css_colour(colour) for colour in scale.colors.tolist()],
    }


def _css_colour(rgb: Sequence[int]) -> str:
    return f"#{bytes(rgb).hex()}"


def _embedded_picture(path: Path) -> str:
    buffer = io.BytesIO()
    with Image.open(path) as image:
        image.save(buffer, format="JPEG", quality=85)
    return f"data:image/jpeg;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _asset(package: str, name: str) -> Markup:
    return Markup(resources.files(package).joinpath(name).read_text(encoding="utf-8"))


def _number(cell: str, decimals: int = 1) -> str:
    return f"{float(cell):,.{decimals}f}" if cell else "–"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {}  # keeps keys in their order
    environment.filters |= {
        "frequency": lambda cell: format_frequency(float(cell)) if cell else "",
        "level": lambda cell: names.level_label(float(cell) / 1e3),
        "number": _number,
        "flag_names": lambda cell: ", ".join(
            str(flag.name).replace("_", " ").lower() for flag in Quality(int(cell))
        ),
    }
    return environment.from_string(str(_asset(__package__, "report.html.j2")))
