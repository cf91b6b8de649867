"""How products' files and levels are named. Light enough for a run with nothing to do."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from groundwave.config.receivers import Receiver, Route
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
PATTERN_TABLE, PATTERN_FIGURE = "pattern.csv", "pattern.png"
POSITION_SHARES = "position_shares.csv"
COMPARISON = "comparison.nc"
RECEIVER_TABLE = "receivers.csv"
RECEIVER_DATASET = "receivers.nc"
RESIDUALS = "receiver_residuals.csv"
RESIDUAL_FIGURE = "receiver_residuals.png"
ROUTE_FIGURE = "route.png"
HOURS_TABLE, HOURS_FIGURE = "availability_hours.csv", "availability_hours.png"
REFERENCE_TABLE, REFERENCE_FIGURE = "reference_stations.csv", "reference_distance.png"
AREA = "area.nc"
ASF_GRID = "area_asf.csv"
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
ALLOCATION_CHANGE, ALLOCATION_CHANGE_MAP = "allocation_change.csv", "allocation_change.png"
ALLOCATION_COMMUNITY = "allocation_community.csv"
DESIGN, DESIGN_TOWERS, DESIGN_SUMMARY = "design.yaml", "design_towers.csv", "design.csv"
DESIGN_LIMITS, DESIGN_PATTERN = "design_limits.csv", "design_pattern.png"
DESIGN_NIGHT, DESIGN_NIGHT_PATTERN = "design_night.csv", "design_night_pattern.png"
SITING_SET, SITING_GAINS, SITING_SET_MAP = "siting_set.csv", "siting_gains.csv", "siting_set.png"
CHANGES = "changes.csv"
REPORT = "report.html"
AREA_PREFIX = "area_"  # of a map or a GIS file of the area

# Working files, which one step leaves for another.
NOISE, JOINT, SERVICE, CHANGE_ROWS = "noise.nc", "joint.nc", "service.json", "changes.json"
SITING_PLAN, SCREENING = "plan.npz", "screening.npz"
WEATHER, SERIES_INDEX = "weather.json", "series.json"

# The names of the files that each step makes, by its transmitter's folder or "", and its kind.
Makers = dict[tuple[str, str], list[str]]


def results(
    config: Config, receivers: Sequence[Receiver], base: Config | None = None
) -> Iterator[str]:
    """Yield the name, within the output folder, of each file that a configuration asks for."""
    for (folder, _), files in makers(config, receivers, base).items():
        yield from (f"{folder}/{name}" if folder else name for name in files)


def makers(config: Config, receivers: Sequence[Receiver], base: Config | None = None) -> Makers:
    """Return the results that a configuration asks for. A scenario's has a `base`."""
    found = dict(_of_each_transmitter(config))
    found |= {("", kind): files for kind, files in _of_the_study(config, receivers)}
    if base:
        found["", "compare_scenario"] = [each.file for each in change_sheets(base, config)]
    if config.products.report:
        found["", "write_report"] = [REPORT]
    return {step: files for step, files in found.items() if files}


def _of_each_transmitter(config: Config) -> Iterator[tuple[tuple[str, str], list[str]]]:
    maps, geotiffs = config.variables_for("maps"), config.variables_for("geotiff")
    traced, by_night = list(config.contour_levels), config.wanted_by_night
    for site in config.with_radials:
        contours = [name for each in site.own_variables(traced) for name in contour_files(each)]
        yield (site.folder, "gather"), [RADIALS]
        yield (site.folder, "grid"), [COVERAGE]
        yield (site.folder, "count_served"), [CONTOUR_TOWNS] if config.population else []
        yield (site.folder, "draw"), _sheets(maps, site, ".png")
        yield (site.folder, "export_gis"), contours + _sheets(geotiffs, site, ".tif")
        if config.products.comparison:
            sheets = _sheets(["difference"], site, ".png")
            sheets += _sheets(["difference"], site, ".tif") if geotiffs else []
            yield (site.folder, "compare_models"), [COMPARISON, *sheets]
    for site in config.wanted:
        margins = MARGINS if site in by_night else MARGINS[:1]
        sheets = [
            name for each in _picture_suffixes(config) for name in _sheets(margins, site, each)
        ]
        yield (site.folder, "assess_interference"), [INTERFERENCE_GRID, *sheets]
        yield (site.folder, "limit_night"), list(NIGHT_FILES) if site in by_night else []
    for site in (each for each in config.transmitters if each.antenna.is_directional):
        yield (site.folder, "draw_pattern"), [PATTERN_TABLE, *_figures(config, PATTERN_FIGURE)]
    for site in config.solved if config.area else ():
        towns = [CONTOUR_TOWNS] if config.population and site.own_variables(traced) else []
        contours = [n for each in site.own_variables(traced) for n in area_contour_files(each)]
        others = [AREA_PREFIX + name for name in (*towns, *_sheets(geotiffs, site, ".tif"))]
        yield (site.folder, "draw_area"), [AREA_PREFIX + n for n in _sheets(maps, site, ".png")]
        yield (site.folder, "export_area"), contours + others


