import subprocess
import sys

import pytest

from groundwave.solver.errors import InputError
from groundwave.terrain.files import input_files
from tests.terrain.sites import sources


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def listed(folder, *arguments, **sections):
    return sorted(str(f.relative_to(folder)) for f in input_files(sources(*arguments, **sections)))


def test_a_folder_gives_its_rasters_and_their_side_cars(tmp_path):
    wanted = ["B.ASC", "B.PRJ", "a.tif", "a.tif.aux.xml", "w/N49W124.hgt.zip"]
    touch(tmp_path, *wanted, "notes.txt", "._a.tif", ".git/c.tif")
    assert listed(tmp_path, tmp_path) == wanted
    assert listed(tmp_path, tmp_path / "*") == wanted


def test_vrt_members_and_shapefile_parts_are_inputs(tmp_path):
    touch(tmp_path, "tiles/a.tif", "land.shp", "land.dbf", "land.shx", "land.prj", "m3.seq")
    member = '<VRTDataset><SourceFilename relativeToVRT="1">{}</SourceFilename></VRTDataset>'
    (tmp_path / "inner.vrt").write_text(member.format("tiles/a.tif"))
    (tmp_path / "outer.vrt").write_text(member.format("inner.vrt"))
    sections = {"coast": {"land": tmp_path / "land.shp"}, "ground": [tmp_path / "m3.seq"]}
    assert listed(tmp_path, tmp_path / "outer.vrt", **sections) == [
        *("inner.vrt", "land.dbf", "land.prj", "land.shp", "land.shx"),
        *("m3.seq", "outer.vrt", "tiles/a.tif"),
    ]


def test_a_name_that_looks_like_a_glob(tmp_path):
    touch(tmp_path, "dem [new].tif")
    assert listed(tmp_path, tmp_path / "dem [new].tif") == ["dem [new].tif"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("dem.tif", "matches no file; relative paths start at"), ("*.hgt", "matches no file"),
     (".", "folder '.', with no .tif"), ("copernicus90", "did you mean copernicus-90")],
)  # fmt: skip
def test_nothing_there(name, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        input_files(sources(name))


def test_listing_needs_no_heavy_import():
    code = (
        "import sys, groundwave.terrain.files, groundwave.terrain.credits;"
        "print({'rasterio', 'pyproj', 'scipy', 'shapely'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
