"""report.html: one file that holds its data, its scripts and its plotting library."""

import base64
import io
import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import xarray as xr
from markupsafe import Markup
from PIL import Image

from groundwave import __version__
from groundwave._atomic import atomic_path
from groundwave.config.products import ReportSettings
from groundwave.config.service import Service
from groundwave.config.siting import SitingSettings
from groundwave.config.transmitters import Transmitter
from groundwave.paths.store import Profiles
from groundwave.products import names, radial_style
from groundwave.products.captions import (
    describe_reception,
    frequency_label,
)
from groundwave.products.maps import image as map_image
from groundwave.products.netcdf import open_netcdf
from groundwave.products.provenance import antenna_of, solver_of
from groundwave.products.report import inputs, plans, summary, views
from groundwave.products.report.layers import css_colour
from groundwave.products.report.payload import Packer
from groundwave.products.report.places import places_of
from groundwave.products.report.tables import Column, Results, Tables, tabulated
from groundwave.solver.quality import Quality
from groundwave.terrain.places import CREDIT
from groundwave.variables import FIELD_STRENGTH, HEADLINES

_TOWNS_NAMED, _MOST_PATTERNS = 40, 12
_POINTS_READ_AT_ONCE = 4_000_000
_SCRIPTS = (
    *("data", "geodesy", "geography", "key", "picture", "gestures", "profile"),
    *("typed", "find", "readout", "paper", "main"),
)
# Those that answer a study's question. A view opens on the first that it has.
_ANSWERS = (
    *("position_accuracy_differential", "position_accuracy", "availability", "echo_to_noise"),
    *("protection_margin_night", "protection_margin"),
)
# The most serious first: the map of flags shows the first that a point has.
_FLAGS = {
    Quality.DEEP_SHADOW: ("Deep shadow", "#606060", "too weak to compute; no value is shown"),
    Quality.NODE_LIMIT: ("Node limit", "#CC79A7", "the solver stopped refining at its cap"),
    Quality.TOLERANCE_NOT_MET: ("Tolerance not met", "#D55E00", "see the error estimate"),
    Quality.STEEP_SLOPE: ("Steep slope", "#E69F00", "steeper than the model is made for"),
    Quality.NEAR_ANTENNA: ("Near the antenna", "#0072B2", "the induction field is left out"),
    Quality.FILLED_TERRAIN: ("Filled terrain", "#009E73", "the elevation was not measured"),
}
_FADED = {
    Quality.SCATTERING_FADED: ("Scattering faded", "#56B4E9", "hills are taken as ridges here")
}


class Chapter(NamedTuple):
    """One transmitter's part of the page."""

    view: views.View
    flagged: list[dict[str, str]]  # rows, with the percentage of the area that has each flag
    inputs: dict[str, str]  # fingerprints, by the file's name


class Remarks(NamedTuple):
    """What the run has to say."""

    answers: Sequence[str]
    failures: Sequence[str]
    warnings: Sequence[str]
    scenarios: Mapping[str, str]  # what each changes, in words


def labels_of(sites: Sequence[Transmitter]) -> dict[str, str]:
    """Return each transmitter's name by its folder, which is added where names repeat."""
    uses = Counter(each.name for each in sites)
    return {t.folder: f"{t.name} ({t.folder})" if uses[t.name] > 1 else t.name for t in sites}


