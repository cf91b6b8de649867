"""The stage `compare`: what each scenario gains and loses against its base study."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from groundwave.config.scenery import Scenery
from groundwave.config.service import PopulationSource
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import signals_of
from groundwave.products import changes, names
from groundwave.products.maps.canvas import Backdrop
from groundwave.products.netcdf import open_netcdf
from groundwave.products.provenance import credits_of
from groundwave.products.spreadsheet import write_csv
from groundwave.stages.arguments import Levels
from groundwave.stages.workspace import InParts, Workspace
from groundwave.variables import VARIABLES


def compare_scenario(
    work: Workspace,
    before: Mapping[str, Path],
    after: Mapping[str, Path],
    scenario: str,
    sheets: Sequence[names.ChangeSheet],
    transmitters: Sequence[Transmitter],
    population: PopulationSource | None,
    levels: Levels,
    scenery: Scenery,
) -> InParts:
    """Write a scenario's rows of changes.csv, and its maps.

    `before` has the base's results and `after` the scenario's, by their names within each study.
    `transmitters` are the base's and then the scenario's.
    """
    folders = [
        {path.parent.name: path.parent for path in each.values() if path.name == names.COVERAGE}
        for each in (before, after)
    ]

    def values(sheet: names.ChangeSheet, results: Mapping[str, Path]) -> xr.DataArray:
        is_area = sheet.kind == "area"
        name = names.AREA if is_area else f"{sheet.folder}/{names.COVERAGE}"
        with open_netcdf(results[name]) as dataset:
            found = dataset[sheet.variable]
            if not is_area:
                found = found.sel(frequency=sheet.frequency)
            elif sheet.folder:
                is_own = (found.folder == sheet.folder) & (found.frequency == sheet.frequency)
                found = found.isel(signal=int(is_own.values.argmax()))
            return found.load().astype(float)

    def draw(sheet: names.ChangeSheet) -> None:
        marked = list({s.place: s for s in transmitters if sheet.folder in ("", s.folder)}.values())
        backdrop = Backdrop.of(scenery, credits_of(p for p in after.values() if p.suffix == ".nc"))
        if sheet.kind == "contour":
            pair, variable = [each.get(sheet.folder) for each in folders], VARIABLES[sheet.variable]
            outlines = {
                level: [changes.outline(each, variable, sheet.frequency, level) for each in pair]
                for level in levels[sheet.variable]
            }
            with open_netcdf(next(filter(None, pair)) / names.COVERAGE) as grid:
                picture = changes.contour_map(sheet, scenario, grid, outlines, marked, backdrop)
        else:
            change = values(sheet, after) - values(sheet, before)
            picture = changes.difference_map(sheet, scenario, change, marked, backdrop)
        picture.save(work.folder / sheet.file)

    list((yield draw, sheets))
    signals = [own for own in signals_of(transmitters) if any(own[0].folder in f for f in folders)]
    rows = changes.change_rows(scenario, signals, folders, levels, population)
    (work.folder / names.CHANGE_ROWS).write_text(json.dumps(list(rows)))
    return None


def tabulate_changes(work: Workspace, tables: Sequence[Path]) -> None:
    rows = (row for path in tables for row in json.loads(path.read_bytes()))
    write_csv(work.folder / names.CHANGES, rows, changes.COLUMNS)
