import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from groundwave.errors import InputError
from groundwave.solver.ground import NAMED_GROUNDS
from groundwave.terrain import polygons
from groundwave.terrain.ground import land_cover
from groundwave.terrain.ground.m3 import M3Map
from groundwave.terrain.ground.reader import merged_patches
from groundwave.terrain.runs import Track
from tests.terrain.sites import (
    KANSAS,
    SECOND,
    around,
    changes,
    radial,
    write_geojson,
    write_raster,
)

NORTH = shapely.box(-98.7, 38.53, -98.3, 38.7)  # from 3.33 km north of the site


def northward(*layers, length=8e3, **ground):
    return radial("none", KANSAS, 0, length, ground={"layers": list(layers), **ground})


def grounds(extracted):
    """Each ground in turn along the radial."""
    profile = extracted.profile
    first = np.flatnonzero(np.diff(profile.conductivity, prepend=-1))
    return [(round(profile.conductivity[i], 7), profile.permittivity[i]) for i in first]


def halves(path, south, north, **options):
    return write_raster(
        path, lambda y, x: np.where(y > 38.53, north, south), around(KANSAS), **options
    )


def write_layer(path, shape, crs="EPSG:4326", **options):
    pyogrio.raw.write(
        path, shapely.to_wkb([shape]), [np.array([8.0])], ["SIGMA"], crs=crs,
        geometry_type="Polygon", **options,
    )  # fmt: skip
    return path


@pytest.mark.parametrize(("unit", "size"), [("mS/m", 1), ("S/m", 1e-3)])
def test_conductivity_raster(unit, size, tmp_path):
    path = halves(tmp_path / "a.tif", 2 * size, 30 * size)
    extracted = northward({"path": path, "unit": unit, "permittivity": 12})
    assert grounds(extracted) == [(0.002, 12), (0.03, 12)]
    assert changes(extracted) == pytest.approx([3330], abs=100)


def test_a_unit_a_thousand_times_too_large_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"5000 S/m.*unit"):
        northward({"path": halves(tmp_path / "a.tif", 4, 5000), "unit": "S/m"})


def test_layers_apply_in_order_and_land_fills_the_rest(tmp_path):
    zone = write_geojson(tmp_path / "a.json", (shapely.box(-99, 38.52, -98, 38.55), {"s": 8}))
    raster = halves(tmp_path / "a.tif", -1, 30)
    layers = {"path": zone, "field": "s", "unit": "mS/m"}, {"path": raster, "unit": "mS/m"}
    extracted = northward(*layers, land="dry")
    assert grounds(extracted) == [(0.0003, 7), (0.008, 7), (0.03, 7)]
    assert changes(extracted) == pytest.approx([2220, 5550], abs=100)
    assert changes(northward(*layers[::-1])) == pytest.approx([2220, 3330], abs=100)


def test_layers_leave_the_sea_alone(tmp_path):
    path = write_raster(tmp_path / "a.tif", 8, around((44.2, -1.3), 0.3), 0.01)
    extracted = radial("none", (44.2, -1.45), 90, 25e3, ground=[{"path": path, "unit": "mS/m"}])
    assert grounds(extracted) == [(5, 70), (0.008, 15)]


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.shp.zip"])
@pytest.mark.parametrize("large", [False, True])
def test_polygon_formats_in_a_projection(name, large, tmp_path, monkeypatch):
    if large:
        monkeypatch.setattr(polygons, "_READ_WHOLE", 0)
    to_utm = Transformer.from_crs("EPSG:4326", "EPSG:32614", always_xy=True).transform
    shape = shapely.transform(shapely.segmentize(NORTH, 0.01), to_utm, interleaved=False)
    driver = "ESRI Shapefile" if ".shp" in name else None
    path = write_layer(tmp_path / name, shape, "EPSG:32614", driver=driver)
    extracted = northward({"path": path, "field": "sigma", "unit": "mS/m"})
    assert grounds(extracted) == [(0.001, 15), (0.008, 15)]
    assert changes(extracted) == pytest.approx([3330], abs=100)


def test_holes_overlaps_and_empty_values(tmp_path):
    ring = NORTH.difference(shapely.box(-98.6, 38.55, -98.4, 38.56))
    features = (ring, {"s": 8}), (shapely.box(-99, 38.51, -98, 39), {"s": "4"})
    path = write_geojson(
        tmp_path / "a.json", *features, (shapely.box(-99, 38, -98, 39), {"s": None})
    )
    extracted = northward({"path": path, "field": "s", "unit": "mS/m"})
    assert [sigma for sigma, _ in grounds(extracted)] == [0.001, 0.004, 0.008, 0.004, 0.008]


def test_polygons_with_longitudes_past_180(tmp_path):
    path = write_geojson(tmp_path / "a.json", (shapely.box(261, 38.53, 262, 39), {"s": 8}))
    assert changes(northward({"path": path, "field": "s", "unit": "mS/m"})) == pytest.approx(
        [3330], abs=100
    )


