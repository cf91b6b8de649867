"""The `ground` section of the configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from groundwave.config.bands import BandChoice, TimeChoice
from groundwave.config.ground_constants import (
    CoverSettings,
    GroundChoice,
    GroundConstants,
    LandChoice,
    Permittivity,
    SeaChoice,
    SeaWater,
    WaterChoice,
    WorldLand,
)
from groundwave.config.section import KeyProblem, Section, as_list
from groundwave.config.short_forms import PathText, path_alone, with_short_forms
from groundwave.config.value_maps import WORLD, ValueMap, is_world, number_or_map
from groundwave.errors import InputError
from groundwave.readers.numbers import parse_number
from groundwave.readers.units import CONDUCTIVITY, SPEED
from groundwave.solver.constants import MAX_WIND
from groundwave.solver.ground import NAMED_GROUNDS

VECTOR_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".fgb")

LayerKind = Literal["raster", "polygons", "m3", "worldcover", "corine", "nlcd", "landcover"]
# Factors on the conductivity, at one standard deviation. docs/ground.md gives the reasons.
_UNCERTAINTY = {"world": 2.5, "typical": 2.8, "land": 3.0, "map": 2.0}
MOST_UNCERTAIN = 100.0


def _factor(value: Any) -> float:
    try:
        factor = parse_number(value)
    except InputError:
        factor = 0.0
    if not 1 <= factor <= MOST_UNCERTAIN:
        raise ValueError(f"give a factor from 1 to {MOST_UNCERTAIN:g}, such as 2, or a raster")
    return factor


Uncertainty = Annotated[float | ValueMap, *number_or_map(_factor)]


def _wind(value: Any) -> float:
    return SPEED.check(SPEED.parse(value), 0.0, MAX_WIND)


class GroundLayer(Section):
    """A map of the ground on land."""

    path: PathText
    """A file, folder or glob."""
    kind: LayerKind
    """Needed only for land cover: the others follow from the file's suffix."""
    unit: str | None = None
    """Of the conductivity in a raster or polygons: S/m or mS/m."""
    field: str | None = None
    """The polygons' field that holds the conductivity."""
    layer: str | None = None
    """The layer to read from a GeoPackage, or the variable from a NetCDF file."""
    crs: str | None = None
    """The coordinate system, such as EPSG:32610. Overrides the file's own."""
    band: BandChoice | None = None
    """The band to read from a raster that has several: its number from 1, or its name."""
    time: TimeChoice | None = None
    """The time to read from a series of bands or files: a year, a date or latest."""
    permittivity: Permittivity | None = None
    """Goes with the layer's conductivity. The default is that of ground.land."""
    cover: CoverSettings | None = None
    """Lies on the layer's conductivity. The default is that of ground.land."""
    classes: dict[int, GroundChoice] = Field(default_factory=dict)
    """Land-cover codes with their grounds, in place of the built-in estimates."""
    uncertainty: Uncertainty | None = None
    """For ground.bounds: the factor by which its conductivity may be out, or a raster of it."""

    misplaced: ClassVar = {"type": "did you mean kind?", "file": "did you mean path?"}

    @model_validator(mode="before")
    @classmethod
    def _kind_from_suffix(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if isinstance(data.get("kind"), str):
            return {**data, "kind": data["kind"].lower()}
        suffix = Path(str(data.get("path", ""))).suffix.lower()
        polygons = suffix in VECTOR_SUFFIXES or data.get("field")
        raster = "landcover" if data.get("classes") else "raster"
        return {"kind": "m3" if suffix == ".seq" else "polygons" if polygons else raster, **data}

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        result = handler(schema)
        handler.resolve_ref_schema(result)["required"] = ["path"]
        return result

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and (unit := CONDUCTIVITY.unit(unit)) is None:
            raise ValueError("give S/m or mS/m")
        return unit

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        if self.kind == "raster" and self.unit is None:
            if self.path in (*NAMED_GROUNDS, WORLD):
                raise ValueError("a layer is a file; give the ground beneath them as ground.land")
            raise KeyProblem(
                "unit",
                "is missing; give S/m or mS/m for a conductivity raster,"
                " or kind: worldcover, corine or nlcd for land cover",
            )
        if self.kind == "polygons" and (self.field is None or self.unit is None):
            raise ValueError("give the conductivity's field, and its unit: S/m or mS/m")
        if self.kind == "landcover" and not self.classes:
            raise KeyProblem("classes", "is missing; give each code's ground, as in {1: wet}")
        allowed = {
            "raster": ("unit", "layer", "band", "time", "crs", "permittivity", "cover"),
            "polygons": ("unit", "field", "layer", "time", "crs", "permittivity", "cover"),
            "m3": ("permittivity", "cover"),
        }.get(self.kind, ("layer", "band", "time", "crs", "classes"))
        for key in type(self).model_fields:
            if getattr(self, key) and key not in ("path", "kind", "uncertainty", *allowed):
                raise KeyProblem(key, f"has no meaning for kind {self.kind}; remove it")
        return self

    @property
    def usual_uncertainty(self) -> float:
        return _UNCERTAINTY["map" if self.kind in ("raster", "polygons", "m3") else "land"]


_Layer = Annotated[
    GroundLayer, BeforeValidator(path_alone, json_schema_input_type=str | GroundLayer)
]


def in_full(ground: Any) -> Any:
    """Return the section with its keys, from any of its short forms."""
    if isinstance(ground, list | tuple):
        return {"layers": ground}
    if isinstance(ground, str):
        return {"land": ground, "sea": ground} if is_world(ground) else {"land": ground}
    return {} if ground is None else ground


class GroundSettings(Section):
    """A name may stand for `land`, a list for `layers`, and world for both `land` and `sea`."""

    land: LandChoice = Field(default=WORLD, validate_default=True)
    """Of land that no layer covers. world is a map of it."""
    sea: SeaChoice = Field(default=WORLD, validate_default=True)
    """A ground, or a salinity and temperature. world takes those of the climate."""
    lake: WaterChoice = Field(default="fresh water", validate_default=True)
    """Of fresh lakes, and of inland water in land cover."""
    layers: Annotated[
        tuple[_Layer, ...], BeforeValidator(as_list, json_schema_input_type=_Layer | list[_Layer])
    ] = ()
    """In order of preference."""
    wind: Annotated[float | ValueMap, *number_or_map(_wind, SPEED.dump)] = 0.0
    """Over the sea, which it roughens: a speed, or a raster."""
    bounds: bool = False
    """Solve again with the land's conductivity divided and multiplied by its uncertainty."""
    uncertainty: Uncertainty | None = None
    """The factor by which that of `land` may be out, or a raster of it."""

    misplaced: ClassVar = {
        **dict.fromkeys(("conductivity", "permittivity"), "put it under ground.land"),
        **dict.fromkeys(("salinity", "temperature"), "put it under ground.sea"),
        "cover": "put it in a ground, as in sea: {conductivity: 4 S/m, cover: {...}}",
        "path": "a map goes in the list ground.layers",
    }

    def choices(self) -> list[GroundConstants | SeaWater]:
        """Return every ground that is given by its constants."""
        classes = [ground for layer in self.layers for ground in layer.classes.values()]
        return [self.land, self.sea, self.lake, *classes]

    @property
    def has_world_land(self) -> bool:
        return isinstance(self.land, WorldLand)

    @property
    def names_land(self) -> bool:
        """Whether the user has said what the land is, by a ground or by a map."""
        return "land" in self.model_fields_set or bool(self.layers)

    @property
    def uniform_wind(self) -> float:
        """The wind in m/s, unless it is a map, which goes with each profile."""
        return 0.0 if isinstance(self.wind, ValueMap) else self.wind

    @property
    def usual_uncertainty(self) -> float:
        is_typical = self.land.constants() == NAMED_GROUNDS["typical"]
        return _UNCERTAINTY[WORLD if self.has_world_land else "typical" if is_typical else "land"]

    def value_maps(self) -> dict[str, ValueMap]:
        """Return the rasters that are read beside the layers, by their keys."""
        keys: dict[str, object] = {"wind": self.wind, "uncertainty": self.uncertainty}
        keys |= {f"sea.{key}": value for key, value in self.sea}
        keys |= {f"layers[{n}].uncertainty": each.uncertainty for n, each in enumerate(self.layers)}
        return {f"ground.{k}": each for k, each in keys.items() if isinstance(each, ValueMap)}

    @model_validator(mode="before")
    @classmethod
    def _land_or_layers_alone(cls, data: Any) -> Any:
        return data if isinstance(data, cls) else in_full(data)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return with_short_forms(schema, handler, "land", "layers")
