"""Every example in the manual runs. The worked examples' pages are in products/test_examples.py."""

import re
import shutil

import openpyxl
import pytest

from tests.config.test_transmitter_tables import AM_QUERY
from tests.fitting import drive_test
from tests.manual.reader import blocks, follow
from tests.workflow.study import ROOT, Study

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted(path.stem for path in (ROOT / "docs/examples").glob("*.md"))
YOUR_FILES = {
    "stations.csv": "name,country,latitude,longitude,frequency\nCKAA,CA,49.1,-123,1000 kHz\n",
    "navaids.csv": (
        "id,ident,name,type,frequency_khz,latitude_deg,longitude_deg,iso_country,dme_channel,"
        "usageType,power\n1,AA,Alpha,NDB,266,49.2,-123.1,CA,,LO,LOW\n"
        "2,BB,Bravo,NDB,350,49.3,-123.2,CA,,HI,HIGH\n"
    ),
    "drive.gpx": '<gpx version="1.1"><wpt lat="49.2" lon="-123"><name>gate</name></wpt></gpx>',
    "approach.gpx": (
        '<gpx version="1.1"><trk><trkseg><trkpt lat="49.2" lon="-123.4"/>'
        '<trkpt lat="49.22" lon="-123.37"/></trkseg></trk></gpx>'
    ),
    "road.geojson": '{"type": "LineString", "coordinates": [[-123, 49.2], [-122.97, 49.21]]}',
    "amq.txt": AM_QUERY,
}


def with_a_workbook(study):
    book = openpyxl.Workbook()
    book.active.title = "stations"
    gaps, powers = [None] * 3, ["Day Power (kW)", "Night Power (kW)"]
    book.active.append(
        ["Station", "Latitude", *gaps, "Longitude", *gaps, "Freq (kHz)", *powers, "Owner"]
    )
    for name in ("CKAA", "CKBB"):
        book.active.append([name, 49, 20, 12, "N", 123, 15, 36, "W", 1000, 10, 1, "a trust"])
    book.save(study.folder / "stations.xlsx")
    study.change(transmitters=["stations.xlsx"], radials={"range": "10 km"})


def with_a_drive_test(study):
    study.config.unlink()
    drive_test.study_of(study.folder, drive_test.readings(drive_test.zones(0)))
    (study.folder / "drive.csv").rename(study.folder / "all_readings.csv")
    study.change(receivers="all_readings.csv")


def with_fewer_radials(study):
    study.change(radials={"count": 24, "range": "75 km"}, grid={"spacing": "2 km"})
    shutil.copy(study.config, study.folder / "other.yaml")


PREPARED = {
    "docs/tables.md": with_a_workbook,
    "docs/fitting.md": with_a_drive_test,
    "docs/results.md": lambda study: with_fewer_radials(study) or study.run(),
}
# The rest of the output that pages show has figures that depend on the processor or the readings.
SHOWS_ITS_OUTPUT = ("docs/running.md", "docs/tables.md")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_a_reader_can_follow_the_page(tmp_path, page):
    study = Study(tmp_path)
    study.run(tmp_path, program=("groundwave", "init"))
    for name, text in YOUR_FILES.items():
        (tmp_path / name).write_text(text)
    PREPARED.get(page, with_fewer_radials)(study)
    printed = follow(page, tmp_path).splitlines()
    if page in SHOWS_ITS_OUTPUT:
        lines = [
            line for b in blocks(page) if b.language == "console" for line in b.text.splitlines()
        ]
        shown = [line for line in lines if not line.startswith("$")]
        assert shown
        assert [line for line in shown if line not in printed] == []


@pytest.mark.parametrize("page", [*PAGES, *(f"docs/examples/{n}.md" for n in EXAMPLES)])
def test_no_command_stands_where_it_would_not_be_run(page):
    assert not re.search(
        r"\n\n {4}(groundwave|snakemake|import) ", (ROOT / page).read_text("utf-8")
    )