class Report:
    """This makes each transmitter's section, in any process, and then the page from them all."""

    def __init__(
        self, sources: views.Sources, with_radials: Sequence[str], study: Mapping[str, Any]
    ) -> None:
        """`with_radials` are folders, and `study` is resolved."""
        self._sources, self._study, self._service = sources, study, Service.of(study)
        self._own = [each for each in sources.sites if each.folder in with_radials]
        signals = sum(len(each.frequencies) for each in self._own)
        self._packer = Packer(signals, solver_of(study), self._service, sources)
        chosen = study["products"]["report"]
        self._settings = ReportSettings.model_validate(
            chosen if isinstance(chosen, Mapping) else {}
        )

    @property
    def _flags(self) -> dict[Quality, tuple[str, str, str]]:
        *others, last = _FLAGS.items()  # the page's script finds filled terrain last
        return dict([*others, *(_FADED.items() if antenna_of(self._study) else ()), last])

    def _conditions(self) -> str:
        usual = f"{self._sources.backdrop.ground} · {describe_reception(solver_of(self._study))}"
        if antenna := antenna_of(self._study):
            return f"{usual} · receivers and the area have hills in 3-D, for a {antenna}"
        return usual

    def section(self, site: Transmitter, radials: xr.Dataset, profiles: Profiles) -> Chapter:
        flagged = [
            {
                "transmitter": self._sources.labels[site.folder],
                "frequency": frequency_label(frequency),
            }
            | {
                flag.name or "": _share(each)
                for flag, each in zip(_FLAGS, _flagged_shares(quality), strict=True)
            }
            for frequency, quality in zip(site.frequencies, radials.quality, strict=True)
        ]
        return Chapter(self._packer.pack(site, radials, profiles), flagged, _inputs(radials))

    def write(self, path: Path, sections: Sequence[Chapter], remarks: Remarks) -> None:
        sources, parts = self._sources, self._sources.parts
        results = Results(parts, sources.labels, self._settings.distance_unit)
        files = {name: value for each in sections for name, value in each.inputs.items()}
        for name in parts.keys() & {names.AREA, names.RECEIVER_DATASET, names.SITING}:
            with open_netcdf(parts[name]) as dataset:
                files |= _inputs(dataset)
        shown = list(filter(None, self._views(sections)))
        patterns = [f"{each.folder}/{names.PATTERN_FIGURE}" for each in sources.sites]
        used = inputs.in_use(self._study)
        page = _template().render(
            version=__version__,
            title=self._settings.title or self._title(),
            byline=list(filter(None, (self._settings.author, self._settings.date))),
            conditions=self._conditions(),
            answers=[*remarks.answers, *summary.answers_of(results)],
            reaches=list(summary.reaches_of(results)),
            caveats=summary.caveats_of(remarks.warnings),
            remarks=remarks,
            results=results,
            towns=_towns_by_contour(results.of_each(names.CONTOUR_TOWNS)),
            service_notes=[each.note(self._service) for _, each in self._service if each],
            has_scattering=bool(antenna_of(self._study)),
            has_sky_wave=bool(self._service.skywave),
            pictures=lambda *own: [_embedded_picture(parts[name]) for name in own if name in parts],
            patterns=[name for name in patterns if name in parts][:_MOST_PATTERNS],
            names=names,
            flags=self._flags.values(),
            flagged=_flagged(sections),
            stations=inputs.stations(sources),
            settings=inputs.settings(used),
            files=inputs.files(files),
            study=inputs.every_setting(used),
            credits=[*sources.backdrop.credits, CREDIT],
            shared=self._shared(shown, results) if shown else {},
            views=shown,
            has_profile=bool(sections),
            css=_asset(__package__, "report.css"),
            scripts=[
                *([_asset("plotly", "package_data/plotly.min.js")] if sections else ()),
                *(
                    _asset(__package__, f"{name}.js")
                    for name in ("page", *(_SCRIPTS if shown else ()))
                ),
            ],
        )
        with atomic_path(path) as partial:
            partial.write_text(page, encoding="utf-8")

    def _views(self, sections: Sequence[Chapter]) -> Iterable[views.View | None]:
        sources, parts = self._sources, self._sources.parts
        if names.SITING in parts:
            yield plans.siting_view(sources, SitingSettings.model_validate(self._study["siting"]))
        if names.ALLOCATION_CONTOURS in parts:
            yield plans.allocation_view(sources)
        if names.AREA in parts:
            yield views.area_view(sources, self._service)
        yield from (each.view for each in sections)
        if names.NETWORK in parts:
            yield views.network_view(sources)

    def _title(self) -> str:
        study, every = self._study, self._sources.sites
        if plan := study.get("siting") or study.get("allocation"):
            return f"A plan for {plan.get('transmitter') or plan['station']}"
        sites, what = self._own or every, "Ground-wave coverage of"
        if self._service.positioning:
            sites, what = self._service.positioning.stations_among(every), "Positions from"
        *first, last = (each.name for each in sites)
        if len(first) > 3:
            return f"{what} {first[0]} and {len(first):,} other stations"
        return f"{what} {', '.join(first)} and {last}" if first else f"{what} {last}"

    def _first_view(self, shown: Sequence[views.View], results: Results) -> int:
        """Open on an overlap that is too great, or on a network that is all the question."""
        service = self._service
        if any(row["clear"] == "false" for row in results.read(names.ALLOCATION)):
            return next((n for n, each in enumerate(shown) if "overlap" in each["layers"]), 0)
        is_plain = not (service.interference or service.radar) and "azimuths" in shown[0]
        is_plain &= self._sources.mapped[0] == FIELD_STRENGTH.name
        return len(shown) - 1 if is_plain and names.NETWORK in self._sources.parts else 0

    def _shared(self, shown: Sequence[views.View], results: Results) -> dict[str, Any]:
        """Return what the scripts need before they unpack any view."""
        marks, receivers = places_of(self._sources, shown)
        return {
            "views": [{key: view[key] for key in ("label", "centre", "radius")} for view in shown],
            "marks": marks,
            "receivers": receivers,
            "firstView": self._first_view(shown, results),
            "firstLayers": [*_ANSWERS, *self._sources.mapped],
            "leading": [
                FIELD_STRENGTH.name,
                *_ANSWERS,
                *(v.name for v in HEADLINES),
                "model_error",
            ],
            "unit": results.unit,
            "perKm": results.per_km,
            "credits": [*self._sources.backdrop.credits, CREDIT],
            "flags": [
                {"mask": int(flag), "name": name, "color": colour}
                for flag, (name, colour, _) in self._flags.items()
            ],
            "shadowMask": int(Quality.DEEP_SHADOW),
            "beyondMask": int(Quality.BEYOND_RANGE),
            "colors": {
                name: css_colour(getattr(map_image, name.upper()))
                for name in ("shadow", "land", "water", "lining")
            },
            "lining": [map_image.LINING_PERIOD, map_image.LINING_OPACITY, map_image.PALE],
            "curves": radial_style.CURVES,
            "bandName": radial_style.BAND,
            "boundsName": radial_style.BOUNDS,
            "fills": radial_style.FILLS,
            "nearestOnScale": radial_style.NEAREST_ON_SCALE,
        }


