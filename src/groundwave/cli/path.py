"""`groundwave path`: one path, from a profile or from two coordinates."""

import csv
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from groundwave.cli.options import check_targets, option, solver_settings, written_to
from groundwave.errors import InputError

if TYPE_CHECKING:
    from groundwave.solver.profile import Profile
    from groundwave.solver.settings import Settings

_ENDS, _SOLVER = "In place of a profile", "Solver"
_RESULT_COLUMNS = {
    "attenuation_db": "attenuation",
    "phase_lag_deg": "phase_lag",
    "field_strength_dbuv_per_m": "field_strength",
    "basic_loss_db": "basic_loss",
    "secondary_delay_us": "secondary_delay",
    "asf_us": "asf",
    "error_estimate_db": "error_estimate",
    "quality": "quality",
}
_LATER_COLUMNS = {
    "model_error_db": "model_error",
    "latitude": "latitude",
    "longitude": "longitude",
    "cover_thickness_m": "cover_thickness",
    "cover_conductivity_s_per_m": "cover_conductivity",
    "cover_permittivity": "cover_permittivity",
    "field_strength_low_dbuv_per_m": "field_strength_low",
    "field_strength_high_dbuv_per_m": "field_strength_high",
    "asf_low_us": "asf_low",
    "asf_high_us": "asf_high",
}
_ROUNDED: tuple[str, ...] = (
    *_RESULT_COLUMNS,
    "model_error_db",
    "smooth_earth_dbuv_per_m",
    "millington_dbuv_per_m",
)
_ROUNDED += tuple(name for name in _LATER_COLUMNS if "_low_" in name or "_high_" in name)


