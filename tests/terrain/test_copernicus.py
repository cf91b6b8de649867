"""Downloads, against a loopback server with the published layout. Nothing reaches the bucket."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from groundwave.errors import InputError
from groundwave.terrain import copernicus
from groundwave.terrain.backdrop import backdrop
from groundwave.terrain.extract import extract_radials
from groundwave.terrain.survey import survey
from tests.terrain.sites import (
    KANSAS,
    around,
    assert_heights,
    changes,
    radial,
    slope,
    sources,
    write_raster,
)

PLANE = slope(KANSAS, 1000)


class Bucket(ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder = folder
        self.files = {}
        self.requests = []
        self.faults = []  # for the next requests of a tile

    def publish(self, south, west, heights=PLANE, resolution=90):
        """As published, cells are centred on the north and west edges, and narrow above 50°."""
        name = (
            f"Copernicus_DSM_COG_{resolution // 3}_{'NS'[south < 0]}{abs(south):02}_00"
            f"_{'EW'[west < 0]}{abs(west):03}_00_DEM"
        )
        across, down = 1 / (800 if south >= 50 else 1200), 1 / 1200
        box = np.array([west, south, west + 1, south + 1]) + [-across / 2, down / 2] * 2
        path = write_raster(self.folder / "tile.tif", heights, box, (across, down))
        self.files[f"/dem-{resolution}m/{name}/{name}.tif"] = path.read_bytes()
        listing = f"/dem-{resolution}m/tileList.txt"
        self.files[listing] = self.files.get(listing, b"") + f"{name}\r\n".encode()

    def terrain(self, *names):
        return {
            "sources": names or "copernicus-90",
            "download_url": f"http://127.0.0.1:{self.server_port}/dem-{{resolution}}m",
            "cache": self.folder / "cache",
        }

    def tiles_asked(self):
        return sorted(path[-22:-11].replace("_00_", "") for path in self.requests if "DEM" in path)

    def cached(self):
        return sorted(path.suffix for path in (self.folder / "cache").glob("*/*"))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        bucket = self.server
        bucket.requests.append(self.path)
        body = bucket.files.get(self.path)
        fault = bucket.faults.pop(0) if bucket.faults and "DEM" in self.path else None
        if body is None or fault == "error":
            self.send_error(404 if body is None else 503)
            return
        self.send_response(200)
        if fault in (None, "cut"):
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({None: body, "page": b"<html>Sign in</html>"}.get(fault, body[:100_000]))

    def log_message(self, *_):
        pass


@pytest.fixture
def bucket(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(copernicus, "RETRY_WAITS", (0, 0, 0))
    with Bucket(tmp_path) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_only_the_tiles_crossed_are_fetched_and_only_once(bucket):
    for south, west in [(38, -99), (38, -98), (39, -99)]:
        bucket.publish(south, west)
    lines = []
    given = sources(bucket.terrain())
    (first,) = extract_radials(given, 38.95, -98.05, [90], 20e3, lines.append)
    assert bucket.tiles_asked() == ["N38W098", "N38W099"]
    assert len(lines) == 2
    assert "2 of 2" in lines[-1]
    bucket.requests.clear()
    (second,) = extract_radials(given, 38.95, -98.05, [90], 20e3)
    assert not bucket.requests
    np.testing.assert_array_equal(first.profile.elevation, second.profile.elevation)


def test_tiles_of_differing_widths_join_without_a_step(bucket):
    site = (50.0, 20.0)
    for south, west in [(49, 19), (49, 20), (50, 19), (50, 20)]:
        bucket.publish(south, west, slope(site, 1000))
    assert_heights(bucket.terrain(), site, slope(site, 1000), within=0.15)


def test_ocean_has_no_tile(bucket):
    bucket.publish(44, -2, lambda y, x: 30.0 * (x > -1.29))
    for _ in range(2):
        extracted = radial(bucket.terrain(), (44.2, -1.2), 270, 200e3)
        assert changes(extracted) == pytest.approx([7190], abs=120)
        assert not extracted.filled.any()
        assert len(bucket.requests) == 2  # the list and one tile


def test_land_that_is_not_published_is_an_error(bucket):
    bucket.publish(38, -99)
    with pytest.raises(InputError, match="add tile N38W098"):
        radial(bucket.terrain(), (38.5, -98.05), 90, 20e3)


def test_the_90_m_set_stands_in_for_land_that_the_30_m_set_lacks(bucket, caplog):
    bucket.publish(38, -99, 700, resolution=30)
    bucket.publish(38, -99, 100)
    bucket.publish(38, -98, 710)
    profile = radial(bucket.terrain("copernicus-30"), (38.5, -98.05), 90, 20e3).profile
    assert profile.elevation[[0, -1]] == pytest.approx([700, 710])
    assert np.diff(profile.distance).max() < 31
    assert bucket.tiles_asked() == ["N38W098", "N38W099"]
    assert "copernicus-30 lacks N38W098;" in caplog.text


def test_nothing_is_fetched_under_a_local_model(bucket, tmp_path):
    local = write_raster(tmp_path / "local.tif", PLANE, around(KANSAS))
    assert_heights(bucket.terrain(local, "copernicus-90"), KANSAS, PLANE)
    assert not bucket.requests


@pytest.mark.parametrize("fault", ["cut", "cut without a length", "error", "page"])
def test_faults_are_retried_and_leave_nothing_behind(fault, bucket):
    bucket.publish(38, -99)
    bucket.faults = [fault] * 7
    with pytest.raises(copernicus.DownloadError, match=r"N38_00_W099.*4 tries"):
        radial(bucket.terrain(), KANSAS, 0, 5e3)
    assert bucket.cached() == [".txt"]
    assert_heights(bucket.terrain(), KANSAS, PLANE)
    assert bucket.cached() == [".tif", ".txt"]
    assert len(bucket.tiles_asked()) == 8


def test_what_a_killed_run_left_is_removed_but_not_a_download_in_progress(bucket):
    bucket.publish(38, -99)
    radial(bucket.terrain(), KANSAS, 0, 5e3)
    folder = bucket.folder / "cache" / "copernicus-90"
    killed, live = folder / ".partial-1.tif", folder / ".partial-2.tif"
    killed.touch()
    live.touch()
    os.utime(killed, (0, live.stat().st_mtime - 7200))
    radial(bucket.terrain(), KANSAS, 0, 5e3)
    assert list(folder.glob(".*")) == [live]


def test_sites_that_start_together_fetch_a_tile_once(bucket):
    bucket.publish(38, -99)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: assert_heights(bucket.terrain(), KANSAS, PLANE), range(3)))
    assert bucket.tiles_asked() == ["N38W099"]


def test_a_wrong_address_is_not_retried(bucket):
    with pytest.raises(InputError, match=r"404; check terrain\.download_url"):
        radial(bucket.terrain(), KANSAS, 0, 5e3)
    assert len(bucket.requests) == 1


def test_a_page_in_place_of_the_list_does_not_make_the_world_ocean(bucket):
    bucket.files["/dem-90m/tileList.txt"] = b"<html>Sign in</html>"
    with pytest.raises(copernicus.DownloadError, match="tileList"):
        radial(bucket.terrain(), (44.2, -3), 0, 5e3)
    assert not bucket.cached()


def test_a_cache_that_cannot_be_written(bucket):
    (bucket.folder / "cache").touch()
    with pytest.raises(InputError, match=r"terrain\.cache"):
        radial(bucket.terrain(), KANSAS, 0, 5e3)


def test_surveys_and_backdrops_use_only_the_cache(bucket):
    bucket.publish(38, -99)
    given = sources(bucket.terrain())
    before = survey(given, *KANSAS, 5e3, count=8)
    assert not bucket.requests
    assert before.problem is None
    assert any("1 land tile still to download" in line for line in before.lines)
    radial(bucket.terrain(), KANSAS, 0, 5e3)
    bucket.requests.clear()
    assert "copernicus-90 covers 100.0%" in survey(given, *KANSAS, 5e3, count=8).lines[0]
    assert "N38W098" in survey(given, 38.5, -98.02, 5e3, count=8).problem
    elevation, _ = backdrop(given, [38.5], [-98.5, -97.5])
    np.testing.assert_allclose(elevation, [[1000, np.nan]], atol=0.01)
    assert not bucket.requests