@pytest.mark.parametrize(
    ("features", "message"),
    [([(NORTH, {"sigma_ms": 8})], "no field 'sigma'; did you mean sigma_ms"),
     ([(NORTH, {"sigma": "high"})], "'high' in its field"),
     ([(NORTH.boundary, {"sigma": 8})], "lines or points"), ([], "no polygons")],
)  # fmt: skip
def test_unusable_polygons(features, message, tmp_path):
    path = write_geojson(tmp_path / "a.json", *features)
    with pytest.raises(InputError, match=message):
        northward({"path": path, "field": "sigma", "unit": "mS/m"})


def test_a_shapefile_without_its_parts(tmp_path):
    path = write_layer(tmp_path / "a.shp", NORTH)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"with its \.shx"):
        northward({"path": path, "field": "sigma", "unit": "mS/m"})


def test_a_geopackage_of_several_layers(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", shapely.box(0, 0, 1, 1), layer="other")
    write_layer(path, NORTH, layer="zones")
    layer = {"path": path, "field": "sigma", "unit": "mS/m"}
    with pytest.raises(InputError, match="layers other, zones"):
        northward(layer)
    assert changes(northward({**layer, "layer": "zones"})) == pytest.approx([3330], abs=100)


def test_a_layer_elsewhere_is_warned_of(tmp_path, caplog):
    northward({"path": write_raster(tmp_path / "a.tif", 4, around((10, 10))), "unit": "mS/m"})
    assert "gives no value within range" in caplog.text


def write_m3(path, *segments, count=None):
    rows = [(9999, count or len(segments), 35, 104, 40, 96, 1), *segments, (9998, 1, 1, 1, 1, 1, 1)]
    path.write_text(
        "".join(
            "{:12d}{:10.4f}{:10.4f}{:10.4f}{:10.4f}{:8.2f}{:8.2f}\r\n".format(*row) for row in rows
        )
    )
    return path


def test_m3_takes_the_east_value_of_the_boundary_to_the_west(tmp_path):
    path = write_m3(
        tmp_path / "m3.seq",
        (9998, 38.0, 98.5, 39.0, 98.3, 30, 15),  # real ids pass through those of the markers
        (9999, 39.0, 98.2, 38.0, 98.2, 5000, 30),
        (10000, 38.5, 98.6, 38.5, 98.0, 2, 4),
    )
    extracted = radial("none", KANSAS, 90, 35e3, ground=[path])
    assert grounds(extracted) == [(0.015, 15), (0.03, 15), (0.001, 15)]
    assert changes(extracted) == pytest.approx([8720, 26170], abs=120)


def test_an_m3_segment_counts_in_every_block_that_it_runs_into(tmp_path):
    path = write_m3(
        tmp_path / "m3.seq", (1, 39, 98.4, 41, 98.4, 30, 15), (2, 39, 96.5, 41, 96.5, 8, 30)
    )
    north = "9999 1 40 104 45 96 2\n3 41 100 40 100 15 4\n"
    path.write_text(north + path.read_text())
    found = M3Map([path]).conductivity(np.full(5, 40.5), np.array([-101, -99, -98, -96.2, -95]))
    np.testing.assert_array_equal(found, [0.004, 0.015, 0.03, 0.008, np.nan])


def test_m3_with_reversed_sides_is_warned_of(tmp_path, caplog):
    path = write_m3(
        tmp_path / "m3.seq", (1, 38, 98.4, 39, 98.4, 30, 15), (2, 38, 98.2, 39, 98.2, 30, 8)
    )
    radial("none", KANSAS, 90, 35e3, ground=[path])
    assert "disagree" in caplog.text


def test_m3_that_is_cut_short_or_is_something_else(tmp_path):
    with pytest.raises(InputError, match="cut short"):
        northward(write_m3(tmp_path / "a.seq", (1, 38, 98.4, 39, 98.4, 30, 15), count=40))
    (tmp_path / "b.seq").write_text("id,lat,lon\n")
    with pytest.raises(InputError, match="line 1 is not seven numbers"):
        northward(tmp_path / "b.seq")


@pytest.mark.parametrize(
    ("kind", "crops", "bare"),
    [("worldcover", 40, 60), ("corine", 12, 31), ("corine", 211, 332), ("nlcd", 82, 31)],
)
def test_land_cover_and_its_overrides(kind, crops, bare, tmp_path):
    layer = {"path": halves(tmp_path / "a.tif", crops, bare, dtype="int16"), "kind": kind}
    assert grounds(northward(layer)) == [NAMED_GROUNDS["wet"], NAMED_GROUNDS["dry"]]
    classes = {bare: {"conductivity": "7 mS/m", "permittivity": 9}}
    assert grounds(northward({**layer, "classes": classes})) == [NAMED_GROUNDS["wet"], (0.007, 9)]


def test_corine_has_44_classes_each_with_a_ground():
    codes = [land_cover.standard_code("corine", number) for number in range(1, 45)]
    assert codes == sorted(land_cover.estimates("corine"))


def test_a_code_of_another_legend_is_refused(tmp_path):
    path = halves(tmp_path / "a.tif", 40, 82, dtype="uint8")
    with pytest.raises(InputError, match=r"code 82.*classes: \{82: wet\}"):
        northward({"path": path, "kind": "worldcover"})
    own = northward({"path": path, "classes": {40: "ice", 82: "land"}})
    assert grounds(own) == [NAMED_GROUNDS["ice"], NAMED_GROUNDS["land"]]


def test_water_in_land_cover_is_sea_at_the_coast_and_fresh_inland(tmp_path):
    def cover(y, x):
        return np.select([x < -1.5, x < -1.29, abs(x + 1.15) < 0.02], [0, 80, 80], 40)

    path = write_raster(tmp_path / "a.tif", cover, (-1.6, 44.1, -1, 44.3), dtype="uint8", nodata=0)
    layers = [{"path": path, "kind": "worldcover"}]
    extracted = radial("none", (44.2, -1.55), 90, 40e3, ground=layers)
    assert grounds(extracted) == [
        NAMED_GROUNDS[name] for name in ("sea", "wet", "fresh water", "wet")
    ]
    assert changes(extracted)[0] == pytest.approx(20.78e3, abs=120)
    np.testing.assert_array_equal(extracted.water, extracted.profile.permittivity >= 70)


def test_land_covers_sea_does_not_climb_the_shore(tmp_path):
    box = (-1.4, 44.1, -1.2, 44.3)
    terrain = write_raster(tmp_path / "a.tif", lambda y, x: 40 * (x > -1.3), box)
    cover = write_raster(tmp_path / "b.tif", lambda y, x: np.where(x > -1.29, 12, 44), box)
    extracted = radial(terrain, (44.2, -1.35), 90, 8e3, ground=[{"path": cover, "kind": "corine"}])
    assert not extracted.profile.elevation[extracted.water].any()
    assert changes(extracted)[0] == pytest.approx(4000, abs=100)


@pytest.mark.parametrize("overviews", [False, True])
def test_fine_speckled_land_cover_gives_few_changes(overviews, tmp_path):
    def cover(y, x):
        speckle = np.random.default_rng(3).choice([10, 40, 60], y.shape, p=[0.15, 0.7, 0.15])
        return np.where(y > 38.8, 60, speckle)

    box = (-98.51, 38.49, -98.49, 39)
    path = write_raster(tmp_path / "a.tif", cover, box, 0.3 * SECOND, dtype="uint8")
    if overviews:
        with rasterio.open(path, "r+") as file:
            file.build_overviews([2, 4, 8], rasterio.enums.Resampling.mode)
            file.update_tags(OVR_RESAMPLING_ALG="MODE")
    terrain = write_raster(tmp_path / "b.tif", 400, box, SECOND)
    extracted = radial(terrain, KANSAS, 0, 50e3, ground=[{"path": path, "kind": "worldcover"}])
    assert changes(extracted).size < 15  # sample by sample there would be over 500
    assert changes(extracted)[-1] == pytest.approx(33.3e3, abs=100)
    assert np.median(extracted.profile.conductivity[extracted.profile.distance < 33e3]) == 0.01


@given(st.integers(0, 2**32), st.sampled_from([5.0, 30.0, 100.0]), st.integers(1, 50))
def test_merging_bounds_the_changes_and_spares_water(seed, step, typical_run):
    random = np.random.default_rng(seed)
    distance = np.tile(np.arange(0, 12e3, step), 2)
    track = Track(distance, distance, distance, np.full(distance.size, step))
    ground = np.repeat(random.random(distance.size), typical_run)[: distance.size] + 15j
    water = abs(distance - 5e3) < 300
    source = merged_patches(track, ground, water)
    np.testing.assert_array_equal(water[source], water)
    np.testing.assert_array_equal(
        source < distance.size / 2, np.arange(distance.size) < distance.size / 2
    )
    on_land = (np.diff(ground[source]) != 0) & ~water[1:]
    assert on_land.sum() <= 2 * 2 * 12e3 / 250


@pytest.mark.parametrize(
    ("value", "unit", "doubted"),
    [(8, "S/m", True), (0.008, "mS/m", True), (8, "mS/m", False), (0.008, "S/m", False)],
)
def test_a_unit_that_is_out_by_a_thousand_gets_a_warning(value, unit, doubted, tmp_path, caplog):
    path = write_raster(tmp_path / "a.tif", value, around(KANSAS))
    radial("none", KANSAS, 0, 5e3, ground=[{"path": path, "unit": unit}])
    assert ("check that its unit" in caplog.text) == doubted
