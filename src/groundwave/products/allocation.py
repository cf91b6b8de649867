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
from groundwave.products.captions import describe_strength, frequency_label, power_label, shortened
from groundwave.products.figures import INK, Picture
from groundwave.products.gis.geography import from_plane, polygonal
from groundwave.products.maps.canvas import Backdrop, canvas_around
from groundwave.products.maps.key import Classes
from groundwave.products.maps.sheet import MapSheet, Overlay
from groundwave.products.patterns import AROUND, pattern_of, polar_sheet
from groundwave.products.scales import round_up
from groundwave.readers.units import format_power

Row = Mapping[str, Any]
_COLUMNS = (
    *("neighbour", "folder", "class", "frequency_hz", "distance_km", "station_mv_per_m"),
    *("neighbour_mv_per_m", "clearance_km", "overlap_km2", "most_power_kw", "exempt_km2", "note"),
)
_NIGHT_COLUMNS = (
    *("neighbour", "folder", "class", "frequency_hz", "azimuth_deg", "distance_km"),
    *("low_angle_deg", "high_angle_deg", "night_limit_mv_per_m", "permitted_sky_wave_mv_per_m"),
    *("permitted_mv_per_m_at_1km", "radiation_mv_per_m_at_1km", "most_power_kw", "note"),
)
_UNKNOWN = "its directional pattern is unknown"
_METHODS = {
    "terrain": "by the solver, over terrain",
    "equivalent-distance": "by equivalent distance",
}
_PRESENT = "The present contours"
_MOST_MAPPED = 4  # pairs of contours


def columns_by_day(study: Neighbours) -> tuple[str, ...]:
    more = "present_clearance_km", "present_overlap_km2"
    return *_COLUMNS, "clear", *(more if study.settings.present else ())


def columns_by_night(study: Neighbours) -> tuple[str, ...]:
    more = ("present_sky_wave_mv_per_m",) if study.settings.present else ()
    return *_NIGHT_COLUMNS, "clear", *more


def rows_by_day(study: Neighbours, findings: Sequence[Finding]) -> Iterator[Row]:
    for each in findings:
        (index, frequency, pair, _), new, old = each.case, each.proposed, each.present
        outlines = [new.outline, each.theirs] if new and each.theirs else []
        is_clear = study.own.power <= each.most_power
        notes = {
            _UNKNOWN: _is_taken_as_omnidirectional(study.sites[index]),
            "too far to matter, so this clearance is only the least": not outlines,
            "a contour runs past its radials": any(own.is_cut for own in outlines),
            "over filled-in terrain": any(own.is_filled for own in outlines),
            "the present overlap may stay": is_clear
            and old
            and new
            and old.counted
            and new.counted,
        }
        counted, exempt = (new.counted, new.exempt) if new else (0.0, 0.0)
        sizes = study.distance_to(index) / 1e3, 1e3 * pair.own, 1e3 * pair.theirs
        found = each.clearance / 1e3, counted / 1e6, each.most_power / 1e3, exempt / 1e6
        note = "; ".join(text for text, holds in notes.items() if holds)
        before = (old.clearance / 1e3, old.counted / 1e6) if old else (math.nan, 0.0)
        cells = (
            *_who(study.sites[index]),
            frequency,
            *map(_rounded, (*sizes, *found)),
            note,
            is_clear,
        )
        yield dict(zip(columns_by_day(study), (*cells, *map(_rounded, before)), strict=False))


def rows_by_night(study: Neighbours, permits: Sequence[Permit]) -> Iterator[Row]:
    assert study.at_night
    for each in permits:
        other, is_clear = study.sites[each.neighbour], study.at_night.power <= each.most_power
        way = each.azimuth, each.distance / 1e3, *each.angles
        sizes = each.existing, each.sky_wave, each.permitted, each.radiation, each.most_power / 1e3
        note = _UNKNOWN if _is_taken_as_omnidirectional(other) else ""
        cells = *_who(other), each.frequency, *map(_rounded, (*way, *sizes)), note, is_clear
        yield dict(zip(columns_by_night(study), (*cells, _rounded(each.present)), strict=False))