def _of_the_study(config: Config, receivers: Sequence[Receiver]) -> Iterator[tuple[str, list[str]]]:
    suffixes, products = _picture_suffixes(config), config.products
    joint = [f"{AREA_PREFIX}{name}{each}" for name in config.joint_variables for each in suffixes]
    positioning = config.positioning if config.area or receivers else None
    shares = [POSITION_SHARES] if config.area and positioning and positioning.limit else []
    if positioning and positioning.has_references:
        yield "find_drift", [REFERENCE_TABLE]
        yield "sum_up_references", _figures(config, REFERENCE_FIGURE)
    yield "fix_positions", shares + joint
    yield "combine_area", [AREA] if config.area else []
    yield "tabulate_asf", [ASF_GRID] if products.asf_grid else []
    if receivers:
        is_measured = any(each.measured for each in receivers)
        residuals = [RESIDUALS, *_figures(config, RESIDUAL_FIGURE)] if is_measured else []
        hours = [HOURS_TABLE, *_figures(config, HOURS_FIGURE)] if config.availability else []
        yield "tabulate_receivers", [RECEIVER_TABLE, RECEIVER_DATASET, *residuals, *hours]
    if any(isinstance(each, Route) for each in config.receivers):
        yield "draw_routes", _figures(config, ROUTE_FIGURE)
    if products.network and len(config.with_radials) > 1:
        ratios = _layer_files([INTERFERENCE], shared_frequencies(config.with_radials), ".png")
        maps = [*NETWORK_MAPS.values(), *ratios] if products.maps else []
        yield "combine_network", [NETWORK, *maps]
    if config.weather and receivers:
        yield "tabulate_series", [SERIES, *_figures(config, SERIES_FIGURE), SERIES_TABLE]
    if config.weather and config.area:
        yield "combine_area_series", [AREA_SERIES, *_figures(config, AREA_SERIES_FIGURE)]
    if config.siting:
        yield "rank_sites", [SITING, SITING_TABLE, *_figures(config, SITING_MAP)]
    if config.siting and config.siting.count > 1:
        yield "rate_sets", [SITING_SET, SITING_GAINS, *_figures(config, SITING_SET_MAP)]
    if own := config.allocation:
        files, (day, night) = [ALLOCATION], own.rows_of(config.transmitters)
        design = [DESIGN, DESIGN_TOWERS, DESIGN_SUMMARY]
        if day is not None:
            files += [ALLOCATION_LIMITS, ALLOCATION_CONTOURS]
            files += _figures(config, ALLOCATION_MAP, ALLOCATION_PATTERN)
            design += [DESIGN_LIMITS, *_figures(config, DESIGN_PATTERN)]
        if night is not None and config.skywave:
            files += [ALLOCATION_NIGHT, *_figures(config, ALLOCATION_NIGHT_PATTERN)]
            design += [DESIGN_NIGHT, *_figures(config, DESIGN_NIGHT_PATTERN)]
        files += (
            [ALLOCATION_CHANGE, *_figures(config, ALLOCATION_CHANGE_MAP)] if own.present else []
        )
        yield "allocate", files + ([ALLOCATION_COMMUNITY] if own.community else [])
        yield "design_array", design if config.design else []
    yield "tabulate_changes", [CHANGES] if config.scenarios else []


def _picture_suffixes(config: Config) -> list[str]:
    asked = {".png": config.products.maps, ".tif": config.products.geotiff}
    return [suffix for suffix, variables in asked.items() if variables]


def _figures(config: Config, *files: str) -> list[str]:
    return list(files) if config.products.has_figures else []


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
    is_moved = (base.terrain_sources(), base.solver) != (own.terrain_sources(), own.solver)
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
                for name in mapped:
                    if all(ranges) and differs(name):
                        yield ChangeSheet("coverage", name, folder, frequency)
                    if base.area and differs(name, is_changed or base.scattering != own.scattering):
                        yield ChangeSheet("area", name, folder, frequency)
    joint = (name for name in base.joint_variables if mapped and name in own.joint_variables)
    yield from (ChangeSheet("area", n) for n in joint if not VARIABLES[n].holds_stations)


def contour_files(variable: str) -> list[str]:
    """Return the names of a variable's polygons, KMZ, distances and areas."""
    prefix = f"{variable}_" if VARIABLES[variable].section else ""
    return [prefix + name for name in CONTOUR_FILES]


def area_contour_files(variable: str) -> list[str]:
    """Return the names of a variable's polygons, KMZ and areas within the study's area."""
    polygons, kmz, _, areas = contour_files(variable)
    return [AREA_PREFIX + name for name in (polygons, kmz, areas)]


def _sheets(variables: Sequence[str], site: Transmitter, suffix: str) -> list[str]:
    return _layer_files(site.own_variables(variables), site.frequencies, suffix)


def _layer_files(variables: Sequence[str], frequencies: Sequence[float], suffix: str) -> list[str]:
    return [layer_file(name, frequency, suffix) for name in variables for frequency in frequencies]


def layer_file(variable: str, frequency: float, suffix: str) -> str:
    """Return a name such as field_strength_266kHz.png."""
    return f"{variable}_{format_frequency(frequency).replace(' ', '')}{suffix}"
