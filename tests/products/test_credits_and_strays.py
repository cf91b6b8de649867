"""A run on downloaded terrain, with one receiver beyond it."""

import json
import threading
import zipfile

import pytest
import rasterio
import xarray as xr

from groundwave.solver.quality import Quality
from groundwave.terrain.credits import credits
from tests.products.coastal_study import rows
from tests.terrain.sites import sources
from tests.terrain.test_copernicus import Bucket
from tests.workflow.study import HILL, Study

NOTICES = (
    "produced using Copernicus WorldDEM™-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space"
    " GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur"
    " any liability for any use of the Copernicus WorldDEM™-90",
)


@pytest.fixture(scope="module")
def downloaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("downloaded")
    (folder / "drive.csv").write_text(
        "name,lat,lon,E (mV/m)\nfarm,38.97,-98.5,30\nstray,39.1,-98.5,5\nmill,38.9,-98.5,20\n"
    )
    with Bucket(folder) as bucket:
        threading.Thread(target=bucket.serve_forever, args=(0.01,), daemon=True).start()
        bucket.publish(38, -99)
        study = Study.new(
            folder,
            transmitters=[HILL | {"latitude": 38.95, "longitude": -98.5, "frequencies": "1 MHz"}],
            radials={"count": 4, "range": "2 km"},
            terrain=bucket.terrain() | {"sources": "copernicus-90", "cache": "cache"},
            receivers="drive.csv",
            products={"contours": ["200 mV/m"]},
        )
        study.output = study.run()
        bucket.shutdown()
    return study


@pytest.mark.slow
def test_every_product_carries_the_prescribed_notices(downloaded):
    folder = downloaded.results / "hill"
    with rasterio.open(folder / "field_strength_1MHz.tif") as raster:
        texts = [raster.tags()["TIFFTAG_COPYRIGHT"]]
    with zipfile.ZipFile(folder / "contours.kmz") as archive:
        texts.append(archive.read("doc.kml").decode())
    contours = json.loads((folder / "contours.geojson").read_bytes())
    texts += [contours["acknowledgement"], contours["features"][0]["properties"]["acknowledgement"]]
    texts += [xr.load_dataset(path).acknowledgement for path in folder.glob("*.nc")]
    texts.append(xr.load_dataset(downloaded.results / "receivers.nc").acknowledgement)
    texts.append((downloaded.results / "report.html").read_text("utf-8"))
    assert [all(notice in text for notice in NOTICES) for text in texts] == [True] * 8


def test_the_notices_name_each_model_that_was_used():
    of_30 = [each.replace("™-90", "-30") for each in NOTICES]
    assert credits(sources("copernicus-30")) == of_30
    assert credits(sources("copernicus-30"), has_stand_ins=True) == [*of_30, *NOTICES]
    assert credits(sources("dem.tif")) == []


@pytest.mark.slow
def test_a_stray_receiver_costs_only_its_own_row(downloaded):
    farm, stray, mill = rows(downloaded.results / "receivers.csv")
    assert (stray["field_strength_dbuv_per_m"], int(stray["quality"])) == ("", Quality.BEYOND_RANGE)
    assert "N39W099" in stray["problem"]
    assert all(row["residual_db"] and not row["problem"] for row in (farm, mill))
    assert rows(downloaded.results / "receiver_residuals.csv")[0]["count"] == "2"
    assert "warning: there is no result at stray" in downloaded.output.stderr
    assert "shorten the range" not in downloaded.output.stderr
    assert "move or remove the receiver" in (downloaded.results / "report.html").read_text("utf-8")
