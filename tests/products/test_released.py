"""What a release offered, and the files that it wrote, must go on working.

The files in tests/released/format-N are never made again: a new format gets a new folder.
"""

import json
from pathlib import Path

import pytest
import xarray as xr

from groundwave.config.study import config_from_dict, load_config
from groundwave.products.netcdf import FORMAT_VERSION
from tests.released.surface import surface

RELEASED = Path(__file__).resolve().parents[1] / "released"
FILES = (
    "shore/radials.nc",
    "shore/coverage.nc",
    "shore/comparison.nc",
    "network.nc",
    "receivers.nc",
)


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(RELEASED.parents[1])  # where the stored configurations find their terrain


def assert_within(old, new):
    """Keys may have been added since, and nothing else changed."""
    if isinstance(old, dict):
        for key in old:
            assert_within(old[key], new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_within(*pair)
    else:
        assert new == old


def without_moved_defaults(record):
    """Leave out the settings whose defaults CHANGELOG.md says have moved."""
    if isinstance(record, dict):
        moved = ("pattern", "sea")
        return {k: without_moved_defaults(v) for k, v in record.items() if k not in moved}
    return list(map(without_moved_defaults, record)) if isinstance(record, list) else record


def test_the_public_names_are_those_on_record():
    assert surface() == (RELEASED / "surface.txt").read_text("utf-8").splitlines()


def test_a_stored_configuration_means_what_it_did():
    config = load_config(RELEASED / "format-1/config.yaml")
    recorded = xr.load_dataset(RELEASED / "format-1/network.nc").configuration
    assert_within(without_moved_defaults(json.loads(recorded)), config.resolved())


@pytest.mark.parametrize("name", FILES)
def test_a_stored_result_opens_and_its_record_loads_as_a_configuration(name):
    stored = xr.load_dataset(RELEASED / "format-1" / Path(name).name, decode_timedelta=False)
    assert stored.format_version == 1
    recorded = json.loads(stored.configuration)
    assert_within(recorded, config_from_dict(recorded).resolved())


@pytest.mark.parametrize("name", FILES)
def test_a_new_result_has_all_that_its_format_promises(study, name):
    def layout(path):
        dataset = xr.load_dataset(path, decode_cf=False)
        variables = {
            key: [
                each.dims,
                each.dtype.kind,
                each.attrs.get("units"),
                dict(enumerate(each.attrs.get("flag_meanings", "").split())),  # more may follow
            ]
            for key, each in dataset.variables.items()
        }
        return variables | dict.fromkeys(dataset.attrs)

    promised = layout(RELEASED / f"format-{FORMAT_VERSION}" / Path(name).name)
    assert_within(promised, layout(study.results / name))