def verdict(site: Transmitter, rows: Sequence[Row], when: str, greatest: float) -> str:
    """Name the limiting station, with which the rows start."""
    most = 1e3 * rows[0]["most_power_kw"] if rows else math.inf
    if math.isinf(most):
        tried = format_power(max(greatest, site.power))
        return f"{when}, no neighbour limits {site.name} up to {tried}."
    limit = f"{power_label(most)} {site.kind_of_power}" if most else "no power at all"
    outcome = f"its {site.nominal_power} is {'clear' if rows[0]['clear'] else 'too much'}"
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
    if present := study.present["day"]:
        before = pattern_of(present, present.frequencies[0], AROUND)
        axes.plot(np.radians(AROUND), before, color="#0072B2", lw=1.2, ls="--", label="At present")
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
        f"{describe_strength(site)} · mV/m at 1 km, at each sky wave's elevation · root scale",
    )
    # The limits lie in the nulls, which an even scale would crowd into the middle.
    pattern = np.sqrt(pattern_of(site, site.frequencies[0], AROUND))
    axes.plot(np.radians(AROUND), pattern, color="#999999", lw=1.2, label="Along the ground")
    keys = "azimuth_deg", "permitted_mv_per_m_at_1km", "radiation_mv_per_m_at_1km"
    toward, *fields = np.reshape([[row[key] for key in keys] for row in night], (-1, 3)).T
    most, radiated = np.sqrt(fields)
    axes.plot(np.radians(toward), radiated, "x", color=INK, ms=7, label="Radiated upward")
    for which, colour, label in (
        (radiated <= most, "#0072B2", "Limit, met"),
        (radiated > most, "#D55E00", "Limit, broken"),
    ):
        axes.plot(np.radians(toward[which]), most[which], "o", color=colour, ms=4, label=label)
    top = 1.2 * max(pattern.max(), radiated.max(initial=0))
    rings = np.array(
        [round_up((top * share) ** 2, (1, 2, 5, 10)) for share in (0.1, 0.25, 0.4, 0.63)]
    )
    axes.set_yticks(np.sqrt(rings), [f"{each:g}" for each in rings])
    axes.set_ylim(0, top)
    figure.legend(loc="lower center", ncols=4, frameon=False, fontsize=8.5)
    return figure


def contours_of(study: Neighbours, findings: Sequence[Finding]) -> dict[tuple[int, float], Any]:
    """Return each contour in degrees, by its station's place and its level in V/m."""
    planes, present = {}, study.present_rows[0]
    for each in findings:
        if each.proposed and each.theirs:
            planes[study.station, each.case.pair.own] = each.proposed.outline.polygon
            planes[each.case.neighbour, each.case.pair.theirs] = each.theirs.polygon
        if each.present and present is not None:
            planes[present, each.case.pair.own] = each.present.outline.polygon
    return {key: from_plane(polygonal(each), *study.own.place) for key, each in planes.items()}


def write_contours(path: Path, study: Neighbours, findings: Sequence[Finding]) -> None:
    roles = {study.present_rows[0]: "present", study.station: "station"}
    features = [
        {
            "type": "Feature",
            "properties": {"name": _label(study, *key), "transmitter": study.sites[key[0]].name}
            | {"level_mv_per_m": _rounded(1e3 * key[1]), "folder": study.sites[key[0]].folder}
            | {"role": roles.get(key[0], "neighbour")},
            "geometry": shape.__geo_interface__,
        }
        for key, shape in contours_of(study, findings).items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def allocation_map(study: Neighbours, findings: Sequence[Finding], backdrop: Backdrop) -> Picture:
    """Draw the pairs that limit the most, and every pair that overlaps."""
    drawn = [each for each in findings if each.proposed]
    overlaps = [bool(each.proposed and each.proposed.counted) for each in drawn]
    drawn = [each for n, each in enumerate(drawn) if n < _MOST_MAPPED or overlaps[n]]
    shapes, site = contours_of(study, drawn), study.own
    east, north = np.vstack([[site.place[::-1]], shapely.get_coordinates(list(shapes.values()))]).T
    canvas = backdrop.framed(canvas_around(north, east, 1.04))
    overlap = np.full((canvas.size, canvas.size), np.nan, np.float32)
    for fate, own in enumerate((study.station, study.present_rows[0])):
        for index, _, pair, _ in (each.case for each in drawn if each.clearance < 0):
            if own is not None and (own, pair.own) in shapes:
                both = shapes[study.station, pair.own].intersection(shapes[index, pair.theirs])
                overlap[canvas.inside(both.intersection(shapes[own, pair.own]))] = fate
    # A contour has one line for each level, which a neighbour's shares.
    lines: dict[str, list[Any]] = {}
    for (index, level), shape in sorted(shapes.items(), key=lambda item: item[0][1]):
        label = _PRESENT if index == study.present_rows[0] else f"{1e3 * level:.4g} mV/m"
        lines.setdefault(label, []).append(shape)
    overlay = Overlay(
        overlap,
        overlap_classes(bool(study.settings.present)),
        f"{shortened(site.name, 34)} at {frequency_label(site.frequencies[0])}: allocation",
        f"{describe_strength(site)} · by day · {_METHODS[study.settings.method]}",
        blank="No overlap",
        shapes={label: own for label, own in lines.items() if label != _PRESENT},
        former={_PRESENT: lines[_PRESENT]} if _PRESENT in lines else {},
    )
    others = (each.case.neighbour for each in drawn)
    shown = [study.sites[index] for index in dict.fromkeys([study.station, *others])]
    return MapSheet(canvas, backdrop, shown).draw(overlay)


def overlap_classes(has_present: bool) -> Classes:
    fates = ["New overlap", "Overlap now"] if has_present else ["Overlap"]
    return Classes("", np.array([[230, 110, 60], [240, 205, 120]], np.uint8)[: len(fates)], fates)


def _label(study: Neighbours, index: int, level: float) -> str:
    return f"{study.sites[index].name}, {1e3 * level:.4g} mV/m"


def _is_taken_as_omnidirectional(site: Transmitter) -> bool:
    return site.directional and not site.antenna.is_directional


def _who(site: Transmitter) -> tuple[str, str, str]:
    return site.name, site.folder, site.class_


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
