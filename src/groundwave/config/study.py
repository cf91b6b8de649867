"""The configuration of a study, checked before any work starts."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from groundwave.config.cluster import ClusterSettings
from groundwave.config.products import ProductSettings
from groundwave.config.receivers import Receivers
from groundwave.config.section import KeyProblem, Section, WholeMessage, as_list, validated
from groundwave.config.solver import MAX_GRID_CELLS, GridSettings, RadialSettings, SolverSettings
from groundwave.config.tables import TABLE_KEYS
from groundwave.config.terrain import CoastSettings, GroundSettings, TerrainSettings, TerrainSources
from groundwave.config.transmitter_tables import TransmitterTable, read_transmitters
from groundwave.config.transmitters import MAX_TRANSMITTERS, Transmitter, with_folders
from groundwave.config.yaml_file import read_yaml
from groundwave.errors import InputError
from groundwave.readers.units import format_length
from groundwave.readers.wording import format_value

DEFAULT_PATH = Path("config/config.yaml")

_Entry = Transmitter | TransmitterTable | str


def _transmitters(value: Any) -> tuple[Transmitter, ...]:
    """Return every entry as transmitters, with tables read and folders chosen."""
    found: list[Transmitter] = []
    try:
        for index, entry in enumerate(as_list(value) or ()):
            key = f"transmitters[{index}]" if isinstance(value, list | tuple) else "transmitters"
            found += _entry(key, entry)
            if len(found) > MAX_TRANSMITTERS:
                raise InputError(f"transmitters has more than the limit of {MAX_TRANSMITTERS:,}")
        if not found:
            raise InputError("transmitters is empty; give at least one, or the path of a table")
        return with_folders(found)
    except InputError as error:
        raise WholeMessage(str(error)) from None


def _entry(key: str, entry: Any) -> list[Transmitter]:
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
            return read_transmitters(source)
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
    radials: RadialSettings
    terrain: TerrainSettings
    ground: GroundSettings = Field(default_factory=GroundSettings)
    coast: CoastSettings = Field(default_factory=CoastSettings)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    grid: GridSettings = Field(default_factory=GridSettings)
    products: ProductSettings = Field(default_factory=ProductSettings)
    receivers: Receivers = ()
    """Named points, and tables of them."""
    cluster: ClusterSettings = Field(default_factory=lambda: ClusterSettings.model_validate({}))
    output: Annotated[Path, BeforeValidator(_output), AfterValidator(_home)] = Path("results")
    """The folder for the results."""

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
    def _grid_size(self) -> Self:
        finest, coarsest = 2 * self.radials.range / MAX_GRID_CELLS, self.radials.range / 2
        if self.grid.spacing and not finest <= self.grid.spacing <= coarsest:
            raise KeyProblem(
                "grid.spacing",
                f"is {format_length(self.grid.spacing)}; for this range give"
                f" {format_length(math.ceil(finest))} to {format_length(coarsest)}",
            )
        return self

    def resolved(self) -> dict[str, Any]:
        """Plain data that loads again as this configuration, with defaults and tables filled in."""
        return self.model_dump(mode="json")

    def terrain_sources(self) -> TerrainSources:
        return TerrainSources(terrain=self.terrain, ground=self.ground, coast=self.coast)


def config_from_dict(data: Any) -> Config:
    if not isinstance(data, Mapping):
        raise InputError(
            f"the configuration is {format_value(data)};"
            " give the keys transmitters, radials and terrain"
        )
    return validated(Config, data)


def load_config(path: str | Path) -> Config:
    data = read_yaml(path)
    try:
        return config_from_dict(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
