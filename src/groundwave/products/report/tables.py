"""The report's tables, from the CSV files. A wide one is cut into several that fit a page."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundwave.products import names
from groundwave.products.captions import frequency_label, power_label
from groundwave.products.netcdf import open_netcdf
from groundwave.products.spreadsheet import read_csv
from groundwave.readers.units import LENGTH
from groundwave.solver.quality import Quality
from groundwave.variables import FIELD_STRENGTH, HEADLINES, VARIABLES, Variable, decibels

Row = Mapping[str, Any]
_MOST_COLUMNS, _MOST_ROWS, _LARGEST_SHARES, _MOST_BY_BEARING = 10, 500, 10, 12


class Column(NamedTuple):
    heading: str
    key: str
    show: Callable[[Any], str] = str
    is_number: bool = False


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]


class Tables(NamedTuple):
    """One table, as the parts in which it is shown."""

    parts: list[Table]
    left_out: int  # rows


class AtLeast(str):
    """This is a cell whose true value is more, since the range cuts it short."""

    __slots__ = ()


def with_least(row: dict[str, str]) -> dict[str, str]:
    """Return a row with each lower bound in the column that it leaves empty."""
    bounds = {key: cell for key, cell in row.items() if "_at_least" in key and cell}
    return row | {key.replace("_at_least", ""): AtLeast(cell) for key, cell in bounds.items()}


def number(heading: str, key: str, decimals: int = 1, factor: float = 1.0) -> Column:
    def show(cell: Any) -> str:
        if isinstance(cell, AtLeast):
            return f"over {float(cell) * factor:,.{decimals}f}"
        return f"{float(cell) * factor:,.{decimals}f}" if cell not in ("", None) else "–"

    return Column(heading, key, show, True)


def figures(heading: str, key: str) -> Column:
    """Return a column of three figures, for numbers of any size."""
    return Column(
        heading, key, lambda cell: f"{float(f'{float(cell):.3g}'):,g}" if cell else "–", True
    )


def power(heading: str, key: str) -> Column:
    """Return a column of kW, each in the unit that the report's sentences would give it."""
    return Column(heading, key, lambda cell: power_label(1e3 * float(cell)) if cell else "–", True)


def tabulated(rows: Sequence[Row], keys: Sequence[Column], values: Sequence[Column]) -> Tables:
    """Repeat the `keys` in each part. A column that is empty throughout is left out."""
    keys, values = ([c for c in own if any(r.get(c.key) for r in rows)] for own in (keys, values))
    count = math.ceil(len(values) / (_MOST_COLUMNS - len(keys)))
    size, parts = math.ceil(len(values) / max(count, 1)), []
    for first in range(0, len(values), size or 1):
        columns = [*keys, *values[first : first + size]]
        cells = [
            [each.show(row.get(each.key, "")) for each in columns] for row in rows[:_MOST_ROWS]
        ]
        parts.append(Table(columns, cells))
    return Tables(parts, max(0, len(rows) - _MOST_ROWS))


_TRANSMITTER, _NOTE = Column("Transmitter", "transmitter"), Column("Note", "note")
_FREQUENCY = Column("Frequency", "frequency_hz", lambda cell: cell and frequency_label(float(cell)))
_PERIOD, _LEVEL = Column("Period", "period"), figures("Level (mV/m)", "level_mv_per_m")
_NEIGHBOUR = Column("Neighbour", "neighbour"), Column("Class", "class"), _FREQUENCY


