from pathlib import Path

import pytest
from hypothesis import settings

from tests.workflow.study import NO_PRODUCTS, Study

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real samples and other programs' results, which may not be copied here."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "samples").is_dir():
        pytest.skip("../shared, with its third-party samples, is absent")
    return folder


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """One undisturbed run, which no test changes. Other runs must give the same bytes."""
    products = NO_PRODUCTS | {"geotiff": True}
    study = Study.new(tmp_path_factory.mktemp("reference"), products=products)
    study.output = study.run()
    return study


@pytest.fixture
def done(reference, tmp_path):
    """A copy of that study and its results."""
    return reference.copy(tmp_path / "study")


@pytest.fixture
def fresh(tmp_path):
    """That study before any run, in batches so small that there is time to interfere."""
    return Study.new(tmp_path / "study", cluster={"batch_size": 1})
