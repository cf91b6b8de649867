"""The `terrain` and `coast` sections of the configuration."""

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

from groundwave.config.bands import BandChoice, TimeChoice
from groundwave.config.ground import GroundSettings
from groundwave.config.section import KeyProblem, Section, as_list
from groundwave.config.short_forms import PathText, WebAddress, path_alone, with_short_forms
from groundwave.readers.units import LENGTH

SMOOTH_EARTH = NO_LAKES = "none"
COPERNICUS = {"copernicus-30": 30, "copernicus-90": 90}
COPERNICUS_URL = "https://copernicus-dem-{resolution}m.s3.amazonaws.com"
HIGHEST_GEOID = 120.0  # m, either way; the geoid lies from 107 m below the ellipsoid to 86 m above
_FILE_OPTIONS = ("unit", "crs", "nodata", "variable", "band", "time", "geoid")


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
    band: BandChoice | None = None
    """The band to read from a raster that has several: its number from 1, or its name."""
    time: TimeChoice | None = None
    """The time to read from a series of bands or files: a year, a date or latest."""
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
    ElevationSource, BeforeValidator(path_alone, json_schema_input_type=str | ElevationSource)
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
    download_url: WebAddress = COPERNICUS_URL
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
        if isinstance(data, Mapping | str | Path | list | tuple | cls):
            return data if isinstance(data, cls) else terrain_in_full(data)
        raise ValueError("give a file, folder, glob or list; copernicus-90; copernicus-30; or none")

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return with_short_forms(schema, handler, "sources")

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


def terrain_in_full(terrain: Any) -> Any:
    """Return the section with its keys, from any of its short forms."""
    if not isinstance(terrain, Mapping):
        return {"sources": terrain}
    if "path" not in terrain or "sources" in terrain:
        return terrain
    own = {key: value for key, value in terrain.items() if key in TerrainSettings.model_fields}
    return {"sources": {key: terrain[key] for key in terrain if key not in own}, **own}


class PolygonFile(Section):
    """Polygons in GeoJSON, a GeoPackage or a shapefile."""

    path: PathText
    layer: str | None = None
    """The layer to read from a file that holds several."""
    crs: str | None = None
    """The coordinate system, such as EPSG:32610. Overrides the file's own."""


_Polygons = Annotated[
    PolygonFile, BeforeValidator(path_alone, json_schema_input_type=str | PolygonFile)
]


def _no_lakes(value: Any) -> Any:
    return (
        NO_LAKES
        if str(value).lower() in (NO_LAKES, "false", "no", "off") and value is not None
        else value
    )


class CoastSettings(Section):
    """What is land and what is water."""

    land: _Polygons | None = None
    """Polygons of the land, in place of the built-in coastline."""
    lakes: Annotated[_Polygons | None, BeforeValidator(_no_lakes)] = None
    """Polygons of lakes, in place of the built-in ones; or none."""
    shore: Literal["standard", "fine"] = "standard"
    """Of the built-in coast and lakes. fine needs: pip install 'groundwave[shore]'"""
    sharpen: bool | None = None
    """Let the elevation model move the shore. By default it moves only the built-in shores."""

    @property
    def own_lakes(self) -> PolygonFile | None:
        return None if self.lakes is None or self.lakes.path == NO_LAKES else self.lakes


class TerrainSources(Section):
    """All that a profile depends on, but for its place."""

    terrain: TerrainSettings
    ground: GroundSettings = Field(default_factory=GroundSettings)
    coast: CoastSettings = Field(default_factory=CoastSettings)
