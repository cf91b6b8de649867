"""Mosaics, places on the globe, the step, voids and missing land."""

from collections import Counter

import numpy as np
import pytest
import rasterio

import groundwave
from groundwave.errors import InputError
from groundwave.terrain import extract
from groundwave.terrain.rasters import cells, windows
from tests.terrain.sites import (
    GEOD,
    KANSAS,
    SECOND,
    around,
    assert_heights,
    positions,
    radial,
    radials,
    slope,
    sources,
    write_raster,
)

PLANE = slope(KANSAS)
CORNER = (39.0, -98.0)


def quarters(folder, skip=None, cells=(3, 3, 3, 3), **options):
    """Four tiles that meet at CORNER and share no edge."""
    corners = {"sw": (-98.1, 38.9), "se": (-98, 38.9), "nw": (-98.1, 39), "ne": (-98, 39)}
    for (name, (west, south)), cell in zip(corners.items(), cells, strict=True):
        if name != skip:
            box = (west, south, west + 0.1, south + 0.1)
            write_raster(folder / f"{name}.tif", slope(CORNER), box, cell * SECOND, **options)
    return folder


def vrt_of(folder):
    members = ""
    for path in sorted(folder.glob("*.tif")):
        x, y = 120 * (path.stem[1] == "e"), 120 * (path.stem[0] == "s")
        members += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">{path.name}</SourceFilename>'
            '<SourceBand>1</SourceBand><SrcRect xOff="0" yOff="0" xSize="120" ySize="120"/>'
            f'<DstRect xOff="{x}" yOff="{y}" xSize="120" ySize="120"/></SimpleSource>'
        )
    (folder / "all.vrt").write_text(
        '<VRTDataset rasterXSize="240" rasterYSize="240"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>-98.1,{3 * SECOND},0,39.1,0,{-3 * SECOND}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{members}</VRTRasterBand></VRTDataset>'
    )
    return folder / "all.vrt"


def holed(path, hole, radius, **options):
    def values(y, x):
        return np.where(np.hypot(y - 38.52, (x + 98.5) * 0.78) < radius / 111e3, hole, PLANE(y, x))

    return write_raster(path, values, around(KANSAS, 0.15), **options)


@pytest.mark.parametrize("form", ["folder", "glob", "list", "vrt"])
def test_tiles_join_without_a_step(form, tmp_path):
    quarters(tmp_path)
    terrain = {"folder": tmp_path, "glob": tmp_path / "*.tif", "list": sorted(tmp_path.iterdir())}
    assert_heights(terrain.get(form) or vrt_of(tmp_path), CORNER, slope(CORNER), within=1e-3)


def test_tiles_of_differing_cells_join_without_a_step(tmp_path):
    # The plane falls 0.5 m across the largest cell.
    assert_heights(quarters(tmp_path, cells=(1, 3, 6, 2)), CORNER, slope(CORNER), within=0.15)


def test_a_fine_model_lies_over_a_coarse_one_and_sets_the_step(tmp_path):
    fine = write_raster(tmp_path / "fine.tif", 300, around(KANSAS, 0.02), SECOND)
    coarse = write_raster(tmp_path / "coarse.tif", 200, around(KANSAS, 0.3), 6 * SECOND)
    profile = radial([fine, coarse], KANSAS, 0, 20e3).profile
    assert profile.elevation[profile.distance < 2150] == pytest.approx(300)
    assert profile.elevation[profile.distance > 2300] == pytest.approx(200)
    step = np.diff(profile.distance)
    assert 24 < step[0] <= 31  # the sides of a 1″ cell here
    assert 145 < step[-1] <= 185
    assert radial([coarse, fine], KANSAS, 0, 20e3).profile.elevation == pytest.approx(200)


def test_the_next_source_fills_a_gap_with_measured_heights(tmp_path):
    first = holed(tmp_path / "first.tif", np.nan, 5e3)
    second = write_raster(tmp_path / "second.tif", PLANE, around(KANSAS), 9 * SECOND)
    assert_heights([first, second], KANSAS, PLANE, within=0.3)


def test_only_the_windows_under_the_radial_are_read(tmp_path):
    path = tmp_path / "huge.tif"
    options = {
        "width": 200_000,
        "height": 200_000,
        "count": 1,
        "dtype": "int16",
        "crs": "EPSG:4326",
    }
    blocks = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    transform = rasterio.Affine(SECOND, 0, -98.6, 0, -SECOND, 38.6)
    with rasterio.open(path, "w", transform=transform, **options, **blocks) as file:  # 80 GB whole
        file.write(np.full((720, 720), 400, "int16"), 1, window=((0, 720), (0, 720)))
    assert radial(path, KANSAS, 45, 5e3).profile.elevation == pytest.approx(400)


def test_windows_of_one_raster_join(tmp_path):
    path = write_raster(tmp_path / "a.tif", PLANE, around(KANSAS, 0.2), SECOND)
    assert_heights(path, KANSAS, PLANE, length=10e3)


