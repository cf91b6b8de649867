"""What radials.nc and coverage.nc hold."""

import hashlib
import json
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from pyproj import Geod

import groundwave
from groundwave.config.study import config_from_dict
from groundwave.solver.quality import Quality
from groundwave.terrain.extract import extract_radials
from tests.workflow.in_process import run_here
from tests.workflow.study import HILL, NO_PRODUCTS, Study

WGS84 = Geod(ellps="WGS84")
FILES = ("radials.nc", "coverage.nc")
VARIABLES = {
    "field_strength",
    "basic_loss",
    "attenuation",
    "phase_lag",
    "secondary_delay",
    "asf",
    "error_estimate",
    "quality",
}
OPEN_OCEAN = {"latitude": -40.0, "longitude": -120.0}


@pytest.fixture
def compute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def radials_and_coverage(site, radials, **settings):
        transmitter = HILL | {"frequencies": ["1 MHz"]} | site
        study = {"transmitters": [transmitter], "radials": radials, "terrain": "none"}
        config = config_from_dict(study | {"products": NO_PRODUCTS, "output": tmp_path} | settings)
        run_here(config)
        return [xr.load_dataset(tmp_path / "hill" / name) for name in FILES]

    return radials_and_coverage


def polar_of_cells(coverage):
    site = coverage.transmitter_longitude, coverage.transmitter_latitude
    cells = np.meshgrid(coverage.longitude, coverage.latitude)
    azimuth, _, distance = WGS84.inv(*(np.full(cells[0].shape, x) for x in site), *cells)
    return azimuth % 360, distance


def gdal_field(path, longitude, latitude, band=1):
    with rasterio.open(f'NETCDF:"{path}":field_strength') as raster:
        assert raster.crs.to_epsg() == 4326
        longitude = (longitude - raster.bounds.left) % 360 + raster.bounds.left
        return raster.read(band)[raster.index(longitude, latitude)]


@pytest.mark.parametrize("name", FILES)
def test_the_cf_checker_passes(reference, name, tmp_path):
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report"
    passed, crashed = ComplianceChecker.run_checker(
        str(reference.results / "hill" / name),
        ["cf:1.11"],
        0,
        "strict",
        output_filename=str(report),
    )
    assert passed and not crashed, report.read_text()


def test_the_files_are_laid_out_as_promised(reference):
    for name, dimensions in (
        ("radials.nc", ("frequency", "azimuth", "distance")),
        ("coverage.nc", ("frequency", "latitude", "longitude")),
    ):
        with netCDF4.Dataset(reference.results / "hill" / name) as file:
            assert not file.groups
            assert {file[variable].dimensions for variable in VARIABLES} == {dimensions}
            assert all(file[variable].filters()["zlib"] for variable in VARIABLES)
    radials = xr.load_dataset(reference.results / "hill/radials.nc")
    of_the_profile = {"elevation", "conductivity", "permittivity"}
    assert set(radials.data_vars) == VARIABLES | of_the_profile | {"model_error"}
    assert list(radials.frequency) == [5e5, 1e6]
    assert radials.quality.dtype == np.uint8
    point = radials.sel(azimuth=60, distance=5000)
    expected = WGS84.fwd(3.0, 46.0, 60, 5000)[:2]
    assert WGS84.inv(point.longitude, point.latitude, *expected)[2] < 1


@pytest.mark.parametrize("name", FILES)
def test_a_file_says_how_it_was_made(reference, name, monkeypatch):
    monkeypatch.chdir(reference.folder)
    recorded = xr.load_dataset(reference.results / "hill" / name).attrs
    assert (recorded["groundwave_version"], recorded["format_version"]) == (
        groundwave.__version__,
        1,
    )
    digest = hashlib.sha256(reference.terrain.read_bytes()).hexdigest()
    assert json.loads(recorded["input_fingerprints"])["data/hills.tif"] == f"sha256:{digest}"
    config = config_from_dict(json.loads(recorded["configuration"]))
    assert (config.transmitters[0].power, config.radials.range) == (1e3, 8e3)


def test_gdal_puts_each_cell_where_it_belongs(reference):
    path = reference.results / "hill/coverage.nc"
    field = xr.load_dataset(path).field_strength
    for row, column in ((20, 30), (55, 22), (41, 70)):
        cell = field[1, row, column]
        assert gdal_field(path, float(cell.longitude), float(cell.latitude), band=2) == cell
    with rasterio.open(f'NETCDF:"{path}":field_strength') as raster:
        longitudes, latitudes, _ = WGS84.fwd([3] * 4, [46] * 4, [270, 180, 90, 0], [8e3] * 4)
        edges = (longitudes[0], latitudes[1], longitudes[2], latitudes[3])
        assert raster.bounds == pytest.approx(edges, abs=1e-5)


def assert_radial_equals_solve(study, azimuth, **sources):
    radials = xr.load_dataset(study.results / "hill/radials.nc")
    config = config_from_dict(json.loads(radials.configuration) | sources)
    site = radials.transmitter_latitude, radials.transmitter_longitude
    (terrain,) = extract_radials(config.terrain_sources(), *site, [azimuth], radials.range)
    stored = radials.sel(frequency=1e6, azimuth=azimuth)
    direct = groundwave.solve(terrain.profile, frequency=1e6)
    # The two are given at different distances, of which they share the last.
    assert float(direct.distance[-1]) == pytest.approx(float(stored.distance[-1]))
    for name in VARIABLES:
        assert float(stored[name][-1]) == pytest.approx(float(direct[name][-1]), abs=1e-3), name
    between = np.interp(stored.distance, direct.distance, direct.attenuation)
    assert np.median(abs(between - stored.attenuation)) < 0.05


