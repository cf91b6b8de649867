"""The collecting of one study's steps, and the settings that many of them share."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

from groundwave.config.ground import GroundSettings
from groundwave.config.products import Style
from groundwave.config.scenery import Scenery, check_overlays
from groundwave.config.service import Service
from groundwave.config.solver import OwnRadials
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.paths.axes import NamedPlace
from groundwave.products.provenance import Provenance
from groundwave.stages.arguments import Disc, Pictures, Stations
from groundwave.workflow.fingerprints import PROGRAM, code_digest
from groundwave.workflow.input_files import SourceFiles
from groundwave.workflow.plan.recipes import Recipes
from groundwave.workflow.steps import KINDS, Input, Output, Records, Step, Subject
from groundwave.workflow.study import Study

SOURCES = ("terrain", "ground", "coast")


class Planner:
    """The steps of a study, or of a scenario with that study's planner as its `base`."""

    def __init__(self, study: Study, recipes: Recipes, base: "Planner | None" = None) -> None:
        self.study, self.config, self.base, self.recipes = study, study.config, base, recipes
        config = study.config
        self.sites = {each.folder: each for each in config.transmitters}
        self.sources, self.service = config.terrain_sources(), config.service
        self.solver = config.solver.settings(config.ground.uniform_wind)
        self.levels = config.contour_levels
        self.results: dict[str, Output] = {}  # by the name within this study's own output
        self.area_grids: dict[str, Output] = {}  # each transmitter's part of the area
        self._steps: dict[tuple[str, Subject], Step] = {}
        self._radials: dict[float | None, OwnRadials] = {}  # by range
        self._surfaces: dict[str, TerrainSources] = {}  # by what is done about missing land

    @property
    def steps(self) -> list[Step]:
        return list(self._steps.values())

    def asks_for(self, kind: str, folder: str = "") -> bool:
        """Say whether the study has any result that a step of this kind makes."""
        return (folder, kind) in self.study.makers

    def find(self, kind: str, subject: Subject) -> Step | None:
        return self._steps.get((kind, subject))

    def add(
        self,
        kind: str,
        subject: Subject = Subject(),  # noqa: B008
        inputs: Mapping[str, Input] = {},
        *,
        also: Mapping[str, object] = {},
        derived: Mapping[str, object] = {},
        from_records: Callable[[Records], Mapping[str, object]] | None = None,
        size: int = 1,
        **settings: object,
    ) -> Step:
        """Add a step, which runs again when any of its inputs or its settings changes.

        It `also` depends on some things that it is not given, such as the fingerprints of files.
        It is given `derived` settings too, which follow from the others.
        """
        if known := self.find(kind, subject):
            return known
        own, folder = KINDS[kind], subject.transmitter
        recipe = self.recipes.of({**settings, **also}) | {PROGRAM: code_digest(own.code)}
        if isinstance(provenance := settings.get("provenance"), Provenance):
            from_records = partial(_as_read, self.study.files, provenance)
        step = Step(
            own,
            subject._replace(scenario=self.study.scenario),
            inputs,
            {**settings, **derived},
            recipe,
            self.study.made_by(folder, kind),
            from_records,
            self.base.find(kind, subject) if self.base and own.reuses else None,
            size,
        )
        self._steps[kind, subject] = step
        for name in self.study.makers.get((folder, kind), ()):
            self.results[f"{folder}/{name}" if folder else name] = Output(step, name)
        return step

    def provenance(self, *sections: str, more_files: Mapping[str, str] = {}) -> Provenance:
        return Provenance(self.study.sections(*sections), self.study.files.all | dict(more_files))

    def pictures(self, *variables: str) -> Pictures:
        """Return how some variables are drawn, if the study has any maps or GeoTIFFs."""
        style = self.config.products.style.of(*variables)
        return Pictures(bool(self.study.mapped), bool(self.study.exported), style, self.scenery)

    @cached_property
    def scenery(self) -> Scenery:
        style = self.config.products.style
        check_overlays(style.overlays)
        return Scenery(self.sources, style.extent, style.overlays, self.study.overlay_files)

    def radials_of(self, site: Transmitter) -> OwnRadials:
        if (range_ := self.config.range_of(site)) not in self._radials:
            self._radials[range_] = self.config.radials_of(site)
        return self._radials[range_]

    def disc_of(self, site: Transmitter) -> Disc:
        return Disc(site.place, self.radials_of(site), self.config.grid.spacing)

    def frame_of(self, site: Transmitter) -> Disc:
        """Return the region of a coverage grid. A scenario keeps its base's, to subtract it."""
        before = self.base.sites.get(site.folder) if self.base else None
        if self.base and before and self.base.config.range_of(before):
            return self.base.disc_of(before)
        return self.disc_of(site)

    def surface_of(self, site: Transmitter) -> TerrainSources:
        """Return the sources of a site's heights and water, which no change of ground touches."""
        missing = self.config.missing_terrain(site)
        if missing not in self._surfaces:
            terrain = self.config.terrain.model_copy(update={"missing": missing})
            self._surfaces[missing] = TerrainSources(terrain=terrain, coast=self.config.coast)
        return self._surfaces[missing]

    @cached_property
    def ground(self) -> GroundSettings:
        """The ground of profiles. One wind for all the sea is the solver's, and no part of it."""
        ground = self.config.ground
        return ground.model_copy(update={"wind": 0.0}) if ground.uniform_wind else ground

    # A result is told only of the sections that add to it, so that others leave it alone.

    @cached_property
    def sections_at_points(self) -> list[str]:
        """Those that shape the ground wave at the receivers and over the area."""
        return [*SOURCES, "solver", *(["scattering"] if self.config.scattering else [])]

    @cached_property
    def yearly_sections(self) -> list[str]:
        """Those that only the variables of a whole year draw on."""
        is_yearly = any(each.is_yearly for each in self.service.variables)
        return ["weather"] if is_yearly and self.config.weather else []

    @cached_property
    def sections_on_grids(self) -> list[str]:
        return list(dict.fromkeys(v.section for v in self.service.variables if v.grids == "each"))

    @cached_property
    def sections_over_area(self) -> list[str]:
        """Those, and the ones that the stations give together."""
        return list(dict.fromkeys(each.section for each in self.service.variables if each.grids))

    @cached_property
    def service_on_grids(self) -> Service:
        return Service.of({name: getattr(self.service, name) for name in self.sections_on_grids})

    @cached_property
    def service_over_area(self) -> Service:
        return Service.of({name: getattr(self.service, name) for name in self.sections_over_area})

    @cached_property
    def contour_style(self) -> Style | None:
        return self.config.products.style.of(*self.levels) if self.levels else None

    @cached_property
    def receiver_places(self) -> list[NamedPlace]:
        return [(each.name, *each.place) for each in self.study.receivers]

    @cached_property
    def receiver_heights(self) -> list[float]:
        return [each.height_or(self.solver.rx_height) for each in self.study.receivers]

    @cached_property
    def solved(self) -> set[str]:
        """The folders of the transmitters whose ground waves are wanted."""
        return {each.folder for each in self.config.solved}

    @cached_property
    def base_transmitters(self) -> Sequence[Transmitter]:
        return self.base.config.solved if self.base else ()

    @cached_property
    def stations(self) -> Stations:
        config = self.config
        sky_only = [each for each in config.transmitters if each.folder not in self.solved]
        wanted = {each.folder: self.radials_of(each).range for each in config.wanted}
        return Stations(
            config.solved, sky_only, self.base_transmitters, wanted, self.service, self.solver
        )


def _as_read(files: SourceFiles, provenance: Provenance, records: Records) -> dict[str, object]:
    """Have a result list only those tiles of the terrain that were read for it."""
    notes = (record.notes for record in records.values() if record)
    read = {name for each in notes for name in each.get("tiles_read", ())}
    return {
        "provenance": provenance._replace(fingerprints=files.as_read(provenance.fingerprints, read))
    }
