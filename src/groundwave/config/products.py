"""The `products:` section: what is made from the results."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from pydantic import AfterValidator, BeforeValidator, Field

from groundwave.config.scenery import SERVICE, Extent, Overlays
from groundwave.config.section import Section, as_list, as_switch, nested
from groundwave.readers.units import FieldStrength
from groundwave.variables import VARIABLES

MAX_CONTOURS = 20

if TYPE_CHECKING:
    MappedVariable = str
    GriddedVariable = str
    ScaledVariable = str
else:
    _ON_GRIDS = [each for each in VARIABLES.values() if each.grids == "each"]
    GriddedVariable = Literal[tuple(each.name for each in _ON_GRIDS)]
    MappedVariable = Literal[tuple(each.name for each in _ON_GRIDS if not each.holds_flags)]
    ScaledVariable = Literal[
        tuple(n for n, v in VARIABLES.items() if v.title and v.look.is_settable)
    ]

_DEFAULT_VARIABLES: tuple[MappedVariable, ...] = ("field_strength",)
_DEFAULT_LEVELS = ("0.5 mV/m", "2 mV/m", "5 mV/m", "25 mV/m")


def _switch(item: Any, default: tuple[str, ...]) -> BeforeValidator:
    """Lets true stand for the default list, false for an empty one, and one entry for a list."""

    def expand(value: Any) -> Any:
        if isinstance(value := as_switch(value), bool):
            return default if value else ()
        return as_list(value)

    return BeforeValidator(expand, json_schema_input_type=list[item] | item | bool)


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))


def _ascending(levels: tuple[float, ...]) -> tuple[float, ...]:
    if len(levels) > MAX_CONTOURS:
        raise ValueError(f"give at most {MAX_CONTOURS} levels")
    # 1 mV/m and 60 dBuV/m are one level, whatever their last bits.
    return tuple(sorted({f"{level:.6g}": level for level in levels}.values()))


def _low_to_high(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) != 2 or not -1e6 <= ends[0] <= ends[1] - 1e-3 <= 1e6:
        raise ValueError("give the low end and then the high end, as in [20, 100]")
    return ends


class MapStyle(Section):
    """How maps look. Changing it solves nothing again."""

    colors: Literal["viridis", "cividis", "plasma", "magma", "inferno"] = "viridis"
    """The colour scale. All of them suit colour-blind readers."""
    scales: dict[ScaledVariable, Annotated[tuple[float, ...], AfterValidator(_low_to_high)]] = (
        Field(default_factory=dict)
    )
    """The ends of a variable's colour scale, in the unit shown on its map."""
    extent: Extent = SERVICE  # type: ignore[assignment]
    """How far maps reach: service, whole, a distance from the middle, or a box."""
    overlays: Overlays = ()
    """Files of your own lines and polygons, which every map shows."""

    def of(self, *variables: str) -> "Style":
        scales = {key: list(ends) for key, ends in self.scales.items() if key in variables}
        return Style(colors=self.colors, scales=scales)


class Style(TypedDict):
    """A `MapStyle` as plain data, with only the scales that one job draws."""

    colors: str
    scales: dict[str, list[float]]


class NetworkSettings(Section):
    """What several transmitters give together."""

    threshold: FieldStrength = 0.5e-3
    """The field at which a station counts as serving a place."""


_Line = Annotated[
    str, BeforeValidator(lambda text: "" if text is None else str(text)), Field(max_length=300)
]
_UNITS = {"nautical miles": "nmi", "nm": "nmi", "miles": "mi"}


class ReportSettings(Section):
    """How the report is headed, and its unit of distance."""

    title: _Line = ""
    author: _Line = ""
    date: _Line = ""
    distance_unit: Annotated[
        Literal["km", "nmi", "mi"],
        BeforeValidator(lambda unit: _UNITS.get(str(unit).lower(), unit)),
    ] = "km"


def _report(value: Any) -> Any:
    return nested(ReportSettings, value) if isinstance(value, Mapping) else value


class ProductSettings(Section):
    """What is made besides radials.nc and coverage.nc."""

    maps: Annotated[
        tuple[MappedVariable, ...],
        _switch(MappedVariable, _DEFAULT_VARIABLES),
        AfterValidator(_distinct),
    ] = _DEFAULT_VARIABLES
    """The variables that get a PNG map at each frequency, or false."""
    geotiff: Annotated[
        tuple[GriddedVariable, ...],
        _switch(GriddedVariable, _DEFAULT_VARIABLES),
        AfterValidator(_distinct),
    ] = _DEFAULT_VARIABLES
    """The variables that get a Cloud Optimized GeoTIFF at each frequency, or false."""
    contours: Annotated[
        tuple[FieldStrength, ...],
        _switch(FieldStrength, _DEFAULT_LEVELS),
        AfterValidator(_ascending),
        Field(validate_default=True),
    ] = _DEFAULT_LEVELS  # type: ignore[assignment]
    """The service contours' levels in mV/m or dBuV/m, or false."""
    comparison: bool | Literal["equivalent-distance"] = False
    """Also write the usual predictions, and map the difference from Millington's or the FCC's."""
    network: Annotated[
        NetworkSettings | Literal[False],
        BeforeValidator(
            lambda value: {} if as_switch(value) is True else as_switch(value),
            json_schema_input_type=NetworkSettings | bool,
        ),
    ] = Field(default_factory=NetworkSettings)
    """With several transmitters: network.nc and its maps, or false."""
    report: Annotated[
        bool | ReportSettings,
        BeforeValidator(_report, json_schema_input_type=bool | ReportSettings),
    ] = True
    """Write report.html: true, false, or its title and so on."""
    asf_grid: bool = False
    """Write the area's ASF as a table, area_asf.csv."""
    style: MapStyle = Field(default_factory=MapStyle)

    @property
    def has_figures(self) -> bool:
        """Whether plots are drawn. The report shows them, so it needs them as maps do."""
        return bool(self.maps or self.report)

    @property
    def difference(self) -> str:
        """The variable that the comparison maps."""
        return "difference" if isinstance(self.comparison, bool) else "equivalent_difference"
