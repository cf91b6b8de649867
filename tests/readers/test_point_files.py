"""Transmitters and receivers as points in GIS files."""

import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer

from groundwave.errors import InputError
from tests.config.studies import study
from tests.config.test_receivers import receivers
from tests.terrain.sites import write_geojson

PLACES = [(49.25, -123.125), (49.5, -123.0)]
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Monday</name><Placemark><name>Île</name>
  <ExtendedData><Data name="Signal (mV/m)"><value>2.5</value></Data></ExtendedData>
  <Point><coordinates>-123.125,49.25,312</coordinates></Point></Placemark>
  <Placemark><LineString><coordinates>-123,49 -123,50</coordinates></LineString></Placemark>
</Folder>
<Folder><name>Tuesday</name><Placemark><name>kite</name><Point>
  <altitudeMode>relativeToGround</altitudeMode><coordinates>-123,49.5,80</coordinates>
</Point></Placemark></Folder></Document></kml>"""
GPX = """<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{}
<trk><trkseg><trkpt lat="49.25" lon="-123.125"><ele>312.4</ele></trkpt>
<trkpt lat="49.5" lon="-123"><ele>300</ele></trkpt></trkseg></trk></gpx>"""


def write_points(path, crs="EPSG:4326", declared=True, **options):
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(
        *np.transpose(PLACES)[::-1]
    )
    fields = {
        "name": np.array(["Île", "B"], object),
        "freq_khz": np.array([720, 1040]),
        "power_kw": np.array([0.125, np.nan], "float32"),
        "latitude": np.array([1.0, 2.0]),  # stale, as after a point is dragged
    }
    shapes, crs = shapely.to_wkb(shapely.points(x, y)), crs if declared else None
    pyogrio.raw.write(
        path, shapes, [*fields.values()], [*fields], crs=crs, geometry_type="Point", **options
    )
    return path


def places(points):
    return [(round(each.latitude, 7), round(each.longitude, 7)) for each in points]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32610"])
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "shp.zip"])
def test_points_with_their_fields(suffix, crs, tmp_path, caplog):
    options = {"driver": "ESRI Shapefile"} if "shp" in suffix else {}
    path = write_points(tmp_path / f"sites [1].{suffix}", crs, **options)
    sites = study(transmitters={"table": path, "defaults": {"power": "5 W"}}).transmitters
    assert [(s.name, s.frequencies, s.power) for s in sites] == [
        ("Île", (720e3,), 125),
        ("B", (1040e3,), 5),
    ]
    assert places(sites) == PLACES
    assert places(receivers({"table": path, "filter": {"latitude": {"min": 49.3}}})) == PLACES[1:]
    assert not caplog.text


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_every_folder_of_google_earth(suffix, tmp_path, caplog):
    (tmp_path / "a.kml").write_text(KML, "utf-8")
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    path = str(tmp_path / f"a.{suffix}")
    points = receivers(path)
    assert [(p.name, p.measured, p.height) for p in points] == [
        ("Île", 2.5e-3, None),
        ("kite", None, 80),
    ]
    assert places(points) == PLACES
    assert "left out 1 of its features" in caplog.text
    assert places(receivers({"table": path, "layer": "Tuesday"})) == PLACES[1:]


def test_a_gpx_gives_its_waypoints_or_else_its_track(tmp_path, caplog):
    path = tmp_path / "a.gpx"
    path.write_text(GPX.format(""))
    points = receivers(str(path))
    assert (places(points), [p.height for p in points], caplog.text) == (PLACES, [None] * 2, "")
    path.write_text(GPX.format('<wpt lat="49" lon="-122"><name>mast</name><cmt>3 mV/m</cmt></wpt>'))
    assert [(p.name, p.latitude) for p in receivers(str(path))] == [("mast", 49)]
    assert "its waypoints are read; for its track_points" in caplog.text
    assert "the column 'cmt' is not read" in caplog.text
    assert places(receivers({"table": path, "layer": "track_points"})) == PLACES
    defaults = {"power": "1 kW", "frequencies": "1 MHz"}
    assert study(transmitters={"table": path, "defaults": defaults}).transmitters[0].name == "mast"


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_what_cannot_be_known_is_asked_for(tmp_path):
    path = write_points(tmp_path / "a.shp", "EPSG:32610", declared=False)
    with pytest.raises(InputError, match="not in degrees; give its crs"):
        receivers(str(path))
    assert places(receivers({"table": path, "crs": "EPSG:32610"})) == PLACES

    for layer in ("old", "new"):
        path = write_points(tmp_path / "a.gpkg", layer=layer)
    with pytest.raises(InputError, match="choose one with layer"):
        receivers(str(path))
    assert places(receivers({"table": path, "layer": "new"})) == PLACES
    with pytest.raises(InputError, match="sheet has no meaning"):
        receivers({"table": path, "sheet": "new"})


def test_a_file_with_no_points(tmp_path):
    with pytest.raises(InputError, match="holds no points"):
        receivers(str(write_geojson(tmp_path / "a.geojson", shapely.box(0, 0, 1, 1))))
    (tmp_path / "b.gpx").write_text("<gpx")
    with pytest.raises(InputError, match="cannot be read as points"):
        receivers(str(tmp_path / "b.gpx"))
