"""A table of weather, with one value for each time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundwave.config.weather import WeatherSource
from groundwave.errors import InputError
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.reading import read_table
from groundwave.readers.tables.sources import read_source
from groundwave.terrain.ground.value_maps import KINDS, refuse_component
from groundwave.terrain.weather.slices import Slice
from groundwave.terrain.weather.table_times import Clock, is_of_time

# It only helps to find the header. `Clock` reads the time.
_TIME = Column("valid_time", ("time", "date time", "timestamp", "date", "day", "utc"))
_GAPS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "missing", "-", "--")
_ALSO_CALLED = {
    "conductivity": ("sigma",),
    "conductivity_factor": ("factor",),
    "refractivity": ("n",),
    "refractivity_gradient": ("gradient",),
    "wind": ("wind speed", "wind speed 10m", "speed"),
    "sea_temperature": ("sea surface temperature", "temperature", "sst"),
    "ice_thickness": ("thickness", "ice"),
}


def rows_in(path: Path, key: str, source: WeatherSource) -> Iterator[Slice]:
    """Yield each row that has a value."""
    kind, names, unit = KINDS[key], source.variable, source.unit
    if key == "wind" and len(names) == 1:
        refuse_component(names[0])
    aliases = () if names else (*_ALSO_CALLED.get(key, ()), "value")
    columns = [Column(name, aliases, kind.quantity, required=True) for name in names or [key]]
    of_values = {ours: theirs for ours, theirs in source.columns.items() if not is_of_time(ours)}
    text = read_source(path, naming=source.naming._replace(columns=of_values))
    table = read_table(text, [_TIME, *columns])
    clock = Clock(table, source.columns)
    if unit and not (unit := kind.quantity.unit(unit)):
        raise InputError(f"its unit is not known; give {kind.quantity.choices()}")
    if unit:
        table = replace(table, units=table.units | {each.name: unit for each in columns})
    for row in range(len(table)):
        if all(table.text(each.name, row).lower() not in _GAPS for each in columns):
            first, *second = (table.number(each.name, row) for each in columns)
            value, own = np.hypot(first, second[0]) if second else first, kind.unit_of_tables
            if key == "sea_temperature":  # whose units differ by more than a factor
                name = columns[0].name
                own = kind.quantity.unit_of(table.text(name, row)) or table.units[name] or ""
            yield Slice(clock.seconds(row), np.full((1, 1), value), own)
