import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely

from groundwave.cli.check import check
from groundwave.errors import InputError
from tests.terrain.sites import write_geojson

STUDY = """\
transmitters:
  - {name: A/B, latitude: 49.5, longitude: 120.6W, frequencies: [1 MHz, 500 kHz], power: 4 kW}
radials: {count: 8, range: 5 km, spacing: 500 m}
terrain: dem.tif
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    heights = np.full((1, 200, 200), 700, "int16")
    heights[0, 78:80, 98:102] = -32768  # on the radial that points north
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.001, 0, -120.7, 0, -0.001, 49.6)}
    with rasterio.open("dem.tif", "w", "GTiff", 200, 200, 1, dtype="int16", **place) as raster:
        raster.write(heights)

    def run(text):
        Path("study.yaml").write_text(text)
        check(Path("study.yaml"))
        return capsys.readouterr().out

    return run


def test_it_reports_cover_voids_and_size_and_writes_nothing(run, tmp_path):
    report = run(STUDY + "receivers: [{name: quay, latitude: 49.51, longitude: -120.6}]")
    assert "A/B -> results/A_B" in report
    assert "49.50000N 120.60000W; 500 kHz, 1 MHz; 4 kW radiated; 599.69 mV/m at 1 km" in report
    assert "dem.tif covers" in report
    # The void is 222 m of the radials' 40 km, give or take one sample of about 100 m.
    assert float(re.search(r"voids: ([\d.]+)%", report)[1]) == pytest.approx(0.555, abs=0.25)
    assert "16 paths to solve, 80 km in all" in report
    assert "176 points to store" in report
    assert "1 receiver: 2 more paths" in report
    assert {path.name for path in tmp_path.iterdir()} == {"dem.tif", "study.yaml"}


def test_every_site_is_reported_though_one_has_no_terrain(run, capsys):
    far = "transmitters:\n  - {name: far, latitude: 52, longitude: -110, frequencies: 1 MHz}\n"
    with pytest.raises(InputError, match=r"^far: "):
        run(STUDY.replace("transmitters:\n", far))
    report = capsys.readouterr().out
    assert report.count("cannot run") == 1
    assert "dem.tif covers" in report


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY.replace("dem.tif", "absent.tif"), "matches no file"),
        (STUDY + "output: dem.tif/results", "not a folder that can be written"),
        (STUDY + "receivers: absent.csv", "does not exist"),
        (
            STUDY
            + "cluster: {scheduler_file: s.json, tls: {ca_file: ca.pem, certificate: me.pem}}",
            "cluster.tls.ca_file is 'ca.pem'",
        ),
    ],
    ids=["terrain", "output", "receivers", "tls"],
)
def test_what_a_run_would_stumble_on_is_found(run, text, message):
    with pytest.raises(InputError, match=message):
        run(text)


def test_a_name_that_the_locale_cannot_print_is_escaped(tmp_path, monkeypatch):
    config = tmp_path / "config.yaml"
    config.write_text(
        "transmitters: {name: Montréal, latitude: 45.5, longitude: -73.6, frequencies: 1 MHz}\n"
        f"radials: {{count: 4, range: 1 km}}\nterrain: none\noutput: {tmp_path}\n",
        "utf-8",
    )
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    printed = subprocess.check_output([sys.executable, "-m", "groundwave", "check", config])
    assert printed.startswith(rb"Montr\xe9al")


def test_it_says_how_each_table_was_understood(run):
    Path("drive.csv").write_text(
        "Site,Latitude,,,Longitude,,,Signal (mV/m),kHz,Weather\n"
        "a,49,30.5,N,120,36,W,3.1,500,dry\nb,49,31,N,120,36,W,,,wet\n"
    )
    assert run(STUDY + "receivers: drive.csv").startswith(
        "drive.csv: 2 receivers with 1 measurement, from 2 rows\n"
        "  name from 'Site', such as 'a'\n"
        "  latitude from 'Latitude', column 3, column 4, such as '49 30.5 N'\n"
        "  longitude from 'Longitude', column 6, column 7, such as '120 36 W'\n"
        "  measured from 'Signal (mV/m)' in mV/m, such as '3.1'\n"
        "  frequency from 'kHz' in kHz, such as '500'\n"
        "  ignored: 'Weather'\n"
    )


def test_it_follows_the_paths_to_receivers(run):
    places = {"near": 49.55, "stray": 49.65}
    listed = ", ".join(
        f"{{name: {n}, latitude: {y}, longitude: -120.6}}" for n, y in places.items()
    )
    report = run(f"{STUDY}receivers: [{listed}]")
    assert re.findall(r"the receiver '(\w+)' will have no result", report) == ["stray"]
    assert "shorten the range" not in report
    assert "ready to run, but 1 receiver will" in report


AT_SEA = """
transmitters: {name: a, latitude: 44.2, longitude: -1.9, frequencies: 1 MHz}
terrain: none
coast: {land: land.json}
"""


def test_billions_of_cells_are_warned_of(run):
    write_geojson(Path("land.json"), shapely.box(-1.5, 44, -1.4, 44.4))
    frequencies = ", ".join(f"{each} kHz" for each in range(500, 700))
    text = AT_SEA.replace("1 MHz", f"[{frequencies}]") + "radials: {count: 4, range: 20 km}\n"
    assert "warning" not in run(text + "grid: {spacing: 1 km}")
    assert re.search(r"3,\d{3},\d{3},\d{3} grid cells.*\n.*GB", run(text + "grid: {spacing: 10 m}"))
