"""An allocation's tables, its map, and the plot of what may be radiated."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from groundwave.config.transmitters import Transmitter
from groundwave.planning.allocation import Finding
from groundwave.planning.neighbours import Neighbours
from groundwave.planning.night import Permit
from groundwave.products.captions import describe_strength, frequency_label, shortened
from groundwave.products.figures import INK, Picture
from groundwave.products.gis.geography import from_plane, polygonal
from groundwave.products.maps.canvas import Backdrop, canvas_around
from groundwave.products.maps.key import Classes
from groundwave.products.maps.sheet import MapSheet, Overlay
from groundwave.products.patterns import AROUND, pattern_of, polar_sheet
from groundwave.readers.units import format_power

Row = Mapping[str, Any]
COLUMNS = (
    *("neighbour", "folder", "class", "frequency_hz", "distance_km", "station_mv_per_m"),
    *("neighbour_mv_per_m", "clearance_km", "overlap_km2", "most_power_kw", "exempt_km2", "note"),
)
NIGHT_COLUMNS = (
    *("neighbour", "folder", "class", "frequency_hz", "azimuth_deg", "distance_km"),
    *("low_angle_deg", "high_angle_deg", "night_limit_mv_per_m", "permitted_sky_wave_mv_per_m"),
    *("permitted_mv_per_m_at_1km", "radiation_mv_per_m_at_1km", "most_power_kw", "note"),
)
_UNKNOWN = "its directional pattern is unknown"
_METHODS = {
    "terrain": "by the solver, over terrain",
    "equivalent-distance": "by equivalent distance",
}
_MOST_MAPPED = 4  # pairs of contours


def in_order(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda each: (each.most_power, each.clearance))


def rows_by_day(study: Neighbours, findings: Sequence[Finding]) -> Iterator[Row]:
    for each in findings:
        (index, frequency, pair, _), outlines = each.case, each.outlines
        notes = {
            _UNKNOWN: _is_taken_as_omnidirectional(study.sites[index]),
            "too far to matter, so this clearance is only the least": not outlines,
            "a contour runs past its radials": any(own.is_cut for own in outlines),
            "over filled-in terrain": any(own.is_filled for own in outlines),
        }
        sizes = study.distance_to(index) / 1e3, 1e3 * pair.own, 1e3 * pair.theirs
        found = each.clearance / 1e3, each.overlap / 1e6, each.most_power / 1e3, each.exempt / 1e6
        note = "; ".join(text for text, holds in notes.items() if holds)
        cells = *_who(study.sites[index]), frequency, *map(_rounded, (*sizes, *found)), note
        yield dict(zip(COLUMNS, cells, strict=True))


def rows_by_night(study: Neighbours, permits: Sequence[Permit]) -> Iterator[Row]:
    for each in sorted(permits, key=lambda each: (each.most_power, each.permitted)):
        other = study.sites[each.neighbour]
        way = each.azimuth, each.distance / 1e3, *each.angles
        sizes = each.existing, each.sky_wave, each.permitted, each.radiation, each.most_power / 1e3
        note = _UNKNOWN if _is_taken_as_omnidirectional(other) else ""
        cells = *_who(other), each.frequency, *map(_rounded, (*way, *sizes)), note
        yield dict(zip(NIGHT_COLUMNS, cells, strict=True))


def verdict(site: Transmitter, rows: Sequence[Row], when: str, greatest: float) -> str:
    """Name the limiting station, with which the rows start."""
    most = 1e3 * rows[0]["most_power_kw"] if rows else math.inf
    if math.isinf(most):
        tried = format_power(max(greatest, site.power))
        return f"{when}, no neighbour limits {site.name} up to {tried}."
    limit = (
        f"{format_power(float(f'{most:.3g}'))} {site.kind_of_power}" if most else "no power at all"
    )
    outcome = f"its {site.nominal_power} is {'clear' if site.power <= most else 'too much'}"
    return f"{when}, {rows[0]['neighbour']} limits {site.name} to {limit}, so {outcome}."


def limit_rows(study: Neighbours, findings: Sequence[Finding]) -> Iterator[Row]:
    """Yield the greatest field on each azimuth. It is empty where no neighbour sets one."""
    fields = pattern_of(study.own, study.own.frequencies[0], np.arange(360))
    for azimuth, field in enumerate(fields):
        worst = min(findings, key=lambda each: each.permitted[azimuth], default=None)
        most = 1e3 * worst.permitted[azimuth] if worst else math.inf
        is_set = worst and most < 1e6
        yield {
            "azimuth_deg": azimuth,
            "permitted_mv_per_m_at_1km": _rounded(most) if is_set else None,
            "field_mv_per_m_at_1km": _rounded(field),
            "neighbour": study.sites[worst.case.neighbour].name if worst and is_set else None,
        }


def limit_figure(study: Neighbours, limits: Sequence[Row]) -> Picture:
    site = study.own
    figure, axes = polar_sheet(
        f"{shortened(site.name, 34)}: the field permitted by day",
        f"{describe_strength(site)} · mV/m at 1 km · {_METHODS[study.settings.method]}",
    )
    pattern = pattern_of(site, site.frequencies[0], AROUND)
    axes.plot(np.radians(AROUND), pattern, color=INK, lw=1.8, label="Its pattern")
    most = np.array([row["permitted_mv_per_m_at_1km"] for row in (*limits, limits[0])], float)
    least = np.fmin.reduce(most, initial=np.inf)
    top = 1.6 * max(pattern.max(), least if least < 10 * pattern.max() else 0)
    edge, turn = np.fmin(most, top), np.radians(np.arange(361))
    axes.fill_between(turn, edge, top, color="#D55E00", alpha=0.3, lw=0, label="Too much")
    axes.plot(turn, np.where(most < top, most, np.nan), color="#D55E00", lw=1.2)
    axes.set_ylim(0, top)
    figure.legend(loc="lower center", ncols=3, frameon=False, fontsize=8.5)
    return figure


def night_figure(site: Transmitter, night: Sequence[Row]) -> Picture:
    """Plot each limit beside what is radiated toward it, both at that path's own elevation."""
    figure, axes = polar_sheet(
        f"{shortened(site.name, 34)}: the field permitted by night",
        f"{describe_strength(site)} · mV/m at 1 km, at each sky wave's elevation",
    )
    pattern = pattern_of(site, site.frequencies[0], AROUND)
    axes.plot(np.radians(AROUND), pattern, color="#999999", lw=1.2, label="Along the ground")
    keys = "azimuth_deg", "permitted_mv_per_m_at_1km", "radiation_mv_per_m_at_1km"
    toward, most, radiated = np.reshape([[row[key] for key in keys] for row in night], (-1, 3)).T
    axes.plot(np.radians(toward), radiated, "x", color=INK, ms=5, label="Radiated upward")
    for which, colour, label in (
        (radiated <= most, "#0072B2", "Limit, met"),
        (radiated > most, "#D55E00", "Limit, broken"),
    ):
        axes.plot(np.radians(toward[which]), most[which], "o", color=colour, ms=4, label=label)
    axes.set_ylim(0, 1.6 * max(pattern.max(), radiated.max(initial=0)))
    figure.legend(loc="lower center", ncols=4, frameon=False, fontsize=8.5)
    return figure


