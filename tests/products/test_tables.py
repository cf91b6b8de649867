"""Receivers, the comparison and the network of a real run."""

import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from ITS.Propagation import LFMF

from groundwave.solver.quality import Quality
from tests.products.coastal_study import DELTA, FORMULA, GEOD, POINTS, SCRIPT, SHORE, place, rows


def lfmf(kilometres, watts, conductivity=0.001, permittivity=15):
    """dB(µV/m) at 1 MHz over a smooth earth, by NTIA's program."""
    ground = permittivity, conductivity, LFMF.Polarization.Vertical
    return LFMF.LFMF(0, 0, 1.0, watts, 315, kilometres, *ground).E__dBuVm


def test_a_receiver_on_a_radial_gets_that_radials_values(study):
    radials = xr.load_dataset(study.results / "shore/radials.nc")
    table = rows(study.results / "receivers.csv")
    assert len(table) == 3 * 3
    for row in (row for row in table if row["folder"] == "shore"):
        azimuth, km, _ = POINTS[row["receiver"].lstrip("'")]
        expected = radials.sel(
            frequency=float(row["frequency_hz"]), azimuth=azimuth, distance=km * 1e3
        )
        assert float(row["distance_km"]) == pytest.approx(km)
        for column, variable, limit in (
            ("field_strength_dbuv_per_m", "field_strength", 0.2),
            ("basic_loss_db", "basic_loss", 0.2),
            ("secondary_delay_us", "secondary_delay", 0.01),
            ("asf_us", "asf", 0.01),
        ):
            assert float(row[column]) == pytest.approx(float(expected[variable]), abs=limit)
        travel = float(row["total_delay_us"]) - float(row["secondary_delay_us"])
        assert travel == pytest.approx(km / 0.299792458, abs=1e-4)


def test_the_netcdf_table_is_the_csv_with_its_names_unmarked(study):
    table, stored = (
        rows(study.results / "receivers.csv"),
        xr.load_dataset(study.results / "receivers.nc"),
    )
    assert stored.transmitter.values.tolist() == [SCRIPT, SCRIPT, FORMULA] * 3
    assert (table[2]["receiver"], table[2]["transmitter"]) == ("'@north", f"'{FORMULA}")
    fields = [float(row["field_strength_dbuv_per_m"]) for row in table]
    assert stored.field_strength.values == pytest.approx(fields, abs=1e-3)


def test_residuals_are_measured_less_predicted_with_their_mean_and_spread(study):
    measured = [row for row in rows(study.results / "receivers.csv") if row["residual_db"]]
    assert [(row["folder"], row["frequency_hz"]) for row in measured] == [("shore", "1000000")] * 3
    summary = {row["model"]: row for row in rows(study.results / "receiver_residuals.csv")}
    for model, column in (("groundwave", "field_strength"), ("millington", "millington")):
        residuals = [
            field - float(row[f"{column}_dbuv_per_m"])
            for row, (_, _, field) in zip(measured, POINTS.values(), strict=True)
        ]
        found = [float(summary[model][key]) for key in ("count", "mean_db", "std_db")]
        expected = [3, statistics.mean(residuals), statistics.stdev(residuals)]
        assert found == pytest.approx(expected, abs=2e-3)


def test_the_comparison_gives_lfmfs_sums_over_land_and_then_sea(study):
    at = {"frequency": 1e6, "azimuth": 240}
    radial = xr.load_dataset(study.results / "delta/radials.nc").sel(at)
    comparison = xr.load_dataset(study.results / "delta/comparison.nc").sel(at)
    (last_land,) = np.flatnonzero(np.diff(radial.conductivity))
    shore, end = (last_land + 0.5) * 0.2, 20
    land, sea = (lambda km: lfmf(km, 1e3)), (lambda km: lfmf(km, 1e3, 5, 70))
    outward = land(shore) - sea(shore) + sea(end)
    inward = sea(end - shore) - land(end - shore) + land(end)
    last = comparison.isel(distance=-1)
    assert last.smooth_earth == pytest.approx(land(end), abs=0.05)
    # radials.nc places the shore only to within 100 m.
    assert last.millington == pytest.approx((outward + inward) / 2, abs=0.2)
    np.testing.assert_allclose(
        comparison.difference, radial.field_strength - comparison.millington, atol=1e-4
    )


def test_the_difference_is_mapped_where_it_was_found(study):
    comparison = xr.load_dataset(study.results / "shore/comparison.nc").sel(frequency=1e6)
    assert abs(comparison.difference.sel(azimuth=0)).max() > 1  # the North Shore mountains
    with rasterio.open(study.results / "shore/difference_1MHz.tif") as raster:
        for azimuth in (4, 93, 257):
            cell = raster.index(*reversed(place(azimuth, 16).values()))
            bearing, _, metres = GEOD.inv(SHORE["longitude"], SHORE["latitude"], *raster.xy(*cell))
            expected = comparison.difference.interp(azimuth=bearing % 360, distance=metres)
            assert raster.read(1)[cell] == pytest.approx(float(expected), abs=1e-3)
    assert (study.results / "shore/difference_1MHz.png").is_file()


def test_the_network_agrees_with_each_stations_own_grid(study):
    network = xr.load_dataset(study.results / "network.nc")
    assert network.transmitter_name.values.tolist() == [SCRIPT, FORMULA]
    assert network.frequency.values.tolist() == [1e6]
    cell = network.sel(place(330, 3, DELTA), method="nearest").squeeze()
    shore, delta = (
        xr.load_dataset(study.results / name / "coverage.nc")
        .field_strength.sel(frequency=1e6)
        .interp(latitude=cell.latitude, longitude=cell.longitude)
        for name in ("shore", "delta")
    )
    assert (cell.best_server, cell.wanted_server, cell.server_count) == (1, 1, 2)
    assert cell.best_field_strength == pytest.approx(float(delta), abs=0.1)
    assert cell.signal_to_interference == pytest.approx(float(delta - shore), abs=0.1)
    assert np.isnan(network.best_server[0, 0]) and network.quality[0, 0] == Quality.BEYOND_RANGE
    maps = {path.stem.removeprefix("network_") for path in study.results.glob("network_*.png")}
    assert maps == {
        "best_server",
        "best_field_strength",
        "server_count",
        "signal_to_interference_1MHz",
    }


def test_every_netcdf_product_passes_the_cf_checker_and_says_how_it_was_made(study):
    files = [study.results / name for name in ("receivers.nc", "network.nc", "shore/comparison.nc")]
    checker = shutil.which("compliance-checker", path=Path(sys.executable).parent)
    checked = subprocess.run([checker, "--test", "cf:1.11", *files], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    for path in files:
        attributes = xr.load_dataset(path).attrs
        assert "20 km" in attributes["configuration"]
        assert "salish_sea.tif" in attributes["input_fingerprints"]