def path(
    frequency: Annotated[str, option("FREQUENCY", "From 10kHz to 30MHz.", "--frequency", "-f")],
    profile: Annotated[
        Path | None,
        typer.Argument(help="A table of distance_km and elevation_m, or an ITU-R SG3 file."),
    ] = None,
    sheet: Annotated[
        str | None, option("NAME", "The profile's sheet, in a workbook that has several.")
    ] = None,
    named: Annotated[
        list[str] | None,
        option("OURS=THEIRS", "Names a column of the profile. May be repeated.", "--columns"),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        option("HEADER", "A column of the profile to pass over. May be repeated."),
    ] = None,
    output: Annotated[
        Path | None, option("CSV", "Where to write. Default: standard output.", "--output", "-o")
    ] = None,
    plot: Annotated[Path | None, option("PNG", "Also draw the path.")] = None,
    power: Annotated[str, option("POWER", "Radiated. Default: 1kW.", "--power")] = "1 kW",
    ground: Annotated[
        str | None,
        option(
            "GROUND",
            "Of land that the input gives none for: a name, 5mS/m, or with a permittivity,"
            " 5mS/m,15. Default: typical for a profile, and the world map with --from.",
            "--ground",
        ),
    ] = None,
    wind: Annotated[
        str | None, option("SPEED", "Over the sea, as in 12m/s or 25kn. Default: calm.", "--wind")
    ] = None,
    start: Annotated[
        str | None, option("LAT,LON", "The transmitter.", "--from", panel=_ENDS)
    ] = None,
    end: Annotated[str | None, option("LAT,LON", "The receiver.", "--to", panel=_ENDS)] = None,
    terrain: Annotated[
        list[str] | None,
        option(
            "SOURCE",
            "A file, folder or glob, copernicus-90, copernicus-30 or none. May be repeated.",
            panel=_ENDS,
        ),
    ] = None,
    config: Annotated[
        Path | None,
        option("YAML", "Take terrain, ground and coast from this configuration.", panel=_ENDS),
    ] = None,
    polarization: Annotated[
        str | None, option("WORD", "vertical (default) or horizontal.", panel=_SOLVER)
    ] = None,
    earth_radius: Annotated[
        str | None, option("LENGTH", "Effective, or flat. Default: 8729.28km.", panel=_SOLVER)
    ] = None,
    tx_height: Annotated[
        str | None, option("LENGTH", "Above the ground, up to 50m. Default: 0.", panel=_SOLVER)
    ] = None,
    rx_height: Annotated[
        str | None, option("LENGTH", "Above the ground, up to 10km. Default: 0.", panel=_SOLVER)
    ] = None,
    tolerance: Annotated[
        str | None, option("DB", "The error to aim for. Default: 0.1.", panel=_SOLVER)
    ] = None,
    method: Annotated[
        str | None, option("WORD", "fast (default) or wagner.", panel=_SOLVER)
    ] = None,
) -> None:
    """Field strength, loss and delay along one path, as CSV."""
    from groundwave.readers.units import parse_frequency, parse_power
    from groundwave.readers.wording import parsed

    hertz = parsed("--frequency", frequency, parse_frequency)
    watts = parsed("--power", power, parse_power)
    options = {
        "polarization": polarization,
        "earth_radius": earth_radius,
        "tx_height": tx_height,
        "rx_height": rx_height,
        "tolerance": tolerance,
        "method": method,
    }
    solver = solver_settings(options)
    speed = None if wind is None else parsed("--wind", wind, _wind)
    output = None if str(output) in ("-", "/dev/stdout") else output
    check_targets(output, plot, [profile, config, *map(Path, terrain or ())])

    if profile is not None and not (start or end or terrain or config):
        route = _from_file(profile, ground, sheet, named or [], ignore or [])
    elif (
        profile is None and start and end and (terrain or config) and not (sheet or named or ignore)
    ):
        route, configured = _from_terrain(start, end, terrain, config, ground)
        speed = configured if speed is None else speed
    else:
        two_sources = "; put a glob in quotes, or repeat --terrain" if profile and terrain else ""
        raise InputError(f"give either a profile, or --from, --to and --terrain{two_sources}")

    from groundwave.coverage.one_path import path_variables

    settings = solver.settings(speed or 0.0)
    result = path_variables(route, hertz, settings, watts)
    credits = getattr(route, "_credits", ())
    columns = _columns(route, result, hertz, settings, watts)
    with written_to(output) as file:
        _write_csv(file, columns)
    if plot is not None:
        from groundwave.api.paths import path_dataset
        from groundwave.products.radial_figure import save_radial_figure

        dataset = path_dataset(route, result, hertz, settings, watts)
        save_radial_figure(route, dataset, hertz, settings, watts, plot, credits)
    print(_summary(columns, [output, plot]), *credits, sep="\n", file=sys.stderr)


def _wind(text: str) -> float:
    from groundwave.readers.units import SPEED
    from groundwave.solver.constants import MAX_WIND

    return SPEED.check(SPEED.parse(text), 0, MAX_WIND)


def _from_file(
    profile: Path, ground: str | None, sheet: str | None, columns: list[str], ignore: list[str]
) -> "Profile":
    from groundwave.readers.grounds import parse_ground
    from groundwave.readers.profiles import read_profile
    from groundwave.readers.wording import parsed

    land = None if ground is None else parsed("--ground", ground, parse_ground)
    if wrong := next((each for each in columns if "=" not in each), None):
        raise InputError(f"--columns is {wrong!r}; give it as in elevation=Height")
    named = dict(each.split("=", 1) for each in columns)
    return read_profile(profile, land, sheet=sheet, columns=named, ignore=ignore)