def contours_of(study: Neighbours, findings: Sequence[Finding]) -> dict[tuple[int, float], Any]:
    """Return each contour in degrees, by its station's place and its level in V/m."""
    planes = {
        (index, level): outline.polygon
        for each in findings
        for index, level, outline in zip(
            (study.station, each.case.neighbour), each.case.pair, each.outlines, strict=False
        )
    }
    return {key: from_plane(polygonal(each), *study.own.place) for key, each in planes.items()}


def write_contours(path: Path, study: Neighbours, findings: Sequence[Finding]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"name": _label(study, *key), "transmitter": study.sites[key[0]].name}
            | {"level_mv_per_m": _rounded(1e3 * key[1])},
            "geometry": shape.__geo_interface__,
        }
        for key, shape in contours_of(study, findings).items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def allocation_map(study: Neighbours, findings: Sequence[Finding], backdrop: Backdrop) -> Picture:
    """Draw the pairs that limit the most, and every pair that overlaps."""
    drawn = [each for each in findings if each.outlines]
    drawn = [each for n, each in enumerate(drawn) if n < _MOST_MAPPED or each.overlap]
    shapes, site = contours_of(study, drawn), study.own
    east, north = np.vstack([[site.place[::-1]], shapely.get_coordinates(list(shapes.values()))]).T
    canvas = canvas_around(north, east, 1.04)
    latitudes, longitudes = canvas.positions
    longitudes = (longitudes + canvas.longitude + 180) % 360 - 180
    overlap = np.full(latitudes.shape, np.nan, np.float32)
    for index, _, pair, _ in (each.case for each in drawn if each.clearance < 0):
        both = shapes[study.station, pair.own].intersection(shapes[index, pair.theirs])
        overlap[shapely.contains_xy(both, longitudes, latitudes)] = 0
    # A contour has one line for each level, which a neighbour's shares.
    lines: dict[str, list[Any]] = {}
    for (_, level), shape in sorted(shapes.items(), key=lambda item: item[0][1]):
        lines.setdefault(f"{1e3 * level:.4g} mV/m", []).append(shape)
    overlay = Overlay(
        overlap,
        Classes("", np.array([[230, 110, 60]], np.uint8), ["Overlap"]),
        f"{shortened(site.name, 34)} at {frequency_label(site.frequencies[0])}: allocation",
        f"{describe_strength(site)} · by day · {_METHODS[study.settings.method]}",
        blank="No overlap",
        shapes=lines,
    )
    shown = [
        study.sites[index] for index in dict.fromkeys([study.station, *(k[0] for k in shapes)])
    ]
    return MapSheet(canvas, backdrop, shown).draw(overlay)


def _label(study: Neighbours, index: int, level: float) -> str:
    return f"{study.sites[index].name}, {1e3 * level:.4g} mV/m"


def _is_taken_as_omnidirectional(site: Transmitter) -> bool:
    return site.directional and not site.antenna.is_directional


def _who(site: Transmitter) -> tuple[str, str, str]:
    return site.name, site.folder, site.class_


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
