"""The public formulas: their examples, their broadcasting and their refusals."""

import doctest
import inspect
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import groundwave
from groundwave import InputError, physics
from groundwave.solver.ground import Ground
from groundwave.solver.settings import Settings
from tests.solver.cases import lfmf_attenuation

FUNCTIONS = [getattr(physics, name) for name in physics.__all__]
CARDIOID = [1, 1], [0, -90], [0, 90], [0, 0]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_is_documented_with_an_example_that_holds(function):
    text, names = inspect.getdoc(function), {"np": np, **vars(physics)}
    listed = ", ".join(line for line in text.splitlines() if line[:1].islower()).split(", ")
    assert set(inspect.signature(function).parameters) <= set(listed)
    example = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_the_reference_is_what_the_docstrings_say():
    script = runpy.run_path(str(Path(__file__).parents[1] / "docs/make_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["reference"](), "run docs/make_reference.py"


@pytest.mark.parametrize(
    ("formula", "first", "second"),
    [
        (lambda a, b: physics.radio_noise(a, 10, b, 9e3), [-30, 0, 52], [1e5, 7e6]),
        (lambda a, b: physics.smooth_earth_field(a, b, 0.01, 15), [1e3, 5e4, 3e5], [1e5, 7e6]),
        (lambda a, b: physics.surface_impedance(b, a, 15), [0, 0.01, 5], [1e5, 7e6]),
        (
            lambda a, b: physics.array_pattern(a, *CARDIOID, b, pattern="standard"),
            [0, 9, 180],
            [9, 5e4],
        ),
        (lambda a, b: physics.radar_echo(a, b, 100), [1e3, 1e4, 1e5], [0, -20]),
        (lambda a, b: physics.sea_cross_section(a, b, 3e3), [1e3, 1e4, 1e5], [5, 20]),
        (physics.loran_delay, [1e4, 1e5, 1e6], [0, 2e-6]),
    ],
)
def test_numbers_arrays_and_data_arrays_give_the_same(formula, first, second):
    each = [[formula(a, b) for b in second] for a in first]
    assert np.ndim(each[0][0]) == 0
    np.testing.assert_allclose(formula(np.array(first)[:, None], second), each, rtol=1e-12)
    labelled = formula(xr.DataArray(first, {"a": first}), xr.DataArray(second, {"b": second}))
    np.testing.assert_allclose(labelled.transpose("a", "b"), each, rtol=1e-12)
    assert labelled.a.values.tolist() == first and labelled.units
    assert np.isnan(formula(np.nan, second[0]))


def test_a_data_arrays_unit_is_converted():
    km, us = (xr.DataArray([2.0], attrs={"units": unit}) for unit in ("km", "us"))
    assert physics.loran_delay(km, us).item() == physics.loran_delay(2e3, 2e-6)


@pytest.mark.parametrize("ground", [(5, 70), (0.003, 22)])
def test_the_smooth_earth_is_that_of_lfmf(ground):
    x = np.array([2e3, 50e3, 400e3])
    expected = (
        lfmf_attenuation(x, 5e5, Ground(*ground), Settings()) + 119.538 - 20 * np.log10(x / 1e3)
    )
    assert physics.smooth_earth_field(x, 5e5, *ground, 10e3) == pytest.approx(expected, abs=0.1)


def test_stations_lie_along_the_last_axis_or_a_named_dimension():
    azimuth = xr.DataArray([0, 120, 240], dims="station")
    ratio = xr.DataArray([[60, 60], [60, 60], [60, -1]], dims=("station", "place"))
    expected = pytest.approx([2 * 5 * 2 / np.sqrt(3), np.nan], nan_ok=True, rel=1e-4)
    assert physics.position_accuracy(azimuth, ratio, dim="station").values == expected
    assert physics.position_accuracy(azimuth.values, ratio.values.T) == expected
    with pytest.raises(InputError, match="give its name as dim"):
        physics.position_accuracy(azimuth, ratio)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: physics.radio_noise(52, 0, 1.0, 9e3), "frequency is 1; give 10000 to 3e"),
        (lambda: physics.radio_noise(152, 0, 1e6, 9e3), "latitude is 152"),
        (lambda: physics.radio_noise(52, 0, 1e6, 9e3, availability=0.9), "availability is 0.9"),
        (lambda: physics.radio_noise(52, 0, 1e6, 9e3, environment="urban"), "choose from city"),
        (lambda: physics.radio_noise([1, 2], [1, 2, 3], 1e6, 9e3), "do not broadcast"),
        (lambda: physics.loran_delay(1e5, 1.3), "asf is 1.3"),
        (lambda: physics.surface_impedance("1 MHz", 5, 70), "not numeric"),
        (lambda: physics.array_pattern(0, [1, 1], [0, 180], 0, 0), "cancel"),
        (lambda: physics.array_pattern(0, [1, 1], [0, 9, 9], 0, 0), "do not match"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_it_is_an_attribute_of_the_package():
    assert groundwave.__getattr__("physics") is physics