@pytest.mark.parametrize(
    "site", [(51.5, -0.5), (-16.8, 179.9), (-16.8, -179.9), (-0.1, -60), (0.1, 25)]
)
@pytest.mark.parametrize("layout", ["one", "0 to 360", "split"])
def test_across_the_meridians_and_the_equator(site, layout, tmp_path):
    south, middle = round(site[0]) - 2, round(site[1])
    spans = {
        "one": [(middle - 3, 6)],
        "0 to 360": [((middle - 3) % 360, 3), (middle % 360, 3)],
        "split": [((west + 180) % 360 - 180, 3) for west in (middle - 3, middle)],
    }
    for west, width in spans[layout]:
        box = (west, south, west + width, south + 4)
        write_raster(tmp_path / f"{west}.tif", slope(site, 2000), box, 30 * SECOND)
    assert_heights(tmp_path, site, slope(site, 2000), length=100e3)


def test_a_global_grid_closes_on_itself(tmp_path):
    def wave(latitude, longitude):
        return 3000 + 2000 * np.sin(np.radians(longitude))

    path = write_raster(tmp_path / "a.tif", wave, (-180, 67, 180, 68), 0.1)
    assert_heights(path, (67.5, 179.95), wave, length=20e3)


@pytest.mark.parametrize("site", [(-89.95, 40), (-90, 0)])
@pytest.mark.parametrize("crs", ["EPSG:3031", "EPSG:4326"])
def test_over_the_pole(site, crs, tmp_path):
    def ice(latitude, longitude):
        return 2800 + 100 * (latitude + 90) * np.cos(np.radians(longitude))

    box, cell = (
        ((-180, -90, 180, -89.5), (1, 0.002))
        if crs == "EPSG:4326"
        else ((-4e4, -4e4, 4e4, 4e4), 500)
    )
    path = write_raster(tmp_path / "a.tif", ice, box, cell, crs)
    assert_heights(path, site, ice, length=20e3, within=0.15)


@pytest.mark.parametrize(
    ("hole", "options"),
    [(-32768, {}), (-32768, {"nodata": -32768}), (-9999, {}), (np.nan, {}), (0, {"nodata": 0}),
     (-3.4e38, {"nodata": -3.4e38}), (3.4e38, {}), (32767, {})],
)  # fmt: skip
@pytest.mark.parametrize("radius", [70, 1000])
def test_small_voids_are_filled_flagged_and_counted(hole, options, radius, tmp_path, caplog):
    extracted = radial(holed(tmp_path / "a.tif", hole, radius, **options), KANSAS, 0, 5e3)
    expected = PLANE(*positions(KANSAS, 0, extracted))
    np.testing.assert_allclose(extracted.profile.elevation, expected, atol=0.2)
    from_middle = np.abs(extracted.profile.distance - 2220)
    assert extracted.filled[from_middle < radius - 30].all()
    assert not extracted.filled[from_middle > radius + 60].any()
    assert f"{extracted.filled.sum()} of {from_middle.size} terrain samples" in caplog.text


def test_a_mark_for_no_data_can_be_given(tmp_path):
    path = holed(tmp_path / "a.tif", 1234, 300)
    extracted = radial({"path": path, "nodata": 1234}, KANSAS, 0, 5e3)
    assert extracted.filled.any()
    assert extracted.profile.elevation.max() < 520


def test_a_mask_band_marks_voids(tmp_path):
    path = holed(tmp_path / "a.tif", 7, 300)
    with rasterio.open(path, "r+") as file:
        file.write_mask(file.read(1) != 7)
    extracted = radial(path, KANSAS, 0, 5e3)
    assert extracted.filled.any()
    assert extracted.profile.elevation.min() > 499


def test_a_large_void_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"gap in tile N38W099 is too large.*missing: interpolate"):
        radial(holed(tmp_path / "a.tif", np.nan, 8e3), (38.4, -98.5), 0, 25e3)


@pytest.mark.parametrize("form", ["folder", "vrt"])
def test_a_land_tile_removed_from_a_mosaic(form, tmp_path):
    quarters(tmp_path, skip="ne")
    terrain = vrt_of(tmp_path) if form == "vrt" else tmp_path
    with pytest.raises(
        InputError, match=r"39\.\d+°N 97\.9\d+°W, \d\.\d km .* azimuth 45°.* N39W098"
    ):
        radial(terrain, (38.98, -98.02), 45, 8e3)


def test_a_vrt_whose_member_has_gone(tmp_path):
    path = vrt_of(quarters(tmp_path))
    (tmp_path / "ne.tif").unlink()
    with pytest.raises(InputError, match=r"ne\.tif"):
        radial(path, CORNER, 45, 8e3)


def test_the_fallback_bridges_missing_land_and_says_so(tmp_path, caplog):
    terrain = {"sources": quarters(tmp_path, skip="ne"), "missing": "interpolate"}
    across, outward = radials(terrain, (39.05, -98.02), [135, 90], 9e3)
    expected = slope(CORNER)(*positions((39.05, -98.02), 135, across))
    np.testing.assert_allclose(across.profile.elevation, expected, atol=0.5)
    assert 0.5 < across.filled.mean() < 0.7
    assert outward.profile.elevation[outward.filled] == pytest.approx(515, abs=0.3)
    assert "land with no height, in tile N39W098" in caplog.text


