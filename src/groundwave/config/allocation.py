"""The `allocation:` section: whether an AM station's contours clear its neighbours'."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, model_validator

from groundwave.config.ground import GroundSettings
from groundwave.config.rivalry import SAME_OFFSET, check_rivals, within_offset
from groundwave.config.schedules import on_air_together
from groundwave.config.section import KeyProblem, Section
from groundwave.config.service_section import stations_named
from groundwave.config.short_forms import path_alone
from groundwave.config.terrain import PolygonFile
from groundwave.config.transmitters import Name, Transmitter
from groundwave.physics.sky import is_am
from groundwave.readers.units import FREQUENCY, FieldStrength, Power
from groundwave.readers.wording import first_few

SERVICE_LEVELS = 5e-4, 2e-3, 5e-3  # V/m
_NIGHT_OFFSETS = 20e3  # Hz: those that are protected by night, and those that interfere with them


class Pair(NamedTuple):
    """Two contours in V/m that must not overlap."""

    own: float
    theirs: float


class ContourPair(Section):
    """Two contours that must not overlap."""

    offset: Annotated[float, FREQUENCY, FREQUENCY.between(0, 1e6)]
    """Between the two frequencies."""
    station: FieldStrength
    neighbour: FieldStrength


def _method(value: Any) -> Any:
    return "-".join(str(value).lower().replace("_", " ").split())


class AllocationSettings(Section):
    """A study of one station against its neighbours, after 47 CFR 73.37."""

    station: Name
    present: Name | None = None
    """The same station as it is licensed. The overlap that this has may stay, but not grow."""
    community: (
        Annotated[
            PolygonFile, BeforeValidator(path_alone, json_schema_input_type=PolygonFile | str)
        ]
        | None
    ) = None
    """A file with the boundary of its community, to check 47 CFR 73.24(i)."""
    method: Annotated[Literal["terrain", "equivalent-distance"], BeforeValidator(_method)] = (
        "equivalent-distance"
    )
    """The solver's, or the FCC's. With contours of your own, the default is terrain."""
    contours: tuple[ContourPair, ...] = Field((), max_length=100)
    """Pairs of your own, in place of the FCC's table."""
    sea_is_exempt: bool = True
    """Overlap on the sea does not count."""
    greatest_power: Power = 50e3
    """The most that is considered, unless the station has more."""
    radials: int = Field(180, ge=8, le=3600)
    """For each station."""

    @model_validator(mode="before")
    @classmethod
    def _method_follows_the_contours(cls, data: Any) -> Any:
        """47 CFR 73.183(d) prescribes equivalent distance, but only for the FCC's own contours."""
        has_own = isinstance(data, Mapping) and data.get("contours")
        return {"method": "terrain", **data} if has_own else data

    def rows_of(
        self, transmitters: Sequence[Transmitter], key: str = "station"
    ) -> tuple[int | None, int | None]:
        """Return the station's place among the transmitters by day and by night, if it is on.

        With the `key` present, they are those of the station as it is.
        """
        if not (name := getattr(self, key)):
            return None, None
        named = stations_named(f"allocation.{key}", name, transmitters)
        if key == "present":  # its call sign may name the proposal too
            proposal = stations_named("allocation.station", self.station, transmitters)
            if not (named := [each for each in named if not any(each is p for p in proposal)]):
                raise KeyProblem("allocation.present", "is the proposal itself; name the licence")
        folders = {each.folder for each in named}
        places = [index for index, each in enumerate(transmitters) if each.folder in folders]
        days, nights = ([i for i in places if transmitters[i].is_on(p)] for p in ("day", "night"))
        days = [i for i in days if transmitters[i].period != "critical hours"] or days
        if len(days) > 1 or any(len(each.frequencies) > 1 for each in named):
            raise KeyProblem(f"allocation.{key}", "has several signals; name one by its folder")
        return next(iter(days), None), next(iter(nights), None)

    @property
    def files(self) -> list[Path]:
        return [Path(self.community.path)] if self.community else []

    def first_row(self, transmitters: Sequence[Transmitter]) -> int:
        """Return its place by day, or if it is then off the air, by night."""
        return next(each for each in self.rows_of(transmitters) if each is not None)

    def others_on_air(self, transmitters: Sequence[Transmitter], period: str) -> list[int]:
        """Return the places of the other stations that may be on the air in a period."""
        both = *self.rows_of(transmitters), *self.rows_of(transmitters, "present")
        rows = {each for each in both if each is not None}
        own = {(transmitters[index].station or "").casefold() for index in rows} - {""}
        on = frozenset().union(*on_air_together(transmitters, period)) - rows
        return [i for i in sorted(on) if (transmitters[i].station or "").casefold() not in own]

    def check(self, sites: Sequence[Transmitter], ground: GroundSettings, has_sky: bool) -> None:
        """Refuse a study whose verdict would rest on what the user has not said."""
        day, night = self.rows_of(sites)
        if day is None and not has_sky:
            raise KeyProblem("allocation.station", "is on the air only at night; add skywave")
        if not (self.contours or is_am(sites[self.first_row(sites)].frequencies[0])):
            raise KeyProblem("allocation.contours", "is missing; the FCC's serve only the AM band")
        if not ground.names_land:
            raise KeyProblem(
                "ground",
                "is missing, and the power that allocation allows may hang on it 25-fold; list the"
                " FCC's M3 map or your measurements under ground.layers, or give ground.land: a"
                " conductivity, or world for a first look",
            )
        for index in (each for each in self.rows_of(sites, "present") if each is not None):
            check_rivals("allocation", sites[index], ())
        if day is not None:
            others = (sites[index] for index in self.others_on_air(sites, "day"))
            near = [o for o in others if any(self.pairs(sites[day], o, f) for f in o.frequencies)]
            _check_neighbours(sites[day], near, needs_class=not self.contours)
        if night is not None and has_sky:
            others = (sites[index] for index in self.others_on_air(sites, "night"))
            near = within_offset(sites[night], others, _NIGHT_OFFSETS)
            _check_neighbours(sites[night], near, needs_class=True)

    def pairs(self, own: Transmitter, other: Transmitter, frequency: float) -> list[Pair]:
        """Return the pairs for a neighbour's frequency in Hz, from the nearest row of the table."""
        table: dict[float, list[Pair]] = {}
        for each in self.contours:
            table.setdefault(each.offset, []).append(Pair(each.station, each.neighbour))
        table, offset = table or _fcc_table(own, other), abs(frequency - own.frequencies[0])
        if offset > max(table) + SAME_OFFSET:
            return []
        return table[min(sorted(table), key=lambda each: abs(each - offset))]


def _check_neighbours(own: Transmitter, near: Sequence[Transmitter], needs_class: bool) -> None:
    check_rivals("allocation", own, near)
    if needs_class and (unknown := [each.name for each in near if each.class_ == "unknown"]):
        raise KeyProblem(
            "allocation",
            f"needs the class of {first_few(unknown)}, since class A may allow a hundredth of the"
            " power; give the table a column class of A to D, or set its defaults.class",
        )


def _fcc_table(own: Transmitter, other: Transmitter) -> dict[float, list[Pair]]:
    """Return that of 47 CFR 73.37(a). A class A station is protected to its 0.1 mV/m contour."""
    mine, theirs = ((1e-4, 5e-6) if each.class_ == "A" else (5e-4, 2.5e-5) for each in (own, other))
    return {
        0.0: [Pair(*theirs[::-1]), Pair(*mine)],
        10e3: [Pair(2.5e-4, 5e-4), Pair(5e-4, 2.5e-4)],
        20e3: [Pair(5e-3, 5e-3)],
        30e3: [Pair(25e-3, 25e-3)],
    }
