"""The `terrain`, `ground` and `coast` sections of the configuration."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
    model_validator,
)

from groundwave.config.section import KeyProblem, Section, as_list
from groundwave.readers.units import CONDUCTIVITY, LENGTH, Conductivity
from groundwave.readers.wording import nearest
from groundwave.solver.ground import DEFAULT_LAND, NAMED_GROUNDS, Ground

SMOOTH_EARTH = "none"
COPERNICUS = {"copernicus-30": 30, "copernicus-90": 90}
COPERNICUS_URL = "https://copernicus-dem-{resolution}m.s3.amazonaws.com"
HIGHEST_GEOID = 120.0  # m, either way; the geoid lies from 107 m below the ellipsoid to 86 m above
_FILE_OPTIONS = ("unit", "crs", "nodata", "variable", "geoid")
VECTOR_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".fgb")

LayerKind = Literal["raster", "polygons", "m3", "worldcover", "corine", "nlcd", "landcover"]
Permittivity = Annotated[float, Field(ge=1, le=1e6)]


def _path_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def _path_alone(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


PathText = Annotated[str, Field(min_length=1), BeforeValidator(_path_as_text)]


class GroundConstants(Section):
    """A ground's electrical constants."""

    conductivity: Conductivity
    permittivity: Permittivity = DEFAULT_LAND.permittivity
    """Relative."""

    @model_validator(mode="after")
    def _not_air(self) -> Self:
        if self.conductivity == 0 and self.permittivity == 1:
            raise ValueError("conductivity 0 with permittivity 1 is air; give a real ground")
        return self

    def constants(self) -> Ground:
        return Ground(self.conductivity, self.permittivity)


def named_ground(name: str) -> GroundConstants:
    """Return the ground of that name, in any case and with spaces, hyphens or underscores."""
    words = name.lower().replace("_", " ").replace("-", " ").split()
    for known, ground in NAMED_GROUNDS.items():
        if known.replace("-", " ").split() == words:
            return GroundConstants.model_validate(
                {"conductivity": f"{ground.conductivity} S/m", "permittivity": ground.permittivity}
            )
    raise ValueError(
        f"give a ground's name or {{conductivity: 5 mS/m, permittivity: 15}};"
        f" {nearest(name, NAMED_GROUNDS)}"
    )


def _ground_by_name(value: Any) -> Any:
    if isinstance(value, str) and Path(value).suffix[1:].isalpha():
        raise ValueError("give a ground's name; a map goes in the list ground.layers")
    return named_ground(str(value)) if isinstance(value, str | int | float) else value


GroundChoice = Annotated[
    GroundConstants, BeforeValidator(_ground_by_name, json_schema_input_type=str | GroundConstants)
]


def _height_or_raster(value: Any) -> float | Path:
    if isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha()):
        return Path(value)
    if isinstance(value, str) and not re.search(r"\d", value):
        raise ValueError("give the geoid's height, as in -19 m, or the path of a raster of it")
    return LENGTH.check(LENGTH.parse(value), -HIGHEST_GEOID, HIGHEST_GEOID)


Geoid = Annotated[
    float | Path,
    PlainValidator(_height_or_raster, json_schema_input_type=str | Literal[0]),
    PlainSerializer(lambda value: str(value) if isinstance(value, Path) else LENGTH.dump(value)),
]


class ElevationSource(Section):
    """One elevation model, which may be many tiles."""

    path: PathText
    """A file, folder or glob; or copernicus-90, copernicus-30 or none."""
    unit: str | None = None
    """Of the heights: m, ft or km. Overrides the file's own."""
    crs: str | None = None
    """The coordinate system, such as EPSG:32610. Overrides the file's own."""
    nodata: float | None = None
    """A stored value that means no data, beside the file's own."""
    variable: str | None = None
    """The variable to read from a NetCDF file that holds several."""
    geoid: Geoid | None = None
    """For heights above the ellipsoid: the geoid's height, such as -19 m, or a raster of it."""

    @field_validator("path")
    @classmethod
    def _keyword_in_any_case(cls, path: str) -> str:
        return path.lower() if path.lower() in (SMOOTH_EARTH, *COPERNICUS) else path

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        known = LENGTH.unit(unit) if unit is not None else None
        if unit is not None and known not in ("m", "ft", "km"):
            raise ValueError("give m, ft or km")
        return known

    @model_validator(mode="after")
    def _options_need_a_file(self) -> Self:
        for key in _FILE_OPTIONS:
            if not self.is_local and getattr(self, key) is not None:
                raise KeyProblem(key, f"has no meaning for {self.path}; remove it")
        return self

    @property
    def is_local(self) -> bool:
        return self.path != SMOOTH_EARTH and self.path not in COPERNICUS


_Source = Annotated[
    ElevationSource, BeforeValidator(_path_alone, json_schema_input_type=str | ElevationSource)
]


