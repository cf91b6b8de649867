"""What an extraction met, as counts and as messages."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from groundwave.config.ground import GroundSettings
from groundwave.config.terrain import TerrainSources
from groundwave.terrain import geodesy
from groundwave.terrain.copernicus import CopernicusTiles
from groundwave.terrain.elevation import ElevationModel, local_rasters
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.rasters.tiles import Square, square_keys, square_of, tile_name
from groundwave.terrain.runs import Track
from groundwave.terrain.surface import LOWEST_LAND, Surface, SurfaceReader

_MOST_NAMED = 8
_FALLBACK = "set terrain.missing: interpolate"


@dataclass
class Statistics:
    """Counts of samples."""

    samples: int = 0
    sea: int = 0
    lake: int = 0
    filled: int = 0
    missing: int = 0
    missing_squares: set[int] = field(default_factory=set)
    nearest_missing: tuple[float, float, float, bool] = (np.inf, 0.0, 0.0, False)
    site_height: float = np.nan
    site_is_water: bool = False
    lowest: float = np.inf
    highest: float = -np.inf
    suspects: Counter[str] = field(default_factory=Counter)
    pit: tuple[float, float, float] | None = None
    stand_ins: set[Square] = field(default_factory=set)
    layers: Counter[tuple[str, int]] = field(default_factory=Counter)
    tiles: set[str] = field(default_factory=set)  # the files whose heights were read
    strongest_wind: float = 0.0  # m/s, of a map

    @property
    def land(self) -> int:
        return self.samples - self.sea - self.lake

    @property
    def findings(self) -> dict[str, Any]:
        """The tiles read, and what `coverage.cautions` judges."""
        own = {"strongest_wind": self.strongest_wind, "tiles_read": sorted(self.tiles)}
        return {key: value for key, value in own.items() if value}

    def add(self, track: Track, surface: Surface) -> None:
        track, surface = track.only(track.counted), surface.only(track.counted)
        if not self.samples:
            self.site_height = float(surface.height[0])
            self.site_is_water = bool(surface.sea[0] or surface.lake[0])
        self.samples += track.distance.size
        self.sea += int(surface.sea.sum())
        self.lake += int(surface.lake.sum())
        self.filled += int(surface.filled.sum())
        self.lowest = float(np.fmin.reduce(surface.height, initial=self.lowest))
        self.highest = float(np.fmax.reduce(surface.height, initial=self.highest))
        missing = np.flatnonzero(np.isnan(surface.height))
        if missing.size:
            self.missing += missing.size
            self.missing_squares.update(np.unique(square_keys(*track.at(missing))).tolist())
            at = missing[track.distance[missing].argmin()]
            found = track.distance[at], track.latitude[at], track.longitude[at], surface.too_low[at]
            self.nearest_missing = min(self.nearest_missing, found)

    def take_ground(self, ground: GroundReader) -> None:
        """Move in what the reader has counted, so that it starts afresh."""
        self.layers += ground.take_counts()
        self.strongest_wind = max(self.strongest_wind, ground.strongest_wind)
        ground.strongest_wind = 0.0

    def take_surface(self, surface: SurfaceReader) -> None:
        self.suspects += surface.suspects
        self.pit = self.pit or surface.pit
        surface.suspects, surface.pit = Counter(), None
        self.tiles |= surface.model.take_files()
        for tiles in surface.model.tiles:
            if isinstance(tiles, CopernicusTiles) and tiles.stands_in:
                self.stand_ins.update(tiles.squares())

    def __add__(self, later: "Statistics") -> "Statistics":
        first = self if self.samples else later
        return Statistics(
            samples=self.samples + later.samples,
            sea=self.sea + later.sea,
            lake=self.lake + later.lake,
            filled=self.filled + later.filled,
            missing=self.missing + later.missing,
            missing_squares=self.missing_squares | later.missing_squares,
            nearest_missing=min(self.nearest_missing, later.nearest_missing),
            site_height=first.site_height,
            site_is_water=first.site_is_water,
            lowest=min(self.lowest, later.lowest),
            highest=max(self.highest, later.highest),
            suspects=self.suspects + later.suspects,
            pit=self.pit or later.pit,
            stand_ins=self.stand_ins | later.stand_ins,
            layers=self.layers + later.layers,
            tiles=self.tiles | later.tiles,
            strongest_wind=max(self.strongest_wind, later.strongest_wind),
        )

    def as_plain(self) -> dict[str, Any]:
        """Return the counts in a form that JSON keeps."""
        return vars(self) | {
            "missing_squares": sorted(self.missing_squares),
            "nearest_missing": list(map(float, self.nearest_missing)),
            "pit": self.pit and list(map(float, self.pit)),
            "stand_ins": sorted(self.stand_ins),
            "tiles": sorted(self.tiles),
            "suspects": {name: int(count) for name, count in self.suspects.items()},
            "layers": [[*key, int(count)] for key, count in self.layers.items()],
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Statistics":
        typed: dict[str, Any] = {
            "missing_squares": set(plain["missing_squares"]),
            "nearest_missing": tuple(plain["nearest_missing"]),
            "pit": plain["pit"] and tuple(plain["pit"]),
            "stand_ins": set(map(tuple, plain["stand_ins"])),
            "tiles": set(plain["tiles"]),
            "suspects": Counter(plain["suspects"]),
            "layers": Counter({(what, number): count for what, number, count in plain["layers"]}),
        }
        return cls(**plain | typed)

    def missing_tiles(self) -> str:
        names = [tile_name(square_of(key)) for key in sorted(self.missing_squares)]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"tile{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMED])}{more}"


def missing_land(
    statistics: Statistics,
    site: tuple[float, float],
    sources: TerrainSources,
    model: ElevationModel,
    nearer: str,
) -> str:
    """Say where the nearest land with no height lies. `nearer` is how to keep clear of it."""
    distance, latitude, longitude, too_low = statistics.nearest_missing
    where = f"{geodesy.place(latitude, longitude)}, "
    if distance:
        azimuth = float(geodesy.polar(*site, latitude, longitude)[0])
        where += f"{distance / 1e3:.1f} km from the site on azimuth {azimuth:.0f}°"
    else:
        where += "the site itself"
    if too_low:
        return (
            f"terrain is below {LOWEST_LAND:.0f} m at {where}, and no land is so low; give"
            " coast.lakes if that is a lake's bed, or the source's nodata or unit if it is not"
        )
    problem = f"terrain has no height for land at {where}"
    shorten = f"{nearer}, " if distance else ""
    if model.sample(np.array([latitude]), np.array([longitude])).covered[0]:
        return (
            f"{problem}: the gap in {statistics.missing_tiles()} is too large to fill; list another"
            f" source after this one (such as copernicus-90), {shorten}or {_FALLBACK}"
        )
    local = [source for source in sources.terrain.sources if source.is_local]
    if local and not any(model.used.values()):
        raster = local_rasters(local[0], None)[0]
        middle = raster.position(np.array([raster.width / 2]), np.array([raster.height / 2]))
        return (
            f"{problem} ({statistics.missing_tiles()}): {Path(raster.label).name} lies around"
            f" {geodesy.place(middle[0][0], middle[1][0])}; check the signs of the site's"
            f" coordinates and the source's crs, add the tile, or {_FALLBACK}"
        )
    return (
        f"{problem}: no source covers it; add {statistics.missing_tiles()}"
        f"{' (or copernicus-90)' * (len(local) == len(sources.terrain.sources))} to terrain,"
        f" {shorten}or {_FALLBACK}"
    )


def warnings(statistics: Statistics, sources: TerrainSources) -> list[str]:
    def share(count: int) -> str:
        total = statistics.samples
        return f"{count:,} of {total:,} terrain samples ({percent(count, total)})"

    found = []
    if statistics.filled:
        found.append(f"{share(statistics.filled)} lie in voids, and were filled and flagged")
    if statistics.missing and sources.terrain.missing == "interpolate":
        found.append(
            f"{share(statistics.missing)} are land with no height, in {statistics.missing_tiles()},"
            " and were interpolated along the radial and flagged"
        )
    suspects = statistics.suspects
    if suspects["land offshore"] > suspects["charted sea"] / 4:
        found.append(
            f"{share(suspects['land offshore'])} are above sea level in open sea, and count as"
            " land; if they are sea, check the source's crs or set coast.sharpen: false"
        )
    if suspects["zeros inland"]:
        found.append(
            f"{share(suspects['zeros inland'])} are land at exactly 0 m for over 20 km;"
            " if 0 marks a gap, give the source nodata: 0"
        )
    elif statistics.pit:
        latitude, longitude, floor = statistics.pit
        found.append(
            f"terrain drops sheer to exactly {floor:g} m at {geodesy.place(latitude, longitude)};"
            f" if that marks a gap, give the source nodata: {floor:g}"
        )
    if suspects["sea inland"] > statistics.samples / 100:
        found.append(
            f"{share(suspects['sea inland'])} lie far inland but outside coast.land, and count as"
            " sea; the polygons must hold all the land in range"
        )
    elif suspects["sea on hills"] > statistics.samples / 100:
        found.append(
            f"{share(suspects['sea on hills'])} are high ground outside coast.land, and were"
            " levelled as sea; set coast.sharpen: true if the terrain is finer than the polygons"
        )
    if names := sorted(map(tile_name, statistics.stand_ins)):
        found.append(f"copernicus-30 lacks {', '.join(names)}; copernicus-90 was used there")
    return found + ground_warnings(statistics, sources.ground)


def ground_warnings(statistics: Statistics, ground: GroundSettings) -> list[str]:
    found = []
    for key, source in ground.value_maps().items():
        asked, lacking = (statistics.layers[key, number] for number in (0, 1))
        if lacking > asked / 20:
            found.append(
                f"{key}: {source.path} has no value for {percent(lacking, asked)} of the sea, which"
                f" is taken as {'calm' if key == 'ground.wind' else 'the climate has it'}"
            )
    for number, layer in enumerate(ground.layers):
        left, count, unlikely, contradictions = (
            statistics.layers[what, number]
            for what in ("asked", "given", "unlikely", "contradictions")
        )
        if left and not count:
            found.append(f"the ground layer {layer.path} gives no value within range")
        if count and unlikely > count / 2:
            found.append(
                f"{layer.path} gives most land a conductivity like that of brine or of"
                f" ice; check that its unit is {layer.unit}"
            )
        if count and contradictions > count / 100:
            found.append(
                f"{layer.path} has boundaries that disagree at"
                f" {percent(contradictions, left)} of the land; the western one was used"
            )
    return found


def percent(count: int, total: int) -> str:
    value = 100 * count / max(total, 1)
    return "under 0.1%" if 0 < value < 0.1 else f"{value:.1f}%"
