"""The configuration of a study, checked before any work starts."""

import logging
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from groundwave.config.allocation import AllocationSettings
from groundwave.config.area import MAX_AREA_VALUES, Area
from groundwave.config.availability import Availability
from groundwave.config.cautions import interference_cautions
from groundwave.config.cluster import ClusterSettings
from groundwave.config.design import DesignSettings
from groundwave.config.ground import GroundSettings
from groundwave.config.interference import InterferenceSettings
from groundwave.config.places import Placed
from groundwave.config.positioning import PositioningSettings
from groundwave.config.products import ProductSettings
from groundwave.config.ranging import gaps_in_service
from groundwave.config.receivers import Receivers
from groundwave.config.rivalry import check_rivals, within_offset
from groundwave.config.scattering import Scattering
from groundwave.config.scenarios import Scenarios, merged, scenario_folder
from groundwave.config.schedules import (
    DAYLIGHT,
    named_stations,
    on_air_together,
    shared_frequencies,
    times_with,
    with_periods,
)
from groundwave.config.section import KeyProblem, Section, WholeMessage, as_list, validated
from groundwave.config.service import (
    NoiseSettings,
    Population,
    RadarSettings,
    Service,
)
from groundwave.config.service_section import stations_named
from groundwave.config.siting import SitingSettings
from groundwave.config.skywave import Skywave
from groundwave.config.solver import (
    MAX_GRID_CELLS,
    GridSettings,
    OwnRadials,
    RadialSettings,
    SolverSettings,
)
from groundwave.config.tables import TABLE_KEYS
from groundwave.config.terrain import CoastSettings, TerrainSettings, TerrainSources
from groundwave.config.transmitter_tables import TransmitterTable, read_transmitters
from groundwave.config.transmitters import MAX_TRANSMITTERS, Transmitter, with_folders
from groundwave.config.weather import WeatherSettings
from groundwave.config.yaml_file import read_yaml
from groundwave.errors import InputError
from groundwave.physics.sky import GreatCircles
from groundwave.readers.text import paths_noted
from groundwave.readers.units import LENGTH, format_length
from groundwave.readers.wording import format_value
from groundwave.solver.ground import Cover
from groundwave.solver.impedance import beyond_theory
from groundwave.variables import FIELD_STRENGTH, HEADLINES, VARIABLES, decibels

_log = logging.getLogger(__name__)

DEFAULT_PATH = Path("config/config.yaml")

_USES = "radials", "area", "receivers", "siting", "allocation"

_Entry = Transmitter | TransmitterTable | str


def _transmitters(value: Any) -> tuple[Transmitter, ...]:
    """Return every entry as transmitters, with tables read and folders chosen."""
    found: list[Transmitter] = []
    try:
        for index, entry in enumerate(as_list(value) or ()):
            key = f"transmitters[{index}]" if isinstance(value, list | tuple) else "transmitters"
            found += _entry(key, entry, found)
            if len(found) > MAX_TRANSMITTERS:
                raise InputError(f"transmitters has more than the limit of {MAX_TRANSMITTERS:,}")
        if not found:
            raise InputError("transmitters is empty; give at least one, or the path of a table")
        return with_periods(with_folders(found))
    except InputError as error:
        raise WholeMessage(str(error)) from None


def _entry(key: str, entry: Any, before: Sequence[Transmitter]) -> list[Transmitter]:
    if isinstance(entry, Transmitter):
        return [entry]
    if isinstance(entry, str | Path) and entry:
        entry = {"table": entry}
    if not isinstance(entry, Mapping):
        raise InputError(
            f"{key} is {format_value(entry)}; give a transmitter, or the path of a table"
        )
    key_name = partial("{}.{}".format, key)
    if "name" not in entry and TABLE_KEYS & set(entry):
        source = validated(TransmitterTable, entry, key_name)
        try:
            return read_transmitters(source, before)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return [validated(Transmitter, entry, key_name)]


