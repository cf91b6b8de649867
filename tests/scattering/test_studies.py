"""Scattering through whole studies, and together with the other features."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
import yaml
from pyproj import Geod, Transformer

from groundwave import InputError
from groundwave.coverage.fans import area_grid
from tests.config.studies import study as configured
from tests.planning.shapes import write_shapes
from tests.terrain.sites import write_raster
from tests.workflow.study import HILL, NO_PRODUCTS, Study

GEOD = Geod(ellps="WGS84")
LF = HILL | {"frequencies": "300 kHz"}
RECEIVER = {"name": "r", "latitude": 46.05, "longitude": 3.1}
BOX = {"south": 46.02, "north": 46.08, "west": 3.06, "east": 3.14}


def table(study, name="receivers.csv"):
    return pd.read_csv(study.results / name)


def dataset(study, name):
    return xr.load_dataset(study.results / name, decode_timedelta=False)


def test_the_short_forms_and_the_refusals():
    def made(scattering, **keys):
        return configured(
            scattering=scattering, **{"receivers": RECEIVER, "terrain": "a.tif"} | keys
        )

    assert made(True).scattering.antenna == made("Loop").scattering.antenna == "loop"
    assert made({"antenna": "whip"}).scattering.antenna == "whip" and not made("off").scattering
    changed = made(False, scenarios={"a": {"scattering": True}}).alternatives["a"]
    assert changed.scattering.antenna == "loop"
    low = {"transmitters": LF, "skywave": "hop"}
    assert made(True, **low).skywave.antenna == "loop" != made(False, **low).skywave.antenna
    for words, keys in {
        "only for vertical polarisation": {"solver": {"polarization": "horizontal"}},
        "needs hills": {"terrain": "none"},
        "applies to receivers and an area": {"receivers": []},
    }.items():
        with pytest.raises(InputError, match=f"scattering .*{words}"):
            made(True, **keys)
    with pytest.raises(InputError, match="give 'loop' or 'whip'"):
        made("dish")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "top", "crs"),
    [
        ((46.0, 3.0), (46.3, 3.9), "EPSG:4326"),
        ((-18.0, -170.6), (-16.6, 179.995), "EPSG:32760"),  # 1000 km of sea, to a hill on 180°
    ],
)
def test_the_top_of_a_small_hill_has_the_static_gain(tmp_path, site, top, crs):
    def heights(latitude, longitude):
        ends = np.broadcast_arrays(top[1], top[0], longitude, latitude)
        return 5 + 15 * np.exp(-((GEOD.inv(*ends)[2] / 250) ** 2))

    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*top[::-1])
    half, cell = (0.08, 0.0003) if crs == "EPSG:4326" else (7000, 35)
    write_raster(
        tmp_path / "hill.tif", heights, (x - half, y - half, x + half, y + half), cell, crs
    )
    source = {"latitude": site[0], "longitude": site[1], "frequencies": "12 kHz"}
    level = write_raster(
        tmp_path / "site.tif", 5.0, (site[1] - 1, site[0] - 1, site[1] + 1, site[0] + 1), 0.01
    )
    study = Study.new(
        tmp_path,
        transmitters=[HILL | source],
        radials=None,
        receivers=[{"name": "top", "latitude": top[0], "longitude": top[1]}],
        terrain={"sources": ["hill.tif", str(level)], "missing": "interpolate"},
        ground="wet",
        scenarios={"loop": {"scattering": True}, "whip": {"scattering": "whip"}},
    )
    study.run("--cores", "2")
    loop, whip = (table(study, f"scenario={each}/receivers.csv") for each in ("loop", "whip"))
    gain = math.sqrt(math.pi) * 15 / 250
    # The radial holds a small gain of its own, which the correction replaces.
    plain = Study.new(tmp_path / "plain", **study_without_the_hill(study, level))
    plain.run()
    for rows, true in ((loop, gain / 2), (whip, gain)):
        found = (rows.attenuation_db - table(plain).attenuation_db).item() / 8.686
        assert found == pytest.approx(true, rel=0.06)
    assert (loop.receiving_antenna.item(), whip.receiving_antenna.item()) == ("loop", "whip")
    assert "receiving_antenna" not in table(study)


def study_without_the_hill(study, level):
    with rasterio.open(study.folder / "hill.tif") as source:
        layout, shape = source.profile, source.shape
    with rasterio.open(study.folder / "flat.tif", "w", **layout) as flat:
        flat.write(np.full((1, *shape), 5, "f4"))
    terrain = {"sources": [str(study.folder / "flat.tif"), str(level)], "missing": "interpolate"}
    return yaml.safe_load(study.config.read_text()) | {"terrain": terrain, "scenarios": {}}


@pytest.fixture(scope="module")
def combined(tmp_path_factory):
    """With scattering, and in the scenario `ridges` without. The receivers are at cells."""
    keys = {"transmitters": [LF], "area": BOX | {"spacing": "250 m"}, "scattering": "whip"}
    north, east = area_grid(configured(**keys, terrain="a.tif").area)
    cells = [(3, 4), (10, 20), (20, 9), (15, 15), (24, 1)]
    study = Study.new(
        tmp_path_factory.mktemp("combined"),
        **keys,
        receivers=[
            {"name": f"r{n}", "latitude": float(north[row]), "longitude": float(east[column])}
            for n, (row, column) in enumerate(cells)
        ],
        ground={"land": {"conductivity": "5 mS/m"}, "bounds": True},
        noise={"bandwidth": "1 kHz"},
        weather={"conductivity": "days.csv"},
        scenarios={"ridges": {"scattering": False}},
        products=NO_PRODUCTS | {"report": True},
    )
    (study.folder / "days.csv").write_text("date,sigma (mS/m)\n2026-03-01,5\n2026-03-02,1\n")
    study.run("--cores", "2")
    study.cells = dict(
        zip(("latitude", "longitude"), map(xr.DataArray, np.array(cells).T), strict=True)
    )
    return study


def change(study, name):
    own, plain = (dataset(study, f"{s}{name}") for s in ("", "scenario=ridges/"))
    numbers = [key for key, each in own.items() if each.dtype.kind == "f"]
    return own[numbers] - plain[numbers]


@pytest.mark.slow
def test_a_receiver_and_a_cell_at_one_place_agree(combined):
    cells = dataset(combined, "area.nc").isel(signal=0, **combined.cells)
    points = dataset(combined, "receivers.nc")
    assert change(combined, "receivers.nc").field_strength.std() > 0.2
    assert cells.field_strength.values == pytest.approx(points.field_strength.values, abs=0.05)
    assert cells.phase_lag.values == pytest.approx(points.phase_lag.values, abs=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("names", [("receivers.nc", "series.nc"), ("area.nc", "area_series.nc")])
def test_all_that_follows_from_the_field_follows_it(combined, names):
    once, series = (change(combined, each) for each in names)
    level, lag = once.field_strength.values, once.phase_lag.values / 360 / 0.3
    for values in (
        once.attenuation,
        -once.basic_loss,
        once.field_strength_low,
        once.signal_to_noise,
    ):
        np.testing.assert_allclose(values, level, atol=1e-3)
    for values in (once.asf, once.asf_high, once.secondary_delay):
        np.testing.assert_allclose(values, lag, atol=1e-4)
    for day in (series.isel(time=0), series.isel(time=1)):
        np.testing.assert_allclose(day.signal_to_noise, level, atol=1e-3)
        np.testing.assert_allclose(day.time_of_flight, lag, atol=1e-4)
    assert all(dataset(combined, each).receiving_antenna[0] in ("w", "whip") for each in names)


@pytest.mark.slow
def test_radials_stay_as_they_are_and_nothing_is_solved_twice(combined):
    own, plain = (dataset(combined, f"{s}hill/coverage.nc") for s in ("", "scenario=ridges/"))
    assert own.identical(plain) and "receiving_antenna" not in own.attrs
    steps = combined.summary()["steps"]
    assert not [
        s for s in steps if s.get("scenario") and s["rule"].startswith(("solve", "scatter"))
    ]
    assert "hills in 3-D, for a whip" in (combined.results / "report.html").read_text()
    recorded = json.loads(dataset(combined, "area.nc").configuration)
    assert recorded["scattering"] == {"antenna": "whip"}


@pytest.mark.slow
def test_where_it_cannot_hold_it_is_flagged_and_the_warning_says_why(tmp_path):
    receivers = [
        RECEIVER,
        RECEIVER | {"name": "mast", "height": "80 m"},
        {"name": "edge", "latitude": 46.199, "longitude": 3.05},
        {"name": "at the mast", "latitude": 46, "longitude": 3},
    ]
    site = HILL | {"frequencies": ["300 kHz", "3 MHz"]}
    keys = {"transmitters": [site], "receivers": receivers, "radials": None}
    study = Study.new(tmp_path, **keys, scattering=True, scenarios={"a": {"scattering": False}})
    warnings = study.run("--cores", "2").stderr
    for words in ("300 kHz, .* too far above", "300 kHz, .* terrain ends", "3 MHz, .* cells are"):
        assert pd.Series(warnings.splitlines()).str.contains(words).any()
    rows, plain = table(study), table(study, "scenario=a/receivers.csv")
    assert (rows.quality & 128 > 0).tolist() == [False, True, True, True, True, True, False, False]
    assert rows.attenuation_db[1:4].equals(plain.attenuation_db[1:4])


@pytest.mark.slow
def test_a_fit_explains_by_the_hills_what_the_hills_did(tmp_path):
    rng = np.random.default_rng(1)
    places = rng.uniform([45.9, 2.85], [46.1, 3.15], (40, 2)).tolist()
    receivers = [
        {"name": f"r{n}", "latitude": y, "longitude": x} for n, (y, x) in enumerate(places)
    ]
    keys = {"transmitters": [LF], "radials": None, "scattering": "whip", "ground": "typical"}
    study = Study.new(tmp_path, **keys, receivers=receivers)
    study.run("--cores", "2")
    levels = table(study).field_strength_dbuv_per_m
    read = [
        each | {"measured": f"{level} dBuV/m"}
        for each, level in zip(receivers, levels, strict=True)
    ]

    def misfit(scattering):
        study.change(receivers=read, scattering=scattering)
        study.run(program=("groundwave", "fit", "--cores", "2"))
        return pd.read_csv(tmp_path / "ground_residuals.csv").residual_before.std()

    assert misfit("whip") < 0.01 and misfit(False) > 0.2


@pytest.mark.slow
def test_an_outline_may_hold_the_transmitter_and_leave_whole_tiles_empty(tmp_path):
    """The hills lie in two files, and only the scattering reads the northern one."""
    for name, south in (("south", 45.8), ("north", 46.07)):
        box = 2.7, south, 3.3, south + 0.27
        write_raster(
            tmp_path / f"{name}.tif", lambda y, x: 400 + 30 * np.sin(150 * x + 99 * y), box
        )
    corner = shapely.box(2.999, 45.999, 3.012, 46.0005) | shapely.box(2.999, 45.999, 3.001, 46.009)
    write_shapes(tmp_path / "corner.geojson", corner)
    keys = {"transmitters": [LF], "radials": None, "terrain": ["south.tif", "north.tif"]}
    area = {"path": "corner.geojson", "spacing": "1.9 m"}
    study = Study.new(tmp_path, **keys, area=area, scattering="whip")
    study.run("--cores", "2")
    found = dataset(study, "area.nc")
    assert min(found.field_strength.shape[1:]) > 512 and found.attenuation.notnull().mean() > 0.2
    assert abs(found.attenuation).max() < 1.5  # slopes of 7% can do no more within a wavelength
    assert "north.tif" in json.loads(found.input_fingerprints)