def _flagged(sections: Sequence[Chapter]) -> Tables:
    keys = Column("Transmitter", "transmitter"), Column("Frequency", "frequency")
    values = [Column(name, flag.name or "", str, True) for flag, (name, *_) in _FLAGS.items()]
    return tabulated([row for each in sections for row in each.flagged], keys, values)


def _share(percent: float) -> str:
    return "0" if not percent else "< 0.1" if percent < 0.1 else f"{percent:.1f}"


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


def _inputs(dataset: xr.Dataset) -> dict[str, str]:
    return dict(json.loads(dataset.attrs.get("input_fingerprints", "{}")))


def _embedded_picture(path: Path) -> str:
    """A plot has few colours, so a palette keeps it both small and sharp."""
    buffer = io.BytesIO()
    with Image.open(path) as image:
        image.quantize(128, Image.Quantize.FASTOCTREE).save(buffer, format="PNG")
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _asset(package: str, name: str) -> Markup:
    return Markup(resources.files(package).joinpath(name).read_text(encoding="utf-8"))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":")
    }  # and keys in their order
    return environment.from_string(str(_asset(__package__, "report.html.j2")))


def _towns_by_contour(rows: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """Return a list of the largest towns in each contour, from contour_towns.csv."""
    towns: dict[str, list[str]] = {}
    for row in rows:
        name = f"{row['town']} (not served)" if row["served"] == "false" else row["town"]
        signal = f"{row['transmitter']} at {frequency_label(float(row['frequency_hz']))}"
        towns.setdefault(f"{signal}, {row['contour']}", []).append(name)
    for own in towns.values():
        if (more := len(own) - _TOWNS_NAMED) > 0:
            own[_TOWNS_NAMED:] = [f"and {more:,} more"]
    return {key: ", ".join(own) for key, own in towns.items()}