def _output(value: Any) -> Any:
    text = str(value) if isinstance(value, str | Path | int | float) else ""
    if isinstance(value, bool) or not text.strip() or not text.isprintable() or "\ufffd" in text:
        raise ValueError("give the path of a folder")
    return text


def _home(path: Path) -> Path:
    try:
        return path.expanduser()
    except RuntimeError:
        raise ValueError("that home folder is not known; give the full path") from None


class Config(Section):
    """A groundwave study. Relative paths start at the working directory."""

    transmitters: Annotated[
        tuple[Transmitter, ...],
        BeforeValidator(_transmitters, json_schema_input_type=list[_Entry] | _Entry),
    ]
    """Transmitters, and tables of them."""
    radials: RadialSettings | None = None
    """For coverage all round each transmitter. It may be left out beside area or receivers."""
    area: Area | None = None
    """One place to map, for every transmitter."""
    terrain: TerrainSettings
    ground: GroundSettings = Field(default_factory=GroundSettings)
    coast: CoastSettings = Field(default_factory=CoastSettings)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    scattering: Scattering = None
    """true, loop or whip. It adds what hills scatter, at the receivers and over the area."""
    grid: GridSettings = Field(default_factory=GridSettings)
    products: ProductSettings = Field(default_factory=ProductSettings)
    receivers: Receivers = ()
    """Named points, and tables of them."""
    noise: NoiseSettings | None = None
    interference: InterferenceSettings | None = None
    positioning: PositioningSettings | None = None
    radar: RadarSettings | None = None
    skywave: Skywave = None
    """fcc, itu, hop or auto. It adds the night."""
    availability: Availability = None
    """The share of a year's hours that are served. It needs noise."""
    population: Population | None = None
    siting: SitingSettings | None = None
    allocation: AllocationSettings | None = None
    design: DesignSettings | None = None
    """Finds an array for the allocation's station."""
    weather: WeatherSettings | None = None
    """Inputs that change with time, for a series at the receivers and over the area."""
    scenarios: Scenarios = Field(default_factory=dict)
    """Alternatives to the study, by name. Each gives only what it changes."""
    cluster: ClusterSettings = Field(default_factory=lambda: ClusterSettings.model_validate({}))
    output: Annotated[Path, BeforeValidator(_output), AfterValidator(_home)] = Path("results")
    """The folder for the results."""
    _alternatives: dict[str, "Config"] = PrivateAttr(default_factory=dict)

    misplaced: ClassVar = {
        key: f"put it under {section}"
        for section, keys in (
            ("solver", SolverSettings.model_fields),
            ("radials", RadialSettings.model_fields),
            ("each transmitter", ("frequencies", "power", "antenna")),
        )
        for key in keys
    }

    @model_validator(mode="after")
    def _something_to_make(self) -> Self:
        has_other_use = self.area or self.receivers or (self.interference and self.with_radials)
        is_planned = self.siting or self.allocation
        if (has_other_use or is_planned) and (self.radials is None or self.with_radials):
            return self
        if lacking := [each.name for each in self.transmitters if not self.range_of(each)]:
            if self.radials is None and len(lacking) == len(self.transmitters):
                raise KeyProblem("radials", "is missing; give radials, area or receivers")
            some = len(lacking) < len(self.transmitters)
            why = (
                f"{format_value(lacking[0])} has no range of its own" if some else "it is required"
            )
            raise KeyProblem("radials.range", f"is missing; {why}")
        return self

    @model_validator(mode="after")
    def _sizes(self) -> Self:
        for each in {self.range_of(each): each for each in self.with_radials}.values():
            range_, whose = self.radials_of(each).range, f"the range of {format_value(each.name)}"
            finest, coarsest = 2 * range_ / MAX_GRID_CELLS, range_ / 2
            if self.grid.spacing and not finest <= self.grid.spacing <= coarsest:
                raise KeyProblem(
                    "grid.spacing",
                    f"is {format_length(self.grid.spacing)};"
                    f" for {whose if each.range else 'this range'} give"
                    f" {format_length(math.ceil(finest))} to {format_length(coarsest)}"
                    + (", or map one place finely with area" if self.grid.spacing < finest else ""),
                )
        signals = self.signal_count if self.area else 0
        if self.area and self.area.cells * signals > MAX_AREA_VALUES:
            raise KeyProblem(
                "area",
                f"has {self.area.cells:,.0f} cells for each of {signals:,} signals, and the limit"
                f" is {MAX_AREA_VALUES:,} in all; raise area.spacing",
            )
        return self

    @model_validator(mode="after")
    def _service_has_what_it_needs(self) -> Self:
        if self.positioning and not ((self.area or self.receivers or self.siting) and self.noise):
            raise KeyProblem(
                "positioning", "needs area and noise, or receivers and noise; add both"
            )
        for name in self.positioning.stations if self.positioning else ():
            stations_named("positioning.stations", name, self.transmitters)
        if self.positioning:
            self.positioning.jitters(self.transmitters)
        if self.availability and not self.noise:
            raise KeyProblem("availability", "needs noise; add that, with the receiver's bandwidth")
        if self.products.asf_grid and not self.area:
            raise KeyProblem("products.asf_grid", "is a table of the area's cells; add area")
        if self.interference:
            self.interference.tables(self.transmitters)
        has_contours = (self.with_radials or self.area) and self.contour_levels
        if self.population and not (self.siting or has_contours or self.counts_service):
            cure = "give radials or an area, and contours"
            raise KeyProblem("population", f"is counted inside contours; {cure}")
        for key in ("maps", "geotiff"):
            for variable in map(VARIABLES.__getitem__, getattr(self.products, key)):
                if not self.service.gives(variable):
                    cure = f"add {variable.section}, with its settings"
                    cure = "set skywave: hop" if variable.needs else cure
                    raise KeyProblem(f"products.{key}", f"asks for {variable.name}; {cure}")
                if variable.bounds and not self.ground.bounds:
                    cure = "set ground.bounds: true"
                    raise KeyProblem(f"products.{key}", f"asks for {variable.name}; {cure}")
        for name in self.interference.wanted if self.interference else ():
            if not all(
                map(self.range_of, stations_named("interference.wanted", name, self.transmitters))
            ):
                raise KeyProblem("interference.wanted", f"is {format_value(name)}; give it a range")
        return self

    @model_validator(mode="after")
    def _positioning_has_what_it_needs(self) -> Self:
        if not (own := self.positioning):
            return self
        if own.limit and not (self.area or self.availability or own.has_references):
            cure = "add area or availability"
            raise KeyProblem("positioning.limit", f"is met by a share of the area or year; {cure}")
        if own.has_drift and not (own.variation or self.weather):
            raise KeyProblem(
                "positioning.reference_stations",
                "corrects what changes; add weather, or under positioning add"
                " variation: {conductivity: 20 %, correlation: 200 km}",
            )
        land = {"conductivity", "conductivity_factor"}.intersection(
            self.weather.sources if self.weather else ()
        )
        if own.variation and land:
            raise KeyProblem(
                "positioning.variation", f"and weather.{min(land)} both vary the land; keep one"
            )
        return self

    @model_validator(mode="after")
    def _scattering_can_hold(self) -> Self:
        if not self.scattering:
            return self
        if not (self.area or self.receivers):
            raise KeyProblem("scattering", "applies to receivers and an area, not radials; add one")
        if self.solver.polarization != "vertical":
            raise KeyProblem("scattering", "holds only for vertical polarisation; leave it out")
        if self.terrain.is_smooth:
            raise KeyProblem("scattering", "needs hills; give terrain, or leave it out")
        return self

    @model_validator(mode="after")
    def _plans_have_what_they_need(self) -> Self:
        if self.allocation:
            self.allocation.check(self.transmitters, self.ground, bool(self.skywave))
        if self.design and not self.allocation:
            raise KeyProblem("design", "works within an allocation's limits; add allocation")
        if self.design and self.allocation:
            rows = [
                self.transmitters[i]
                for i in self.allocation.rows_of(self.transmitters)
                if i is not None
            ]
            if self.skywave and len({(each.place, each.frequencies) for each in rows}) > 1:
                raise KeyProblem(
                    "design", "has one set of towers; give the day and the night one site"
                )
            self.design.check(rows[0].frequencies[0])
        if not self.siting:
            return self
        named = stations_named("siting.transmitter", self.siting.transmitter, self.transmitters)
        if sum(len(each.frequencies) for each in named) > 1:
            raise KeyProblem(
                "siting.transmitter", "has several signals; name one, with one frequency"
            )
        if self.siting.goal == "position_accuracy" and not self.positioning:
            raise KeyProblem("siting.goal", "needs positioning and noise; add both")
        if self.siting.level and self.siting.level.is_ratio and not self.noise:
            raise KeyProblem("siting.level", "is a ratio to noise; add noise, with its bandwidth")
        return self

    @model_validator(mode="after")
    def _weather_has_what_it_needs(self) -> Self:
        if self.weather and not (self.area or self.receivers):
            raise KeyProblem("weather", "makes a series at receivers or over an area; add either")
        if self.weather and self.weather.ice_thickness and not self.ground.sea.cover:
            cure = "add that, with the ice's conductivity and permittivity"
            raise KeyProblem("weather.ice_thickness", f"is that of ground.sea.cover; {cure}")
        return self

    @model_validator(mode="after")
    def _sky_wave_serves(self) -> Self:
        if not self.skywave:
            return self
        vars(self)["skywave"] = sky = self.skywave.over(self.ground).heard_by(self.scattering)
        for warning in sky.cautions(self.transmitters):
            _log.warning("%s", warning)
        ranging = self.positioning.ranging(self.transmitters) if self.positioning else None
        if ranging and not all(
            sky.model_at(f) for own in ranging.frequencies.values() for f in own
        ):
            raise KeyProblem(
                "skywave", "does not serve all of positioning's frequencies; leave it out"
            )
        return self

    @model_validator(mode="after")
    def _rivals_are_known(self) -> Self:
        if not self.interference:
            return self
        sites, wanted = self.transmitters, {each.folder for each in self.wanted}
        for name in self.interference.wanted:
            if wanted.isdisjoint(each.folder for each in named_stations(name, sites)):
                raise KeyProblem(
                    "interference.wanted",
                    f"is {format_value(name)}, which is on the air only at night, when sky waves do"
                    " the most harm; add skywave",
                )
        widest = max(map(max, self.interference.tables(sites)))
        periods = (DAYLIGHT, "night") if self.skywave else (DAYLIGHT,)
        for index, own in ((i, each) for i, each in enumerate(sites) if each.folder in wanted):
            times = (time for period in periods for time in times_with(index, sites, period))
            others = (sites[other] for other in sorted(frozenset().union(*times)))
            check_rivals("interference", own, within_offset(own, others, widest))
        return self

    @model_validator(mode="after")
    def _warn_of_service(self) -> Self:
        if self.positioning and (
            gaps := gaps_in_service(self.positioning.ranging(self.transmitters))
        ):
            _log.warning("%s", gaps)
        sites, wanted, offset = self.transmitters, self._named_as_wanted, 0.0
        if self.interference:
            offset = max(self.interference.protection)
        elif self.products.network:
            sites = tuple(self.with_radials)
            shared = set(shared_frequencies(sites))
            wanted = [each for each in sites if shared.intersection(each.frequencies)]
        has_sky = bool(self.skywave and self.interference)
        for warning in interference_cautions(sites, wanted, offset, has_sky) if wanted else ():
            _log.warning("%s", warning)
        return self

    @model_validator(mode="after")
    def _warn_beyond_theory(self) -> Self:
        ground = self.ground
        rows = [
            (*g.constants(), *(g.cover.constants() if g.cover else Cover()))
            for g in ground.choices()
        ]
        rows += [
            (*ground.land.constants(), *each.cover.constants())
            for each in ground.layers
            if each.cover
        ]
        if ground.uniform_wind or any(row[2] for row in rows):
            options = np.array(rows).T, self.solver.polarization, ground.uniform_wind
            frequencies = sorted({f for each in self.transmitters for f in each.frequencies})
            # The lowest frequency at which the theory fails says it for the rest.
            found = (list(beyond_theory(frequency, *options)) for frequency in frequencies)
            for warning in next(filter(None, found), ()):
                _log.warning("ground: %s", warning)
        return self

    @model_validator(mode="after")
    def _scenarios_hold(self) -> Self:
        for name, scenario in self.scenarios.items():
            try:
                data = merged(self, scenario) | {"output": self.output / scenario_folder(name)}
                if not any(map(data.get, _USES)) and not self.with_radials:
                    raise InputError(
                        "transmitters leaves out the station that is planned, and so there is"
                        " nothing to make; remove the scenario, or add radials"
                    )
                self._alternatives[name] = validated(Config, data)
            except InputError as error:
                raise WholeMessage(f"scenarios.{name}.{error}") from None
        return self

    @property
    def alternatives(self) -> Mapping[str, "Config"]:
        """The whole configuration of each scenario, by its name."""
        return self._alternatives

    @cached_property
    def files_read(self) -> tuple[Path, ...]:
        """The tables and outlines whose content it holds in place of their paths."""
        return ()

    def warn_of_far_sky(self, receivers: Sequence[Placed]) -> None:
        """Warn where a sky wave is wanted beyond its model's reach. Tables are read only later."""
        if not self.skywave:
            return
        places = [each.place for each in (*self.wanted, *receivers)]
        if self.area:
            west, south, east, north = self.area.bounds
            places += product((south, north), (west, east))
        ranges = list(map(self.range_of, self.transmitters))
        for warning in self.skywave.too_far(self.transmitters, ranges, places):
            _log.warning("%s", warning)

    def range_of(self, transmitter: Transmitter) -> float | None:
        return transmitter.range or (self.radials.range if self.radials else None)

    @property
    def with_radials(self) -> list[Transmitter]:
        """The transmitters that have a range, and so get radials.nc and coverage.nc."""
        return [each for each in self.transmitters if self.range_of(each)]

    @cached_property
    def solved(self) -> list[Transmitter]:
        """The transmitters whose ground waves are wanted. The rest count by their sky waves."""
        if not self.interference or self.interference.ground_waves_within is None:
            return list(self.transmitters)
        sites, near = self.transmitters, self.interference.ground_waves_within
        ranging = self.positioning.ranging(sites).frequencies if self.positioning else {}
        centres = [each.place for each in self.wanted]
        return [
            each
            for index, each in enumerate(sites)
            if self.range_of(each) or index in ranging or _is_within(near, each.place, centres)
        ]

    @property
    def counts_service(self) -> bool:
        """Whether an allocation needs the station's own service contours."""
        own = self.allocation
        return bool(own and (own.present or own.community or self.design))

    @property
    def sited(self) -> Transmitter:
        assert self.siting
        return named_stations(self.siting.transmitter, self.transmitters)[0]

    @property
    def signal_count(self) -> int:
        """The frequencies of all the transmitters that are solved."""
        return sum(len(each.frequencies) for each in self.solved)

    @property
    def wanted(self) -> list[Transmitter]:
        """The transmitters whose interference is assessed. The night's needs a sky wave."""
        service = self.service
        return [
            each
            for each in self._named_as_wanted
            if each.is_on("day") or any(map(service.has_night, each.frequencies))
        ]

    @property
    def _named_as_wanted(self) -> list[Transmitter]:
        names = self.interference.wanted if self.interference else ()
        folders = {t.folder for name in names for t in named_stations(name, self.transmitters)}
        return [each for each in self.transmitters if each.folder in folders]

    @property
    def wanted_by_night(self) -> list[Transmitter]:
        """Those of them that are on the air at night, if the study has a sky wave."""
        sites, sky = self.transmitters, self.skywave
        on = frozenset().union(*on_air_together(sites, "night")) if sky else ()
        folders = {
            sites[i].folder for i in on if sky and any(map(sky.model_at, sites[i].frequencies))
        }
        return [each for each in self.wanted if each.folder in folders]

    @property
    def service(self) -> Service:
        return Service.of(vars(self))

    @property
    def contour_levels(self) -> dict[str, list[float]]:
        """The levels of each variable that is traced, in its own unit."""
        levels = {FIELD_STRENGTH.name: list(map(decibels, self.products.contours))}
        levels |= {each.name: list(self.service.levels_of(each)) for each in HEADLINES}
        return {name: each for name, each in levels.items() if each}

    @property
    def joint_variables(self) -> list[str]:
        """The variables that all the stations give together over the area."""
        joint = (each for each in VARIABLES.values() if self.area and each.grids == "joint")
        return [each.name for each in joint if self.service.gives(each)]

    def variables_for(self, product: Literal["maps", "geotiff"]) -> list[str]:
        """Return the variables of a product. If it has any, each section adds its headline."""
        asked = getattr(self.products, product)
        more = (each.name for each in HEADLINES if asked and self.service.gives(each))
        return list(dict.fromkeys([*asked, *more]))

    def radials_of(self, transmitter: Transmitter) -> OwnRadials:
        """Return the radials of one of `with_radials`."""
        given = self.radials.model_dump(exclude_unset=True) if self.radials else {}
        own = given | {"range": LENGTH.dump(self.range_of(transmitter) or 0)}
        try:
            return validated(OwnRadials, own, "radials.{}".format)
        except InputError as error:
            raise WholeMessage(f"for {format_value(transmitter.name)}, {error}") from None

    def resolved(self) -> dict[str, Any]:
        """Return plain data that loads as this configuration, with defaults and tables in it."""
        data = self.model_dump(mode="json")
        follows_range = self.radials and "spacing" not in self.radials.model_fields_set
        if follows_range and any(each.range for each in self.transmitters):
            del data["radials"]["spacing"]
        return data

    def missing_terrain(self, site: Transmitter) -> Literal["error", "interpolate"]:
        """Say what is done about land with no height. A night's interferer may lie far outside."""
        is_far = self.skywave and self.interference and not self.range_of(site)
        return "interpolate" if is_far else self.terrain.missing

    def terrain_sources(self, site: Transmitter | None = None) -> TerrainSources:
        """Return the sources of profiles: those of the study, or of one transmitter."""
        terrain = self.terrain
        if site:
            terrain = terrain.model_copy(update={"missing": self.missing_terrain(site)})
        return TerrainSources(terrain=terrain, ground=self.ground, coast=self.coast)


def _is_within(metres: float, place: tuple[float, float], centres: list[Any]) -> bool:
    return bool(
        GreatCircles(place, *np.reshape(centres, (-1, 2)).T).distance.min(initial=np.inf) <= metres
    )


def config_from_dict(data: Any) -> Config:
    if not isinstance(data, Mapping):
        raise InputError(
            f"the configuration is {format_value(data)};"
            " give the keys transmitters, radials and terrain"
        )
    with paths_noted() as paths:
        config = validated(Config, data)
    vars(config)["files_read"] = tuple(paths)  # no field, so that equal studies stay equal
    return config


def load_config(path: str | Path) -> Config:
    data = read_yaml(path)
    try:
        return config_from_dict(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
