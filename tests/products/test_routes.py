"""Receivers along a route, an area on whole angles, and its ASF as a table."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod, Transformer

from groundwave import InputError, physics
from groundwave.config.receiver_tables import read_receivers
from groundwave.config.study import config_from_dict
from groundwave.coverage.fans import area_grid
from groundwave.coverage.solutions import sea_phase_lag
from groundwave.solver.settings import Settings
from tests.config.studies import study as configured
from tests.service.test_study import at
from tests.workflow.study import Study

GEOD = Geod(ellps="WGS84")
# 2.5 km north, and then 2 km east.
CORNER = GEOD.fwd(3, 46, 0, 2500)[:2]
BEND = [(3, 46), CORNER, GEOD.fwd(*CORNER, 90, 2000)[:2]]
BOX = {"south": 45.99, "north": 46.06, "west": 2.98, "east": 3.051}


def geojson(*lines, **properties):
    shapes = ({"type": "LineString", "coordinates": each} for each in lines)
    features = [{"type": "Feature", "properties": properties, "geometry": each} for each in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features})


def gpx(*segments):
    parts = ("".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in each) for each in segments)
    track = "".join(f"<trkseg>{each}</trkseg>" for each in parts)
    return f'<gpx version="1.1"><wpt lat="1" lon="1"/><trk><name>way</name>{track}</trk></gpx>'


def kml(line):
    corners = " ".join(f"{x},{y},0" for x, y in line)
    mark = f"<name>way</name><LineString><coordinates>{corners}</coordinates></LineString>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark>{mark}</Placemark></kml>'


def points(path, text, **keys):
    path.write_text(text)
    return read_receivers(configured(receivers={"route": str(path), **keys}).receivers)


UTM = [Transformer.from_crs(4326, 32631, always_xy=True).transform(*each) for each in BEND]


@pytest.mark.parametrize(
    ("name", "text", "keys"),
    [
        ("way.geojson", geojson(BEND), {}),
        ("a.geojson", geojson(UTM, Name="way"), {"crs": "EPSG:32631"}),
        ("a.gpx", gpx(BEND[:2], [BEND[1], *BEND[1:]]), {}),
        ("a.kml", kml(BEND), {"spacing": "1000 m"}),
    ],
)
def test_a_point_lies_at_the_start_and_at_each_spacing(tmp_path, name, text, keys):
    found = points(tmp_path / name, text, **keys)
    true = [GEOD.fwd(3, 46, 0, m) for m in (0, 1e3, 2e3)] + [
        GEOD.fwd(*CORNER, 90, m) for m in (500, 1500)
    ]
    assert np.array([each.place for each in found]) == pytest.approx(
        np.array(true)[:, 1::-1], abs=1e-8
    )
    assert [each.name for each in found] == [f"way {n} km" for n in range(5)]


def test_each_line_starts_from_0_and_a_gap_in_a_track_is_not_counted(tmp_path):
    two = points(tmp_path / "b.geojson", geojson(BEND[:2], [(179.99, 0), (-179.99, 0)]))
    assert [(p.route, p.chainage) for p in two] == [
        (f"b ({n})", m) for n in (1, 2) for m in (0, 1e3, 2e3)
    ]
    assert two[-1].longitude == pytest.approx(179.99 + 2 / 111.3195 - 360, abs=1e-6)
    broken = points(tmp_path / "a.gpx", gpx(BEND[:2], [(4, 46), (4, 46.01)]))
    assert broken[3].place == pytest.approx(GEOD.fwd(4, 46, 0, 500)[1::-1]) and len(broken) == 4


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ('{"type": "Point", "coordinates": [3, 46]}', {}, "holds no lines"),
        ("name,latitude", {}, "cannot be read as lines"),
        (geojson(UTM), {}, "not in degrees; give its crs, as in {route:"),
        (geojson([(46, 100), (46, 101)]), {}, "latitude beyond 90°"),
        (geojson([(0, 0), (9, 0)]), {"spacing": "1 m"}, "1,001,876 points .* raise its spacing"),
    ],
)
def test_a_bad_route_is_refused(tmp_path, text, keys, words):
    with pytest.raises(InputError, match=words):
        points(tmp_path / "a.geojson", text, **keys)


@pytest.mark.parametrize("spacing", ["0.02°", "0,02 deg", "1.2'", "72 arcsec", "0.02 Degrees"])
def test_with_an_angle_the_cells_lie_on_its_multiples(spacing):
    config = configured(area=BOX | {"spacing": spacing})
    for each in (config, config_from_dict(config.resolved())):
        north, east = area_grid(each.area)
        assert north.tolist() == [46.0, 46.02, 46.04, 46.06]
        assert east.tolist() == [2.98, 3.0, 3.02, 3.04]


def test_an_angle_serves_polygons_too_and_has_its_limits(tmp_path):
    ring = [[2.97, 45.99], [3.05, 45.99], [3.05, 46.03], [2.97, 45.99]]
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring]})
    )
    area = configured(area={"path": str(path), "spacing": "0.02°"}).area
    assert area_grid(area).latitudes.tolist() == [46.0, 46.02] and area.outline
    for spacing, words in (("0.1°", "under two cells"), ("0.00001°", "too many"), ("0°", "give ")):
        with pytest.raises(InputError, match=rf"area\.spacing is .*{words}"):
            configured(area=BOX | {"spacing": spacing})


def test_lorans_delay_is_ours_in_the_atmosphere_that_its_formula_assumes():
    metres = np.array([100e3, 200e3, 500e3, 1000e3, 1500e3])
    over_sea = sea_phase_lag(metres, 100e3, Settings(earth_radius=7850e3)) / (2 * np.pi * 100e3)
    ours = physics.time_of_flight(metres, over_sea, 338)
    assert 1e6 * (physics.loran_delay(metres) - ours) == pytest.approx(0 * metres, abs=0.015)


@pytest.mark.slow
def test_a_study_has_the_route_its_plot_and_the_grid(tmp_path):
    names = "#1, =north", "east", "west"
    sites = [{"name": n, "frequencies": "100 kHz"} | at(120 * i, 90) for i, n in enumerate(names)]
    study = Study.new(
        tmp_path,
        transmitters=sites,
        radials=None,
        terrain="none",
        receivers=[
            {"name": "cell", "latitude": 46.02, "longitude": 3.04},
            {"route": "way.geojson"},
        ],
        area=BOX | {"spacing": "0.02°"},
        noise={"bandwidth": "1 kHz"},
        positioning={},
        scenarios={"out": {"transmitters": {"east": False}}},
        products={"asf_grid": True, "maps": False, "contours": False, "geotiff": False},
    )
    (tmp_path / "way.geojson").write_text(geojson(BEND))
    study.run("--cores", "2")
    rows = pd.read_csv(study.results / "receivers.csv")
    assert rows.chainage_km[3::3].tolist() == [0, 1, 2, 3, 4] and rows.chainage_km[:3].isna().all()
    assert "Along the route" in (study.results / "report.html").read_text()
    assert (study.results / "scenario=out/route.png").is_file()

    grid = pd.read_csv(study.results / "area_asf.csv", comment="#")
    assert list(grid) == ["transmitter", "latitude", "longitude", "asf_us"] and len(grid) == 3 * 16
    cell = grid.query("latitude == 46.02 and longitude == 3.04")
    assert cell.transmitter.tolist() == list(names)
    assert cell.asf_us.values == pytest.approx(rows.asf_us[:3].values, abs=0.002)
    assert "PF and SF" in (study.results / "area_asf.csv").read_text()
    assert len(pd.read_csv(study.results / "scenario=out/area_asf.csv", comment="#")) == 2 * 16

    (tmp_path / "way.geojson").write_text(geojson(BEND[:2]))
    study.run("--cores", "2")
    assert xr.load_dataset(study.results / "receivers.nc").chainage.max() == 2000
    assert not any(step.get("paths_solved") for step in study.summary()["steps"])
