"""The public Python interface, which every later release must keep."""

import ast
import inspect
import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import groundwave
from groundwave import InputError, Profile, solve

SEA = Profile(np.arange(0, 301e3, 1e3), 0, 5, 70)
LAND = Profile(SEA.distance, 0, 0.001, 15)


def test_public_names_and_arguments():
    assert dir(groundwave) == sorted(groundwave.__all__)
    assert list(inspect.signature(Profile).parameters)[:4] == [
        *("distance", "elevation", "conductivity", "permittivity")
    ]
    defaults = {name: p.default for name, p in inspect.signature(solve).parameters.items()}
    assert list(defaults.items())[2:] == [
        ("polarization", "vertical"),
        ("earth_radius", pytest.approx(8729.28e3, abs=10)),
        ("tx_height", 0),
        ("rx_height", 0),
        ("power", 1e3),
        ("tolerance", 0.1),
        ("method", "fast"),
        ("wind", 0.0),
    ]


def test_quantities_follow_their_definitions():
    at_1_km = solve(SEA, 1e6).sel(distance=1e3)
    assert at_1_km.field_strength == pytest.approx(109.54, abs=0.01)
    assert at_1_km.basic_loss == pytest.approx(141.986 - 109.54, abs=0.01)
    weak, strong = solve(LAND, 100e3), solve(LAND, 100e3, power=50e3)
    np.testing.assert_allclose(strong.field_strength - weak.field_strength, 16.99, atol=0.001)
    np.testing.assert_array_equal(strong.basic_loss, weak.basic_loss)
    np.testing.assert_allclose(weak.secondary_delay, weak.phase_lag / 360 * 10)


@pytest.mark.parametrize(
    "options", [{}, {"earth_radius": math.inf}, {"rx_height": 2000, "tx_height": 20}]
)
def test_asf_is_the_delay_beyond_a_sea_path(options):
    sea, land = solve(SEA, 100e3, **options), solve(LAND, 100e3, **options)
    np.testing.assert_allclose(sea.asf, 0, atol=0.002)
    np.testing.assert_allclose(land.asf, land.secondary_delay - sea.secondary_delay, atol=0.002)
    assert land.asf[-1] > 1


def test_result_is_finite_and_can_be_saved(tmp_path):
    result = solve(LAND, 1e6, earth_radius=math.inf)
    assert all(np.isfinite(variable).all() for variable in result.values())
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


def test_a_profile_keeps_its_own_copy():
    heights = np.array([0.0, 10.0])
    profile = Profile([0, 1e3], heights)
    heights[1] = 500
    assert profile.elevation[1] == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0],), "list of 2"),
        (([10, 20],), "start at 0"),
        (([0, 5, 5],), "from 5 m to 5 m at point 3"),
        (([0, np.nan],), "point 2"),
        (([0, 1e9],), "check the unit"),
        (([0, 1, 2], [0, 1]), "one for each"),
        (([0, 1e3], [0, -32768]), "elevation is -32768 m at 1 km"),
        (([0, 1e3], np.ma.array([0, 5], mask=[0, 1])), "elevation is nan"),
        (([0, 1e3], 0, -1), "conductivity is -1"),
        (([0, 1e3], 0, "swamp"), "or one of sea"),
        (([0, 1e3], "high"), "not numeric"),
        (([0, 1e3], 0, 0.01, 15 - 2j), "complex"),
        (([0, 1e3], 0, 15, 0.005), "permittivity is 0.005"),
        (([0, 1e3], 0, 0, 1), "is air"),
    ],
)
def test_bad_profiles_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Profile(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 1000}, "frequency is 1000 Hz; give a value from 10000 to 30000000 Hz"),
        ({"frequency": "1 MHz"}, "give a number in Hz"),
        ({"frequency": math.nan}, "frequency is nan"),
        ({"earth_radius": 8500}, "earth_radius is 8500 m"),
        ({"tx_height": 51}, "tx_height"),
        ({"rx_height": -1}, "rx_height"),
        ({"power": 0}, "power"),
        ({"tolerance": 0}, "tolerance"),
        ({"polarization": "circular"}, "vertical or horizontal"),
        ({"method": "slow"}, "fast or wagner"),
        ({"profile": "path.csv"}, "read_profile"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(**{"profile": SEA, "frequency": 1e6, **options})


def test_no_package_imports_a_later_one():
    layers = ["solver", "inputs", "terrain", "coverage", "products", "workflow", "commands"]
    root = Path(groundwave.__file__).parent
    for rank, layer in enumerate(layers):
        for path in (root / layer).rglob("*.py"):
            imported = {
                node.module
                for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
                if isinstance(node, ast.ImportFrom) and node.module
            }
            later = tuple(f"groundwave.{name}" for name in layers[rank + 1 :])
            assert not [name for name in imported if name.startswith(later)], path
            if layer == "solver":
                assert not {name.split(".")[0] for name in imported} & {"xarray", "dask"}, path