class Results:
    """This reads a run's tables by their names in the output, and lays them out in a unit."""

    def __init__(self, parts: Mapping[str, Path], labels: Mapping[str, str], unit: str) -> None:
        self.parts, self._labels, self.unit = parts, labels, unit
        self.per_km = 1e3 / float(LENGTH.units[unit])

    def read(self, name: str) -> list[dict[str, str]]:
        return list(map(with_least, read_csv(self.parts[name]))) if name in self.parts else []

    def of_each(self, name: str) -> Iterator[dict[str, str]]:
        for folder, label in self._labels.items():
            yield from (row | {"transmitter": label} for row in self.read(f"{folder}/{name}"))

    def contour_rows(self) -> list[dict[str, str]]:
        """Return every station's contours, each with its `variable` and its `label`."""
        rows = [
            row | {"variable": variable.name, "label": _level_label(variable, row)}
            for variable in (FIELD_STRENGTH, *HEADLINES)
            for row in self.of_each(names.contour_files(variable.name)[-1])
        ]
        for row in self.of_each(names.NIGHT_FILES[-1]):
            rows.append(row | {"variable": "night_limit", "label": _night_label(row)})
        order = list(self._labels.values())
        return sorted(rows, key=lambda row: order.index(row["transmitter"]))

    def contours(self) -> Tables:
        notes = {
            "beyond_range": "Runs past the range.",
            "meets_deep_shadow": "Meets deep shadow.",
            "filled_terrain": "Crosses filled-in terrain.",
        }
        rows = [
            row | {"note": " ".join(text for key, text in notes.items() if row[key] == "true")}
            for row in self.contour_rows()
        ]
        reach = {"Nearest": "min_distance", "Median": "median_distance", "Farthest": "farthest"}
        values = [self._length(*each) for each in reach.items()] + [self._area("Area", "area")]
        keys = _TRANSMITTER, _FREQUENCY, Column("Level", "label")
        return tabulated(rows, keys, [*values, *self._further(), _NOTE])

    def bearings(self) -> Iterator[tuple[str, Tables]]:
        """Yield the distance to each contour on about every tenth degree, for each signal."""
        files = {names.contour_files(each.name)[2]: each for each in (FIELD_STRENGTH, *HEADLINES)}
        for folder, label in list(self._labels.items())[:_MOST_BY_BEARING]:
            signals: dict[str, dict[float, dict[str, str]]] = {}
            for file in (*files, names.NIGHT_FILES[2]):
                for row in self.read(f"{folder}/{file}"):
                    name = _level_label(files[file], row) if file in files else _night_label(row)
                    own = signals.setdefault(row["frequency_hz"], {})
                    own.setdefault(float(row["azimuth_deg"]), {})[name] = self._reach(row)
            for frequency, own in signals.items():
                every = np.array(list(own))
                nearest = set(every[abs(every - np.arange(0, 360, 10)[:, np.newaxis]).argmin(1)])
                rows = [own[each] | {"azimuth": f"{each:.4g}"} for each in sorted(nearest)]
                levels = [Column(f"{k} ({self.unit})", k, str, True) for k in own[min(own)]]
                keys = [Column("Bearing (°)", "azimuth", str, True)]
                yield f"{label}, {frequency_label(float(frequency))}", tabulated(rows, keys, levels)

    def _reach(self, row: Row) -> str:
        if row["distance_km"]:
            return f"{float(row['distance_km']) * self.per_km:,.2f}"
        return "past range" if row["beyond_range"] == "true" else "–"

    def area_contours(self) -> Tables:
        rows = [
            row | {"label": _level_label(variable, row)}
            for variable in (FIELD_STRENGTH, *HEADLINES)
            for row in self.of_each(names.area_contour_files(variable.name)[-1])
        ]
        order = list(self._labels.values())
        rows.sort(key=lambda row: order.index(row["transmitter"]))
        keys = _TRANSMITTER, _FREQUENCY, Column("Level", "label")
        return tabulated(rows, keys, [self._area("Area", "area"), *self._further()])

    def receivers(self) -> Tables:
        rows = [
            row | {"flags": row.get("problem") or _flag_names(row["quality"])}
            for row in self.read(names.RECEIVER_TABLE)
        ]
        values = [
            self._length("Distance", "distance"),
            number("Field (dBµV/m)", "field_strength_dbuv_per_m"),
            Column("Field (mV/m)", "field_strength_dbuv_per_m", _millivolts, True),
            number("Model error (dB)", "model_error_db"),
            number("Millington (dBµV/m)", "millington_dbuv_per_m"),
            number("Loss (dB)", "basic_loss_db"),
            number("Secondary delay (µs)", "secondary_delay_us", 3),
            number("ASF (µs)", "asf_us", 3),
            number("Measured (dBµV/m)", "measured_dbuv_per_m"),
            number("Residual (dB)", "residual_db"),
            *self._further(),
            Column("Most missed", "critical_station"),
            Column("Flags", "flags"),
        ]
        return tabulated(rows, (Column("Receiver", "receiver"), _TRANSMITTER, _FREQUENCY), values)

    def references(self) -> Tables:
        values = [number("Latitude", "latitude", 4), number("Longitude", "longitude", 4)]
        return tabulated(self.read(names.REFERENCE_TABLE), [Column("Station", "name")], values)

    def residuals(self) -> Tables:
        spreads = {"Mean": "mean", "Standard deviation": "std", "RMS": "rms"}
        values = [number(f"{heading} (dB)", f"{key}_db") for heading, key in spreads.items()]
        keys = _TRANSMITTER, _FREQUENCY, Column("Model", "model")
        return tabulated(self.read(names.RESIDUALS), keys, [number("Points", "count", 0), *values])

    def night_limits(self) -> Tables:
        groups: dict[tuple[str, str], list[Row]] = {}
        for row in self.of_each(names.NIGHT_LIMIT):
            groups.setdefault((row["transmitter"], row["frequency_hz"]), []).append(row)
        sums = {"Limit": "limit", "RSS at 50%": "rss_50", "RSS at 25%": "rss_25"}
        values = [figures(f"{heading} (mV/m)", f"{key}_mv_per_m") for heading, key in sums.items()]
        rows = [row for own in groups.values() for row in own[:_LARGEST_SHARES]]
        keys = _TRANSMITTER, _FREQUENCY, Column("Interferer", "interferer")
        return tabulated(rows, keys, [self._length("Distance", "distance"), *values])

    def changes(self) -> Tables:
        rows = [
            row
            | {"note": "Counted only within the range." if row["beyond_range"] == "true" else ""}
            for row in self.read(names.CHANGES)
        ]
        values = [self._area(fate.title(), f"area_{fate}") for fate in ("gained", "lost")]
        values += [number(f"People {fate}", f"population_{fate}", 0) for fate in ("gained", "lost")]
        keys = (
            Column("Scenario", "scenario"),
            _TRANSMITTER,
            _FREQUENCY,
            Column("Contour", "contour"),
        )
        return tabulated(rows, keys, [*values, _NOTE])

    def siting(self) -> Tables:
        values = [
            number("Latitude", "latitude", 4),
            number("Longitude", "longitude", 4),
            power("Power needed", "power_needed_kw"),
            Column("Which power", "power_is"),
            number("Served as configured (%)", "share_served_percent"),
            *self._further(),
        ]
        keys = number("Rank", "rank", 0), Column("Site", "name")
        return tabulated(self.read(names.SITING_TABLE), keys, values)

    def site_set(self) -> Tables:
        values = [
            number("Latitude", "latitude", 4),
            number("Longitude", "longitude", 4),
            power("Power needed", "power_needed_kw"),
            number("Share served (%)", "share_served_percent"),
        ]
        keys = number("Site", "site", 0), Column("Name", "name")
        return tabulated(self.read(names.SITING_SET), keys, values)

    def site_gains(self) -> Tables:
        values = [
            power("Most at any site", "power_needed_kw"),
            power("In all", "total_power_kw"),
            *self._further(),
            number("Gain (dB)", "gain_db"),
            number("Gain (m)", "gain_m"),
        ]
        return tabulated(self.read(names.SITING_GAINS), [number("Sites", "count", 0)], values)

    def allocation_change(self) -> Tables:
        parts = {"now": "present", "proposed": "proposed", "gained": "gained", "lost": "lost"}
        values = [self._area(f"Area {words}", f"area_{key}") for words, key in parts.items()]
        values += [
            number(f"People {words}", f"population_{key}", 0) for words, key in parts.items()
        ]
        return tabulated(self.read(names.ALLOCATION_CHANGE), (_PERIOD, _LEVEL), values)

    def community(self) -> Tables:
        shares = {"Area": "area", "People": "population", "Required": "required"}
        values = [number(f"{heading} (%)", f"{key}_percent") for heading, key in shares.items()]
        keys = _PERIOD, Column("Station", "version"), _LEVEL
        return tabulated(self.read(names.ALLOCATION_COMMUNITY), keys, [*values, _yes("Met", "met")])

    def design(self) -> Tables:
        values = [
            number("Towers used", "towers_used", 0),
            power("Power", "power_kw"),
            number("People", "population", 0),
            self._area("Area", "area"),
            number("RSS over RMS", "rss_over_rms", 2),
            Column("Limited by", "limited_by"),
        ]
        keys = number("Towers", "towers", 0), _PERIOD
        return tabulated(self.read(names.DESIGN_SUMMARY), keys, values)

    def design_towers(self) -> Tables:
        angles = (
            number(f"{key.title()} (°)", key)
            for key in ("phase", "spacing", "orientation", "height")
        )
        places = (number(f"{key.title()} (m)", f"{key}_m") for key in ("east", "north"))
        values = [number("Field ratio", "field_ratio", 3), *angles, *places]
        return tabulated(
            self.read(names.DESIGN_TOWERS), (_PERIOD, number("Tower", "tower", 0)), values
        )

    def allocation(self) -> Tables:
        values = [
            figures("Own contour (mV/m)", "station_mv_per_m"),
            figures("Theirs (mV/m)", "neighbour_mv_per_m"),
            self._length("Clearance", "clearance"),
            self._area("Overlap", "overlap"),
            self._area("Overlap now", "present_overlap"),
            self._area("Exempt at sea", "exempt"),
            power("Most power", "most_power_kw"),
            _yes("Clear", "clear"),
        ]
        return tabulated(self.read(names.ALLOCATION), _NEIGHBOUR, [*values, _NOTE])

    def allocation_by_night(self) -> Tables:
        values = [
            number("Azimuth (°)", "azimuth_deg"),
            number("From elevation (°)", "low_angle_deg"),
            number("To (°)", "high_angle_deg"),
            figures("Permitted (mV/m at 1 km)", "permitted_mv_per_m_at_1km"),
            figures("Radiated", "radiation_mv_per_m_at_1km"),
            power("Most power", "most_power_kw"),
            _yes("Clear", "clear"),
        ]
        return tabulated(self.read(names.ALLOCATION_NIGHT), _NEIGHBOUR, [*values, _NOTE])

    def area(self) -> Tables:
        """Return each signal's median and span over the area."""
        if names.AREA not in self.parts:
            return Tables([], 0)
        shown, rows = [FIELD_STRENGTH, VARIABLES["asf"], *HEADLINES], []
        with open_netcdf(self.parts[names.AREA]) as area:
            signals = (area.isel(signal=index) for index in range(area.signal.size))
            for signal in (each for each in signals if each.folder.item() in self._labels):
                row = {"transmitter": self._labels[signal.folder.item()]}
                quality = signal.quality.values[signal.quality.values != Quality.BEYOND_RANGE]
                row["flagged"] = f"{100 * np.count_nonzero(quality) / max(quality.size, 1)}"
                row["frequency_hz"] = str(float(signal.frequency))
                for each in (each for each in shown if each.name in area):
                    row[each.name] = _spread(
                        signal[each.name].values, 3 if each.name == "asf" else 1
                    )
                rows.append(row)
        values = [Column(f"{v.title}, {v.unit.label}", v.name, str, True) for v in shown]
        return tabulated(
            rows, (_TRANSMITTER, _FREQUENCY), [*values, number("Flagged (%)", "flagged")]
        )

    def _length(self, heading: str, key: str) -> Column:
        return number(f"{heading} ({self.unit})", f"{key}_km", 1, self.per_km)

    def _area(self, heading: str, key: str) -> Column:
        return number(f"{heading} ({self.unit}²)", f"{key}_km2", 1, self.per_km**2)

    def _further(self) -> Iterator[Column]:
        for each in VARIABLES.values():
            if each.shown and each.column.endswith("_km"):
                yield self._length(each.shown[0], each.name)
            elif each.shown:
                yield number(each.shown[0], each.column, each.shown[1])


def _yes(heading: str, key: str) -> Column:
    return Column(heading, key, lambda cell: "Yes" if cell == "true" else "No")


def _level_label(variable: Variable, row: Row) -> str:
    if millivolts := row.get("level_mv_per_m"):
        return variable.level_label(decibels(float(millivolts) / 1e3))
    return variable.level_label(float(row[f"level{variable.unit.suffix}"]))


def _night_label(row: Row) -> str:
    return f"{float(row['level_mv_per_m']):.3g} mV/m, the night limit"


def _flag_names(cell: str) -> str:
    return ", ".join(str(flag.name).replace("_", " ").lower() for flag in Quality(int(cell)))


def _millivolts(cell: str) -> str:
    return figures("", "").show(cell and 10 ** (float(cell) / 20 - 3))


def _spread(values: np.ndarray, decimals: int) -> str:
    if not (known := values[np.isfinite(values)]).size:
        return "–"
    low, middle, high = (f"{each:.{decimals}f}" for each in np.percentile(known, [0, 50, 100]))
    return f"{middle} ({low} to {high})"