def _from_terrain(
    start: str, end: str, terrain: list[str] | None, config: Path | None, ground: str | None
) -> tuple["Profile", float]:
    """Return the profile, and the configuration's wind in m/s."""
    from groundwave.config.ground import in_full
    from groundwave.config.section import validated
    from groundwave.config.study import Config
    from groundwave.config.terrain import TerrainSources
    from groundwave.config.value_maps import is_world
    from groundwave.config.yaml_file import read_yaml
    from groundwave.readers.coordinates import parse_position
    from groundwave.readers.grounds import parse_ground
    from groundwave.readers.wording import parsed
    from groundwave.terrain.between import mapped_profile

    ends = parsed("--from", start, parse_position), parsed("--to", end, parse_position)
    if ends[0] == ends[1]:
        raise InputError("--from and --to are the same place; give two")
    study = read_yaml(config) if config else {}
    if not isinstance(study, dict):
        raise InputError(f"{config} is not a configuration; give it the key terrain")
    # The rest of a study is not needed, but a misspelt section must not be passed over.
    sections = {
        key: value
        for key, value in study.items()
        if key in TerrainSources.model_fields or key not in Config.model_fields
    }
    if terrain:
        sections["terrain"] = terrain
    read = validated(TerrainSources, sections)
    if ground is not None:
        given = in_full(ground)
        if not is_world(ground):
            conductivity, permittivity = parsed("--ground", ground, parse_ground)
            given["land"] = {"conductivity": f"{conductivity} S/m", "permittivity": permittivity}
        sections["ground"] = in_full(sections.get("ground")) | given
        read = validated(TerrainSources, sections)
    try:
        profile = mapped_profile(read, *ends, partial(print, file=sys.stderr))
        return profile, read.ground.uniform_wind
    except InputError as error:
        if terrain and any(setting in str(error) for setting in ("{path:", "terrain.")):
            raise InputError(f"{error} (settings go in --config, in place of --terrain)") from None
        raise


def _columns(
    profile: "Profile", result: dict[str, Any], frequency: float, settings: "Settings", power: float
) -> dict[str, Any]:
    """Return the results with the profile's own columns, so that they can be read as a profile."""
    from groundwave.solver.quantities import field_strength
    from groundwave.solver.references.millington import reference_attenuation

    smooth_earth, millington = reference_attenuation(profile, frequency, settings, profile.distance)
    known = dict(result)
    if profile.latitude is not None:
        known |= {"latitude": profile.latitude, "longitude": profile.longitude}
    return {
        "distance_km": profile.distance / 1e3,
        **{column: result[name] for column, name in _RESULT_COLUMNS.items()},
        "smooth_earth_dbuv_per_m": field_strength(smooth_earth, profile.distance, power),
        "millington_dbuv_per_m": field_strength(millington, profile.distance, power),
        "elevation_m": profile.elevation,
        "conductivity_s_per_m": profile.conductivity,
        "permittivity": profile.permittivity,
        **{column: known[name] for column, name in _LATER_COLUMNS.items() if name in known},
    }


def _write_csv(file: TextIO, columns: dict[str, Any]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    # Results to a millionth, well below any tolerance; the profile as it was given.
    cells = (
        (f"{value + 0:.12g}" for value in (row.round(6) if name in _ROUNDED else row).tolist())
        for name, row in columns.items()
    )
    writer.writerows(zip(*cells, strict=True))


def _summary(columns: dict[str, Any], written: list[Path | None]) -> str:
    from groundwave.solver.quality import Quality

    last = {name: values[-1] for name, values in columns.items()}
    values = (
        "lost in deep shadow"
        if int(last["quality"]) & Quality.DEEP_SHADOW
        else f"{last['field_strength_dbuv_per_m']:.2f} dB(uV/m), ASF {last['asf_us']:.3f} us"
    )
    if "asf_low_us" in last and not int(last["quality"]) & Quality.DEEP_SHADOW:
        values += (
            "; within the ground's bounds, {field_strength_low_dbuv_per_m:.1f} to"
            " {field_strength_high_dbuv_per_m:.1f} and {asf_low_us:.3f} to {asf_high_us:.3f}"
        ).format(**last)
    lines = [f"At {last['distance_km']:.6g} km: {values}"]
    counts = {flag: int((columns["quality"] & flag.value > 0).sum()) for flag in Quality}
    flagged = [f"{count:,} {str(flag.name).lower()}" for flag, count in counts.items() if count]
    if flagged:
        lines.append(f"Flagged, of {len(columns['quality']):,} points: {', '.join(flagged)}")
    lines += [f"Wrote {target}" for target in written if target]
    return "\n".join(lines)