class TerrainSettings(Section):
    """Where heights come from. A source, or a list of them, may stand for the whole section."""

    sources: Annotated[
        tuple[_Source, ...],
        Field(min_length=1),
        BeforeValidator(as_list, json_schema_input_type=_Source | list[_Source]),
    ]
    """In order of preference."""
    missing: Literal["error", "interpolate"] = "error"
    """What to do about land that has no height."""
    download_url: str = COPERNICUS_URL
    """Where Copernicus tiles are published. {resolution} stands for 30 or 90."""
    cache: PathText | None = None
    """The folder for downloaded tiles. The default is $GROUNDWAVE_CACHE or ~/.cache/groundwave."""

    misplaced: ClassVar = {
        "file": "did you mean path?",
        **{key: f"put it in a source, as in {{path: ..., {key}: ...}}" for key in _FILE_OPTIONS},
    }

    @model_validator(mode="before")
    @classmethod
    def _sources_alone(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            if "path" not in data or "sources" in data:
                return data
            own = {key: value for key, value in data.items() if key in cls.model_fields}
            return {"sources": {key: data[key] for key in data if key not in own}, **own}
        if isinstance(data, str | Path | list | tuple):
            return {"sources": data}
        if isinstance(data, cls):
            return data
        raise ValueError("give a file, folder, glob or list; copernicus-90; copernicus-30; or none")

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return _with_short_forms(schema, handler, "sources")

    @field_validator("download_url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        if not url.startswith(("http://", "https://")):
            raise ValueError("give an address that starts with http:// or https://")
        return url.rstrip("/")

    @model_validator(mode="after")
    def _smooth_earth_alone(self) -> Self:
        if len(self.sources) > 1 and any(source.path == SMOOTH_EARTH for source in self.sources):
            raise ValueError("none must stand alone; for gaps, set terrain.missing: interpolate")
        return self

    @property
    def is_smooth(self) -> bool:
        return self.sources[0].path == SMOOTH_EARTH

    @property
    def downloads(self) -> bool:
        return any(source.path in COPERNICUS for source in self.sources)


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
    permittivity: Permittivity | None = None
    """Goes with the layer's conductivity. The default is that of ground.land."""
    classes: dict[int, GroundChoice] = Field(default_factory=dict)
    """Land-cover codes with their grounds, in place of the built-in estimates."""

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
            if self.path in NAMED_GROUNDS:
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
            "raster": ("unit", "layer", "crs", "permittivity"),
            "polygons": ("unit", "field", "layer", "crs", "permittivity"),
            "m3": ("permittivity",),
        }.get(self.kind, ("layer", "crs", "classes"))
        for key in ("unit", "field", "layer", "crs", "permittivity", "classes"):
            if getattr(self, key) and key not in allowed:
                raise KeyProblem(key, f"has no meaning for kind {self.kind}; remove it")
        return self


_Layer = Annotated[
    GroundLayer, BeforeValidator(_path_alone, json_schema_input_type=str | GroundLayer)
]


class GroundSettings(Section):
    """Electrical constants. A name may stand for `land`, and a list for `layers`."""

    land: GroundChoice = Field(default="medium dry", validate_default=True)
    """Of land that no layer covers."""
    sea: GroundChoice = Field(default="sea", validate_default=True)
    lake: GroundChoice = Field(default="fresh water", validate_default=True)
    """Of coast.lakes, and of inland water in land cover."""
    layers: Annotated[
        tuple[_Layer, ...], BeforeValidator(as_list, json_schema_input_type=_Layer | list[_Layer])
    ] = ()
    """In order of preference."""

    misplaced: ClassVar = {
        **dict.fromkeys(("conductivity", "permittivity"), "put it under ground.land"),
        "path": "a map goes in the list ground.layers",
    }

    @model_validator(mode="before")
    @classmethod
    def _land_or_layers_alone(cls, data: Any) -> Any:
        if isinstance(data, list | tuple):
            return {"layers": data}
        return {"land": data} if isinstance(data, str) else data

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return _with_short_forms(schema, handler, "land", "layers")


class PolygonFile(Section):
    """Polygons in GeoJSON, a GeoPackage or a shapefile."""

    path: PathText
    layer: str | None = None
    """The layer to read from a file that holds several."""
    crs: str | None = None
    """The coordinate system, such as EPSG:32610. Overrides the file's own."""


_Polygons = Annotated[
    PolygonFile, BeforeValidator(_path_alone, json_schema_input_type=str | PolygonFile)
]


class CoastSettings(Section):
    """What is land and what is water."""

    land: _Polygons | None = None
    """Polygons of the land, in place of the built-in coastline."""
    lakes: _Polygons | None = None
    """Polygons of lakes."""
    sharpen: bool | None = None
    """Let the elevation model move the shore. By default it moves only the built-in coastline."""


class TerrainSources(Section):
    """All that a profile depends on, but for its place."""

    terrain: TerrainSettings
    ground: GroundSettings = Field(default_factory=GroundSettings)
    coast: CoastSettings = Field(default_factory=CoastSettings)


def _with_short_forms(schema: Any, handler: Any, *keys: str) -> Any:
    """Return a section's JSON schema, for which the value of one of `keys` may stand."""
    result = handler(schema)
    section = handler.resolve_ref_schema(result)
    if "properties" in section:
        full = dict(section)
        section.clear()
        section["anyOf"] = [full, *(full["properties"][key] for key in keys)]
    return result