def test_a_radial_equals_solve_on_the_same_profile(reference, monkeypatch):
    monkeypatch.chdir(reference.folder)
    assert_radial_equals_solve(reference, 44)


@pytest.mark.slow
def test_vancouver_on_real_terrain(shared, tmp_path):
    tiles = [str(shared / "samples/dem" / name) for name in ("N49W124.tif", "N49W123.tif")]
    study = Study.new(
        tmp_path,
        transmitters=[HILL | {"latitude": 49.3, "longitude": -123.14, "frequencies": ["1 MHz"]}],
        radials={"count": 360, "range": "30 km"},
        terrain=tiles,
        ground="medium dry",
    )
    study.run("--cores", "2")
    assert_radial_equals_solve(study, 20, terrain=tiles)  # the result keeps only their names
    field = partial(gdal_field, study.results / "hill/coverage.nc")
    strait, city, mountains = (
        field(*WGS84.fwd(-123.14, 49.3, a, 25e3)[:2]) for a in (265, 120, 20)
    )
    unattenuated = 109.54 - 20 * np.log10(25)
    assert unattenuated > strait > unattenuated - 8
    assert max(city, mountains) < strait - 15


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        (51.5, -0.5),
        (-16.8, 179.9),
        (52.0, -179.9),
        (-30.5, 113.5),
        (-33.0, -72.0),
        (0.0, 0.0),
        (88.5, 40.0),
        (89.7, -100.0),
        (-90.0, 0.0),
    ],
)
def test_a_grid_is_compact_and_in_place_anywhere_on_earth(compute, tmp_path, latitude, longitude):
    # The same ground everywhere, so the field depends on nothing but distance and the pattern.
    site = {"latitude": latitude, "longitude": longitude}
    radials, coverage = compute(
        site | {"antenna": {"gains": {90: "0 dB", 270: "-12 dB"}}},
        {"count": 4, "range": "100 km", "spacing": "1 km"},
        ground={"land": "sea"},
        solver={"tolerance": 1},
    )
    # Cells of 1 km: 200 each way, or up to π times as many columns where they bend round a pole.
    assert coverage.latitude.size <= 210
    assert coverage.longitude.size <= (np.pi * 200 if abs(latitude) > 85 else 210)
    assert abs(coverage.latitude).max() < 90
    azimuth, distance = polar_of_cells(coverage)
    field = coverage.field_strength[0].values
    np.testing.assert_array_equal(np.isfinite(field), distance <= 100e3)
    np.testing.assert_array_equal(coverage.quality[0] == Quality.BEYOND_RANGE, distance > 100e3)

    def expected(azimuth, distance):
        pattern = np.interp(azimuth, [90, 270], [1, 10 ** (-12 / 20)], period=360)
        loss = np.interp(distance, radials.distance, radials.attenuation[0].mean("azimuth"))
        return 109.538 + 20 * np.log10(pattern * 1e3 / distance) + loss

    assert np.nanmax(abs(field - expected(azimuth, distance))) < 0.1
    for bearing in (0, 90, 180, 270):
        point = WGS84.fwd(longitude, latitude, bearing, 90e3)[:2]
        found = gdal_field(tmp_path / "hill/coverage.nc", *point)
        assert found == pytest.approx(expected(bearing, 90e3), abs=0.3)


def test_a_beam_two_degrees_wide_shows_between_radials_ten_degrees_apart(compute):
    gains = {43.9: "-30 dB", 44: "0 dB", 46: "0 dB", 46.1: "-30 dB"}
    radials, coverage = compute(
        OPEN_OCEAN | {"antenna": {"gains": gains}}, {"count": 36, "range": "20 km"}
    )
    azimuth, distance = polar_of_cells(coverage)
    gain = coverage.field_strength[0].values - (109.54 - 20 * np.log10(distance / 1e3))
    in_beam, outside = (distance < 20e3) & (abs(azimuth - 45) < 1), abs(azimuth - 45) > 1.1
    assert in_beam.sum() == pytest.approx(np.pi * 200**2 / 180, rel=0.05)
    assert gain[in_beam] == pytest.approx(0, abs=0.3)
    assert np.nanmax(gain[outside]) < -29.9
    at_1_km = radials.field_strength.sel(azimuth=40, distance=1000)
    assert float(at_1_km[0]) == pytest.approx(109.54 - 30, abs=0.02)


def test_the_sea_is_level_right_up_to_the_shore(compute):
    demo = Path(__file__).parents[2] / "data/salish_sea.tif"
    howe_sound = {"latitude": 49.45, "longitude": -123.3}
    radials, _ = compute(
        howe_sound, {"count": 12, "range": "20 km", "spacing": "30 m"}, terrain=str(demo)
    )
    at_sea = radials.conductivity > 1
    assert 0.1 < at_sea.mean() < 0.9
    assert radials.elevation.where(at_sea).max() == 0


def test_deep_shadow_never_becomes_signal_on_the_grid(compute):
    radials, coverage = compute(
        OPEN_OCEAN | {"frequencies": ["30 MHz"]},
        {"count": 2, "range": "1500 km", "spacing": "15 km"},
    )
    lost = (radials.quality[0, 0] & Quality.DEEP_SHADOW.value).values > 0
    assert lost[-1] and not lost[1]
    last_good = radials.distance.values[np.argmax(lost) - 1]
    _, distance = polar_of_cells(coverage)
    shadow = (distance > last_good) & (distance <= 1500e3)
    assert (coverage.quality[0].values[shadow] & Quality.DEEP_SHADOW.value).all()
    for name in VARIABLES - {"quality"}:
        assert np.isnan(coverage[name][0].values[shadow]).all()
        assert np.isfinite(coverage[name][0].values[distance < last_good]).all()
