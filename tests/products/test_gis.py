"""The GIS files of a real run, read back by GDAL and held against the NetCDF files."""

import io
import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
import xarray as xr
from PIL import Image

from tests.products.coastal_study import FORMULA, GEOD, SCRIPT, cast_shadow, place, rows
from tests.workflow.in_process import redo_step

KML = {"": "http://www.opengis.net/kml/2.2"}


@pytest.fixture
def coverage(study):
    return xr.load_dataset(study.results / "shore/coverage.nc").sel(frequency=1e6)


def features(study):
    return json.loads((study.results / "shore/contours.geojson").read_text())["features"]


@pytest.mark.parametrize(("variable", "unit"), [("field_strength", "dB(µV/m)"), ("asf", "µs")])
def test_a_geotiff_is_cloud_optimized_and_holds_the_grid_in_place(study, coverage, variable, unit):
    with rasterio.open(study.results / f"shore/{variable}_1MHz.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.crs.to_epsg(), raster.units) == (4326, (unit,))
        assert np.isnan(raster.nodata)
        assert raster.tags()["transmitter"] == SCRIPT
        assert raster.read(1, masked=True).count() == coverage[variable].count()
        for azimuth in range(5, 360, 50):
            point = place(azimuth, 12.34)
            (value,) = next(raster.sample([(point["longitude"], point["latitude"])]))
            assert value == coverage[variable].sel(point, method="nearest")


def test_the_flags_have_no_data_outside_the_range(study, coverage):
    with rasterio.open(study.results / "shore/quality_1MHz.tif") as raster:
        flags = raster.read(1, masked=True)[::-1]
    assert (flags.mask == coverage.field_strength.isnull()).all()
    assert (flags == coverage.quality.values).all()


def test_polygons_enclose_the_cells_at_or_above_their_level(study, coverage):
    meta, _, geometries, columns = pyogrio.raw.read(study.results / "shore/contours.geojson")
    table = dict(zip(meta["fields"], columns, strict=True))
    assert set(table["transmitter"]) == {SCRIPT}
    at_1mhz = np.flatnonzero(table["frequency_hz"] == 1e6)
    assert table["level_mv_per_m"][at_1mhz].tolist() == [0.5, 2, 5, 25]
    cells = np.meshgrid(coverage.longitude, coverage.latitude)
    for index in at_1mhz:
        polygons = shapely.from_wkb(geometries[index])
        excess = coverage.field_strength.values - 20 * np.log10(
            table["level_mv_per_m"][index] * 1e3
        )
        clear = abs(excess) > 0.1
        assert polygons.is_valid
        assert np.mean((shapely.contains_xy(polygons, *cells) != (excess > 0))[clear]) < 2e-4
        area = GEOD.geometry_area_perimeter(polygons)[0] / 1e6
        column = "area_at_least_km2" if table["beyond_range"][index] else "area_km2"
        assert table[column][index] == pytest.approx(area, rel=1e-4)


def test_the_table_gives_where_each_radial_first_falls_below_each_level(study):
    radials = xr.load_dataset(study.results / "shore/radials.nc")
    table = rows(study.results / "shore/contour_distances.csv")
    assert len(table) == 2 * 4 * 36
    assert {row["beyond_range"] for row in table} == {"true", "false"}
    for row in table:
        at = {"frequency": float(row["frequency_hz"]), "azimuth": float(row["azimuth_deg"])}
        below = radials.field_strength.sel(at).values < 20 * np.log10(
            float(row["level_mv_per_m"]) * 1e3
        )
        assert (row["beyond_range"] == "true") == (row["farthest_km"] == "") == (not below[-1])
        if below.any():
            assert float(row["distance_km"]) == pytest.approx(
                below.argmax() * 0.2 - 0.1, abs=0.1001
            )
        else:
            assert row["distance_km"] == ""


def test_open_contours_are_marked_everywhere(study):
    areas = rows(study.results / "shore/contour_areas.csv")
    is_open = [row["beyond_range"] == "true" for row in areas]
    assert is_open[0] and not is_open[-1]
    assert [row["area_km2"] == "" for row in areas] == is_open
    assert [row["area_at_least_km2"] != "" for row in areas] == is_open
    assert float(areas[0]["area_at_least_km2"]) == pytest.approx(np.pi * 20**2, rel=1e-3)
    assert [each["properties"]["beyond_range"] for each in features(study)] == is_open
    with zipfile.ZipFile(study.results / "shore/contours.kmz") as archive:
        marks = ElementTree.fromstring(archive.read("doc.kml")).findall(".//Folder/Placemark", KML)
    assert ["past the range" in mark.findtext("name", "", KML) for mark in marks] == is_open
    assert [mark.findtext(".//outline", "", KML) == "0" for mark in marks] == is_open
    assert "run past the range" in study.output.stdout + study.output.stderr


def test_the_kmz_lays_its_overlay_over_the_grid(study, coverage):
    with zipfile.ZipFile(study.results / "shore/contours.kmz") as archive:
        document = ElementTree.fromstring(archive.read("doc.kml"))
        overlay = document.findall(".//GroundOverlay", KML)[1]
        image = Image.open(io.BytesIO(archive.read(overlay.findtext("Icon/href", "", KML))))
    box = [
        float(overlay.findtext(f".//{side}", "", KML))
        for side in ("west", "south", "east", "north")
    ]
    with rasterio.open(study.results / "shore/field_strength_1MHz.tif") as raster:
        assert box == pytest.approx(list(raster.bounds), abs=1e-9)
        field = raster.read(1)
    pixels = np.asarray(image.convert("RGBA"))
    assert ((pixels[..., 3] == 0) == np.isnan(field)).all()
    green = pixels[..., 1]
    assert green[field > 80].min() > green[field < 75].max()
    assert document.findtext("Document/name", "", KML) == SCRIPT
    assert not document.findall(".//script", KML)


def test_a_name_stays_text_in_the_tables(study):
    for name in ("contour_distances.csv", "contour_areas.csv"):
        assert {row["transmitter"] for row in rows(study.results / "delta" / name)} == {
            f"'{FORMULA}"
        }


def test_values_under_the_deep_shadow_flag_make_no_contour(study, tmp_path):
    shadowed = study.copy(tmp_path / "copy")
    cast_shadow(shadowed)
    redo_step(shadowed, "shore/export_gis")
    point = shapely.Point(*reversed(place(130, 10).values()))
    assert shapely.geometry.shape(features(study)[0]["geometry"]).contains(point)
    assert features(shadowed)[0]["properties"]["meets_deep_shadow"]
    assert not any(
        shapely.geometry.shape(f["geometry"]).contains(point) for f in features(shadowed)
    )
