"""The receivers' results, and their residuals, as CSV."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from groundwave.products import names
from groundwave.products.spreadsheet import write_csv, write_tables
from groundwave.readers.wording import first_few
from groundwave.variables import ANTENNA, VARIABLES

_MODELS = {
    "groundwave": "field_strength",
    "millington": "millington",
    "smooth earth": "smooth_earth",
}


def write_receiver_tables(folder: Path, results: xr.Dataset) -> list[str]:
    """Write the tables, and return warnings that name each receiver with a blank row."""
    write_receiver_table(folder / names.RECEIVER_TABLE, results)
    if "measured" in results:
        write_residuals(folder / names.RESIDUALS, results)
    receivers, is_blank = results.receiver.values, np.isnan(results.field_strength.values)
    warnings = []
    if "problem" in results:
        has_problem = results.problem.values != ""
        is_blank &= ~has_problem
        first, strays = has_problem.argmax(), list(dict.fromkeys(receivers[has_problem]))
        warnings.append(
            f"there is no result at {first_few(strays)} (see the problem column of"
            f" {names.RECEIVER_TABLE}); from {results.transmitter.values[first]} to"
            f" {receivers[first]}, {results.problem.values[first]}"
        )
    if blank := list(dict.fromkeys(receivers[is_blank])):
        where = f"the quality column of {names.RECEIVER_TABLE} says why"
        warnings.append(f"some paths have no result, to: {first_few(blank)}; {where}")
    return warnings


def write_receiver_table(path: Path, results: xr.Dataset) -> None:
    columns = {
        name: results[name].values.tolist() for name in ("receiver", "transmitter", "folder")
    }
    for name, variable in VARIABLES.items():
        if variable.holds_stations and name in results.variables:
            columns[name] = results[name].values.tolist()
        elif variable.decimals is not None and name in results.variables:
            values = results[name].values * variable.unit.factor
            columns[variable.column] = np.round(values, variable.decimals).tolist()
    for name in (
        each for each in ("route", "reference_station", ANTENNA, "problem") if each in results
    ):
        columns[name] = results[name].values.tolist()
    write_tables(path, [pd.DataFrame(columns)])


def write_residuals(path: Path, results: xr.Dataset) -> None:
    """Write measured less predicted, in dB, for each signal measured and then for all together.

    A point with no prediction is left out for every model, so that all are judged alike.
    """
    write_csv(path, _residual_rows(results.isel(path=np.isfinite(results.measured.values))))


def _residual_rows(results: xr.Dataset) -> Iterator[dict[str, Any]]:
    folders, frequencies = results.folder.values, results.frequency.values
    signals = sorted(
        set(zip(folders, results.transmitter.values, frequencies.tolist(), strict=True))
    )
    groups = [
        (name, folder, frequency, (folders == folder) & (frequencies == frequency))
        for folder, name, frequency in signals
    ]
    if len(groups) > 1:
        groups.append(("all", None, None, np.ones(folders.size, bool)))
    predicted = np.isfinite(results.field_strength.values)
    for name, folder, frequency, members in groups:
        for model, variable in _MODELS.items():
            residuals = (results.measured.values - results[variable].values)[members & predicted]
            count = residuals.size
            yield {
                "transmitter": name,
                "folder": folder,
                "frequency_hz": frequency,
                "model": model,
                "count": count,
                "mean_db": round(float(residuals.mean()), 3) if count else None,
                "std_db": round(float(residuals.std(ddof=1)), 3) if count > 1 else None,
                "rms_db": round(math.sqrt(np.mean(residuals**2)), 3) if count else None,
            }
