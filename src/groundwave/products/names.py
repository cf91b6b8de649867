"""How products' files and levels are named. Light enough for a run with nothing to do."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from groundwave.config.receivers import Receiver
from groundwave.config.schedules import shared_frequencies
from groundwave.config.study import Config
from groundwave.config.transmitters import Transmitter
from groundwave.readers.units import format_frequency
from groundwave.variables import VARIABLES

WORK = ".work"
LOGS = "logs"
JOB_LOGS = f"{LOGS}/steps"
SET_ASIDE = "set-aside."  # and then a time. No transmitter's folder has a dot.
RADIALS = "radials.nc"
COVERAGE = "coverage.nc"
CONTOUR_POLYGONS = "contours.geojson"
CONTOUR_KMZ = "contours.kmz"
CONTOUR_DISTANCES = "contour_distances.csv"
CONTOUR_AREAS = "contour_areas.csv"
CONTOUR_FILES = (CONTOUR_POLYGONS, CONTOUR_KMZ, CONTOUR_DISTANCES, CONTOUR_AREAS)
CONTOUR_TOWNS = "contour_towns.csv"
INTERFERENCE_GRID = "interference.nc"
MARGINS = ("protection_margin", "protection_margin_night")
NIGHT_LIMIT = "night_limit.csv"
NIGHT_FILES = (NIGHT_LIMIT, *(f"night_{name}" for name in CONTOUR_FILES if name != CONTOUR_KMZ))
PATTERN_FILES = PATTERN_TABLE, PATTERN_FIGURE = "pattern.csv", "pattern.png"
POSITION_SHARES = "position_shares.csv"
COMPARISON = "comparison.nc"
RECEIVER_TABLE = "receivers.csv"
RECEIVER_DATASET = "receivers.nc"
RESIDUALS = "receiver_residuals.csv"
RESIDUAL_FIGURE = "receiver_residuals.png"
AREA = "area.nc"
NETWORK = "network.nc"
NETWORK_MAPS = {
    "best_server": "network_best_server.png",
    "best_field_strength": "network_best_field_strength.png",
    "server_count": "network_server_count.png",
}
INTERFERENCE = "network_signal_to_interference"
SERIES, SERIES_TABLE, SERIES_FIGURE = "series.nc", "series.csv", "series.png"
AREA_SERIES, AREA_SERIES_FIGURE = "area_series.nc", "area_series.png"
SITING, SITING_TABLE, SITING_MAP = "siting.nc", "siting.csv", "siting.png"
ALLOCATION, ALLOCATION_NIGHT = "allocation.csv", "allocation_night.csv"
ALLOCATION_LIMITS, ALLOCATION_CONTOURS = "allocation_limits.csv", "allocation_contours.geojson"
ALLOCATION_MAP, ALLOCATION_PATTERN = "allocation.png", "allocation_pattern.png"
ALLOCATION_NIGHT_PATTERN = "allocation_night_pattern.png"
CHANGES = "changes.csv"
REPORT = "report.html"
# The stem of a coverage map or GeoTIFF.
LAYER_REGEX = r"(?!difference_|area_|protection_)[a-z_]+_[\d.]+[kM]Hz"


def results(
    config: Config, receivers: Sequence[Receiver], base: Config | None = None
) -> Iterator[str]:
    """Yield the name, within the output folder, of each file that a configuration asks for.

    A scenario's has a `base`.
    """
    products = config.products
    maps, geotiffs = config.variables_for("maps"), config.variables_for("geotiff")
    files = [RADIALS, COVERAGE]
    files += [CONTOUR_TOWNS] if config.population else []
    traced = list(config.contour_levels)
    suffixes = [suffix for suffix, asked in ((".png", maps), (".tif", geotiffs)) if asked]
    if products.comparison:
        files.append(COMPARISON)
        maps.append("difference")
        geotiffs += ["difference"] if geotiffs else []
    for site in config.with_radials:
        contours = [name for each in site.own_variables(traced) for name in contour_files(each)]
        sheets = _sheets(maps, site, ".png") + _sheets(geotiffs, site, ".tif")
        yield from (f"{site.folder}/{name}" for name in files + contours + sheets)
    by_night = config.wanted_by_night
    for site in config.wanted:
        margins, more = (MARGINS, NIGHT_FILES) if site in by_night else (MARGINS[:1], ())
        sheets = [name for s in suffixes for name in _sheets(margins, site, s)]
        yield from (f"{site.folder}/{name}" for name in (INTERFERENCE_GRID, *sheets, *more))
    for site in (each for each in config.transmitters if each.antenna.is_directional):
        yield f"{site.folder}/{PATTERN_TABLE}"
        yield from [f"{site.folder}/{PATTERN_FIGURE}"] if products.maps or products.report else []
    if config.positioning and config.positioning.limit:
        yield POSITION_SHARES
    yield from (f"area_{name}{suffix}" for name in config.joint_variables for suffix in suffixes)
    if config.area:
        yield AREA
        for site in config.solved:
            sheets = _sheets(config.variables_for("maps"), site, ".png")
            sheets += _sheets(config.variables_for("geotiff"), site, ".tif")
            yield from (f"{site.folder}/area_{name}" for name in sheets)
    if receivers:
        yield from (RECEIVER_TABLE, RECEIVER_DATASET)
    if any(each.measured for each in receivers):
        yield RESIDUALS
        yield from [RESIDUAL_FIGURE] if products.maps or products.report else []
    if products.network and len(config.with_radials) > 1:
        yield NETWORK
        if products.maps:
            yield from NETWORK_MAPS.values()
            yield from _layer_files([INTERFERENCE], shared_frequencies(config.with_radials), ".png")
    suffixes = [".nc", *([".png"] if products.maps or products.report else [])]
    if config.weather and receivers:
        yield from (f"series{suffix}" for suffix in (*suffixes, ".csv"))
    if config.weather and config.area:
        yield from (f"area_series{suffix}" for suffix in suffixes)
    has_figures = len(suffixes) > 1
    if config.siting:
        yield from (SITING, SITING_TABLE, *([SITING_MAP] if has_figures else ()))
    if config.allocation:
        day, night = config.allocation.rows_of(config.transmitters)
        yield ALLOCATION
        if day is not None:
            yield from (ALLOCATION_LIMITS, ALLOCATION_CONTOURS)
            yield from [ALLOCATION_MAP, ALLOCATION_PATTERN] if has_figures else []
        if night is not None and config.skywave:
            yield from (ALLOCATION_NIGHT, *([ALLOCATION_NIGHT_PATTERN] if has_figures else ()))
    if config.scenarios:
        yield CHANGES
    if base:
        yield from (each.file for each in change_sheets(base, config))
    if products.report:
        yield REPORT


class ChangeSheet(NamedTuple):
    """A map of what a scenario changes."""

    kind: Literal["contour", "coverage", "area"]  # what is gained and lost, or the change on a grid
    variable: str
    folder: str = ""  # none for a joint variable
    frequency: float = 0.0

    @property
    def file(self) -> str:
        own = layer_file(self.variable, self.frequency, "") if self.folder else self.variable
        return "_".join(filter(None, ("change", self.folder, self.kind, own))) + ".png"


def shared_levels(base: Config, own: Config) -> dict[str, list[float]]:
    """Return the contours that both a scenario and its base have."""
    others = own.contour_levels
    both = {
        n: [v for v in each if v in others.get(n, ())] for n, each in base.contour_levels.items()
    }
    return {name: levels for name, levels in both.items() if levels}


def change_sheets(base: Config, own: Config) -> Iterator[ChangeSheet]:
    """Yield the maps for those signals and variables that a scenario can have changed."""
    before, after = ({s.folder: s for s in each.solved} for each in (base, own))
    is_moved = (base.ground, base.solver) != (own.ground, own.solver)
    mapped = [name for name in base.variables_for("maps") if name in own.variables_for("maps")]
    traced = shared_levels(base, own) if mapped else {}
    for folder, site in (before | after).items():
        old, new = before.get(folder), after.get(folder)
        is_changed = is_moved or old != new
        ranges = [bool(s and c.range_of(s)) for s, c in ((old, base), (new, own))]

        def differs(name: str, is_changed: bool = is_changed, site: Transmitter = site) -> bool:
            is_served_anew = bool(VARIABLES[name].section) and base.service != own.service
            return (is_changed or is_served_anew) and site.is_on(VARIABLES[name].period)

        for frequency in sorted({*site.frequencies, *(old.frequencies if old else ())}):
            if any(ranges):
                yield from (
                    ChangeSheet("contour", n, folder, frequency) for n in traced if differs(n)
                )
            if old and new and frequency in old.frequencies and frequency in new.frequencies:
                for name in filter(differs, mapped):
                    yield from (
                        [ChangeSheet("coverage", name, folder, frequency)] if all(ranges) else []
                    )
                    yield from [ChangeSheet("area", name, folder, frequency)] if base.area else []
    joint = (name for name in base.joint_variables if mapped and name in own.joint_variables)
    yield from (ChangeSheet("area", n) for n in joint if not VARIABLES[n].holds_stations)


def contour_files(variable: str) -> list[str]:
    """Return the names of a variable's polygons, KMZ, distances and areas."""
    prefix = f"{variable}_" if VARIABLES[variable].section else ""
    return [prefix + name for name in CONTOUR_FILES]


def _sheets(variables: Sequence[str], site: Transmitter, suffix: str) -> list[str]:
    return _layer_files(site.own_variables(variables), site.frequencies, suffix)


def _layer_files(variables: Sequence[str], frequencies: Sequence[float], suffix: str) -> list[str]:
    return [layer_file(name, frequency, suffix) for name in variables for frequency in frequencies]


def layer_file(variable: str, frequency: float, suffix: str) -> str:
    """Return a name such as field_strength_266kHz.png."""
    return f"{variable}_{format_frequency(frequency).replace(' ', '')}{suffix}"