def test_a_site_with_the_wrong_sign_is_told_where_the_file_lies(tmp_path):
    path = write_raster(tmp_path / "a.tif", PLANE, around(KANSAS))
    with pytest.raises(InputError, match=r"98.5000°E, the site itself.*lies around 38.*°W.*signs"):
        radial(path, (38.5, 98.5), 0, 5e3)


def test_a_profile_is_the_same_in_any_batch(tmp_path, monkeypatch):
    path = holed(tmp_path / "a.tif", np.nan, 1000)
    together = radials(path, KANSAS, range(0, 360, 10), 8e3)
    monkeypatch.setattr(extract, "_SAMPLES_AT_ONCE", 1)
    for one, other in zip(together, radials(path, KANSAS, range(0, 360, 10), 8e3), strict=True):
        assert one.profile.elevation.tobytes() == other.profile.elevation.tobytes()


def test_a_path_ends_at_its_second_point(tmp_path):
    given = sources(write_raster(tmp_path / "a.tif", PLANE, around(KANSAS)))
    profile = extract.extract_path(given, KANSAS, (38.55, -98.43)).profile
    assert profile.distance[-1] == pytest.approx(GEOD.inv(-98.5, 38.5, -98.43, 38.55)[2])
    assert profile.elevation[[0, -1]] == pytest.approx([500, 529], abs=0.01)
    with pytest.raises(InputError, match="give two places"):
        extract.extract_path(given, KANSAS, KANSAS)


@pytest.mark.parametrize("room", [1 << 30, 0])
def test_tiles_that_outgrow_memory_are_decoded_twice_at_most_if_the_disk_has_room(
    room, tmp_path, monkeypatch
):
    for number, (south, west) in enumerate([(-0.1, -0.1), (-0.1, 0), (0, -0.1), (0, 0)]):
        box = around((KANSAS[0] + south + 0.05, KANSAS[1] + west + 0.05), 0.05)
        write_raster(tmp_path / f"{number}.tif", slope(KANSAS), box, compress="deflate")
    decoded, load = [], cells.CellReader._load
    monkeypatch.setattr(cells.CellReader, "_load", lambda *a: decoded.append(a) or load(*a))
    monkeypatch.setattr(windows, "_IN_MEMORY", 0)
    monkeypatch.setattr(windows, "_ON_DISK", room)
    assert_heights(tmp_path, KANSAS, slope(KANSAS))
    assert (max(Counter(decoded).values()) <= 2) == bool(room)


def test_tiles_that_are_passed_only_once_take_no_room_on_disk(monkeypatch):
    monkeypatch.setattr(windows, "_IN_MEMORY", 0)
    store = windows.WindowStore()
    for key in range(10):
        store.put(key, np.ones(4))
    assert [store.get(key) for key in range(10)] == [None] * 10


def test_a_folder_may_hold_a_copy_of_the_heights_but_not_a_mask(tmp_path):
    write_raster(tmp_path / "dem.tif", slope(KANSAS), around(KANSAS))
    write_raster(tmp_path / "copy.tif", slope(KANSAS), around(KANSAS), dtype="int16")
    assert_heights(tmp_path, KANSAS, slope(KANSAS), within=0.51)
    write_raster(tmp_path / "a_mask.tif", 3, around(KANSAS), dtype="int16")
    with pytest.raises(InputError, match=r"a_mask\.tif and .* different values"):
        groundwave.profile_between(KANSAS, (KANSAS[0] + 0.01, KANSAS[1]), terrain=tmp_path)
    assert_heights(tmp_path / "**/*dem.tif", KANSAS, slope(KANSAS))


@pytest.mark.parametrize("dtype", ["uint8", "int8"])
def test_land_cover_is_not_taken_for_heights(dtype, tmp_path):
    path = write_raster(tmp_path / "cover.tif", 40, around(KANSAS), dtype=dtype)
    with pytest.raises(InputError, match=r"cover\.tif has 8-bit values.*unit: m"):
        radial(path, KANSAS, 0, 5e3)
    assert radial({"path": path, "unit": "m"}, KANSAS, 0, 5e3).profile.elevation == pytest.approx(
        40
    )


@pytest.mark.parametrize("mark", [0, -99])
def test_an_untagged_hole_gets_a_warning_whose_cure_works(mark, tmp_path, caplog):
    def heights(y, x):
        return np.where(np.hypot(y - 38.52, x + 98.5) < 0.003, mark, slope(KANSAS)(y, x))

    path = write_raster(tmp_path / "a.tif", heights, around(KANSAS))
    radial(path, KANSAS, 0, 5e3)
    assert f"nodata: {mark}" in caplog.text
    cured = radial({"path": path, "nodata": mark}, KANSAS, 0, 5e3)
    expected = slope(KANSAS)(*positions(KANSAS, 0, cured))
    np.testing.assert_allclose(cured.profile.elevation, expected, atol=0.2)
