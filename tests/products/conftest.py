import pytest

from tests.products.coastal_study import new_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """One real run with every product, which no test changes."""
    study = new_study(tmp_path_factory.mktemp("products"))
    study.output = study.run()
    return study
