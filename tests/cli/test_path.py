import csv
import io
import math

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose
from pyproj import Geod
from typer.testing import CliRunner

import groundwave
from groundwave.cli import app, main

HILL = "distance_km,elevation_m\n0,0\n1,0\n2,30\n3,0\n5,0\n"
ENDS = "--from 49.5N,120.6W --to 49.5,-120.55"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hill.csv").write_text(HILL)
    return tmp_path


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def path(arguments):
    result = CliRunner().invoke(app, ["path", *arguments.split()], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_1_kw_over_sea_gives_109_54_at_1_km_and_50_kw_adds_16_99(folder):
    (folder / "sea.csv").write_text("distance_km,elevation_m\n0,0\n1,0\n")
    one, fifty = (
        columns(path(f"sea.csv --frequency 1MHz --ground sea {power}"))["field_strength_dbuv_per_m"]
        for power in ("", "--power 50kW")
    )
    assert one[1] == pytest.approx(109.54, abs=0.01)
    assert fifty[1] - one[1] == pytest.approx(16.99, abs=0.005)


@pytest.mark.parametrize("level", [1500, -400])
def test_a_mast_stands_on_the_local_ground(folder, level):
    fields = []
    for height in (0, level):
        (folder / "level.csv").write_text(f"distance_km,elevation_m\n0,{height}\n20,{height}\n")
        fields.append(columns(path("level.csv -f 10MHz --tx-height 10m"))["attenuation_db"][-1])
    assert fields[1] == pytest.approx(fields[0], abs=0.01)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--earth-radius inf --tolerance 0.01", {"earth_radius": math.inf, "tolerance": 0.01}),
        ("--tx-height 10m --rx-height 100ft", {"tx_height": 10, "rx_height": 30.48}),
        ("--polarization horizontal", {"polarization": "horizontal"}),
        ("--method wagner --earth-radius 6370km", {"method": "wagner", "earth_radius": 6370e3}),
    ],
)
def test_flags_reach_the_solver(flags, options):
    written = columns(path(f"hill.csv -f 500kHz --ground 5mS/m,13 {flags}"))
    profile = groundwave.Profile([0, 1e3, 2e3, 3e3, 5e3], [0, 0, 30, 0, 0], 0.005, 13)
    expected = groundwave.solve(profile, frequency=5e5, **options)
    assert_allclose(written["distance_km"], [0, 1, 2, 3, 5])
    assert_allclose(written["attenuation_db"], expected.attenuation, atol=1e-6)
    assert_allclose(written["phase_lag_deg"], expected.phase_lag, atol=1e-6)
    assert_allclose(written["asf_us"], expected.asf, atol=1e-6)


def test_the_result_is_a_profile_again_and_can_be_drawn(folder):
    assert path("hill.csv -f 1MHz --ground wet -o out/result.csv --plot out/result.png") == ""
    assert path("out/result.csv -f 1MHz") == (folder / "out/result.csv").read_text()
    assert (folder / "out/result.png").read_bytes().startswith(b"\x89PNG")


def test_two_coordinates_and_a_terrain_source(folder):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.002, 0, -120.7, 0, -0.002, 49.6)}
    with rasterio.open("dem.tif", "w", "GTiff", 100, 100, 1, dtype="int16", **place) as raster:
        raster.write(np.full((1, 100, 100), 1500, "int16"))
    written = columns(path(f"{ENDS} --terrain dem.tif -f 1MHz --ground wet"))
    _, _, length = Geod(ellps="WGS84").inv(-120.6, 49.5, -120.55, 49.5)
    assert written["distance_km"][-1] == pytest.approx(length / 1e3)
    assert_allclose(written["elevation_m"], 1500)
    assert_allclose(written["conductivity_s_per_m"], 0.01)

    (folder / "terrain.yaml").write_text("terrain: {path: dem.tif, unit: ft}\nground: dry")
    written = columns(path(f"{ENDS} --config terrain.yaml -f 1MHz"))
    assert_allclose(written["elevation_m"], 457.2, rtol=1e-6)
    assert_allclose(written["conductivity_s_per_m"], 0.0003)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hill.csv -f 1000", "--frequency is '1000'; give its unit"),
        ("hill.csv -f 1MHz --power 0kW", "--power is '0kW'"),
        ("hill.csv -f 1MHz --tx-height 99m", "--tx-height is '99m'; give 0 m to 50 m"),
        ("hill.csv -f 1MHz --ground see", "--ground is 'see'; did you mean sea?"),
        ("hill.csv -f 1MHz -o ./hill.csv", "also an input"),
        ("hill.csv -f 1MHz -o .", "is a folder"),
        ("hill.csv -f 1MHz --plot result.doc", "ends in .png"),
        ("hill.csv -f 1MHz --terrain none", "either a profile, or"),
        (f"{ENDS} -f 1MHz", "either a profile, or"),
        ("--from 49,1 --to 49N,1E --terrain none -f 1MHz", "the same place"),
        ("absent.csv -f 1MHz", "absent.csv does not exist"),
    ],
)
def test_bad_input_exits_2_with_one_line(folder, monkeypatch, capsys, arguments, message):
    monkeypatch.setattr("sys.argv", ["groundwave", "path", *arguments.split()])
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert (folder / "hill.csv").read_text() == HILL
