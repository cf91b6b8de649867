"""The size of a study's job, in lines for `groundwave check`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from groundwave.config.receivers import Receiver
from groundwave.config.scenarios import described
from groundwave.config.scenery import check_overlays
from groundwave.config.study import Config
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.fans import area_grid, area_paths, box_over_paths
from groundwave.coverage.grid import coverage_grid
from groundwave.paths.axes import stored_distances
from groundwave.planning.neighbours import Neighbours
from groundwave.planning.places import plan_of
from groundwave.planning.siting import MOST_FINALISTS
from groundwave.products import names
from groundwave.readers.shapes import outline_in
from groundwave.readers.units import format_length
from groundwave.readers.wording import counted
from groundwave.service.interference import rivals_of
from groundwave.terrain.files import weather_files
from groundwave.terrain.weather.store import Store, date_of, shared_times, size_on_disk

_MANY_CELLS, _BYTES_IN_CELL = 300_000_000, 33


def _interference_line(study: Config, site: Transmitter) -> str:

    assert study.interference
    own = study.transmitters.index(site), study.radials_of(site).range, study.transmitters
    rivals = rivals_of(*own, study.service, study.solver.settings())
    far = f", and {len(rivals.skipped):,} too far away to matter" if rivals.skipped else ""
    far += f", and {len(rivals.ignored):,} beyond ground_waves_within" if rivals.ignored else ""
    return f"{site.name} has {counted(len(rivals.frequencies), 'interferer')} to solve{far}"


def _grid_lines(study: Config) -> list[str]:

    cells = 0
    for site in study.with_radials:
        grid = coverage_grid(site.place, study.radials_of(site), study.grid.spacing)
        cells += len(site.frequencies) * grid.latitudes.size * grid.longitudes.size
    lines = [f"  {cells:,} grid cells to store"]
    if cells > _MANY_CELLS:
        lines.append(
            f"  warning: those are {cells * _BYTES_IN_CELL / 1e9:,.0f} GB before compression; raise"
            " grid.spacing, or map the place that matters with area"
        )
    return lines


def job_lines(study: Config, receivers: Sequence[Receiver]) -> list[str]:

    lines = [f"Job: {counted(len(study.transmitters), 'transmitter')}"]
    if own := [(len(site.frequencies), study.radials_of(site)) for site in study.with_radials]:
        paths = sum(channels * each.count for channels, each in own)
        metres = sum(channels * each.count * each.range for channels, each in own)
        points = sum(n * r.count * stored_distances(r.range, r.spacing).size for n, r in own)
        ranges, steps = (
            " to ".join(map(format_length, sorted({min(values), max(values)})))
            for values in zip(*((each.range, each.spacing) for _, each in own), strict=True)
        )
        which = "each" if len(own) == len(study.transmitters) else f"{len(own):,}"
        lines[0] += f", {which} with {counted(own[0][1].count, 'radial')} to {ranges}"
        lines.append(f"  {counted(paths, 'path')} to solve, {metres / 1e3:,.0f} km in all")
        lines.append(f"  {counted(points, 'point')} to store, every {steps}")
        lines += _grid_lines(study)
    check_overlays(study.products.style.overlays)
    if study.area:
        rows, columns = (axis.size for axis in area_grid(study.area))
        fans = [
            (len(site.frequencies), area_paths(site.place, study.area).lengths)
            for site in study.solved
        ]
        lines.append(
            f"  an area of {rows:,} by {columns:,} cells of {study.area.cell_size}:"
            f" {counted(sum(channels * fan.size for channels, fan in fans), 'path')} to solve,"
            f" {sum(channels * fan.sum() for channels, fan in fans) / 1e3:,.0f} km in all"
        )
    for site in study.wanted if study.interference else ():
        lines.append(f"  {_interference_line(study, site)}")
    if study.positioning:
        used = study.positioning.ranging(study.transmitters).frequencies
        lines.append(
            f"  positions are fixed from {', '.join(study.transmitters[i].name for i in used)}"
        )
    if receivers:
        more = counted(len(receivers) * study.signal_count, "more path")
        measurements = counted(sum(each.is_measured for each in receivers), "measurement")
        lines.append(f"  {counted(len(receivers), 'receiver')}: {more}, {measurements}")
    return lines


def scenario_lines(study: Config, receivers: Sequence[Receiver]) -> Iterator[str]:
    """Say what each scenario changes, and how much it must solve that nothing before it has."""

    def paths(config: Config) -> dict[object, int]:
        found, world = dict[object, int](), (repr(config.terrain_sources()), repr(config.solver))
        for site in config.solved:
            around = config.radials_of(site).count if config.range_of(site) else 0
            across = area_paths(site.place, config.area).azimuths.size if config.area else 0
            for key in ((world, site.folder, site.place, each) for each in site.frequencies):
                found |= {key: across + len(receivers), (key, config.range_of(site)): around}
        return found

    solved = paths(study) if study.scenarios else {}
    for name, own in study.alternatives.items():
        new = {key: count for key, count in paths(own).items() if key not in solved}
        solved |= new
        files = counted(len(list(names.results(own, receivers, study))), "file")
        yield f"Scenario {name}: {described(study.scenarios[name])}"
        yield f"  {counted(sum(new.values()), 'more path')} to solve; {files} in {own.output}"


def planning_lines(study: Config, receivers: Sequence[Receiver]) -> Iterator[str]:
    if siting := study.siting:
        places = siting.candidates, siting.land_only, siting.serve
        plan = plan_of(*places, study.population, study.terrain_sources())
        paths = sum(each.rays.azimuths.size for each in plan.reversed_paths())
        served, best = plan.served.weights.size, min(plan.cells.size, MOST_FINALISTS)
        yield f"Siting: {counted(plan.cells.size, 'candidate')}, for {counted(served, 'point')}"
        yield f"  {counted(paths, 'path')} to screen them, and up to {best * served:,} for the best"
    if study.allocation:
        near = Neighbours(
            study.transmitters, study.allocation, study.solver.settings(), bool(study.design)
        )
        if source := study.allocation.community:
            outline_in(source.path, source.layer, source.crs)  # to find any fault in it now
        every, needs = {each.neighbour for each in near.cases}, near.needs_by_day()
        yield f"Allocation: {counted(len(every), 'neighbour')} by day"
        reach = format_length(round(max((each.range for each in needs.values()), default=0), -3))
        yield f"  {counted(len(needs), 'station')} with contours to trace, to {reach} at most"


def weather_lines(study: Config, receivers: Sequence[Receiver]) -> Iterator[str]:
    if not study.weather:
        return

    places = [[each.place for each in own] for own in (study.solved, receivers)]
    box, by_key = box_over_paths(places[0], places[1], study.area), {}
    with TemporaryDirectory() as folder:
        for key, source in study.weather.sources.items():
            files = {str(path): str(path) for path in weather_files(source.path, key)}
            by_key[key] = Store(Path(folder)).read(key, source, files, box, "")
            size = f"{counted(len(by_key[key]), 'time')} in {counted(len(files), 'file')}"
            yield f"Weather: {key} has {size}"
        times = shared_times(by_key)
    span = f"from {date_of(min(times))} to {date_of(max(times))}"
    signals, quantities = study.signal_count, len(study.service.variables)
    cells = round(study.area.cells) if study.area else 0
    megabytes = (
        size_on_disk(len(times), signals * len(receivers), signals * cells, quantities) / 1e6
    )
    yield f"  a series of {counted(len(times), 'time')}, {span}"
    yield f"  up to {math.ceil(megabytes):,} MB on disk"
