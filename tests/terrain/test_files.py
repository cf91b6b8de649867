import subprocess
import sys

import pytest

from groundwave.errors import InputError
from groundwave.terrain.files import input_files
from tests.terrain.sites import KANSAS, around, sources, write_raster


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


def test_linked_folders_are_followed_once(tmp_path):
    touch(tmp_path, "dem/a.hgt", "archive/b.hgt")
    (tmp_path / "dem/more").symlink_to(tmp_path / "archive")
    (tmp_path / "archive/back").symlink_to(tmp_path / "dem")
    for name in ("dem", "dem/**/*.hgt"):
        assert listed(tmp_path, tmp_path / name) == ["dem/a.hgt", "dem/more/b.hgt"]


def test_a_link_that_leads_nowhere_is_named(tmp_path, caplog):
    touch(tmp_path, "a.hgt")
    (tmp_path / "north").symlink_to(tmp_path / "unplugged")
    assert listed(tmp_path, tmp_path) == ["a.hgt"]
    assert "north cannot be read and is left out" in caplog.text


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("dem [2020]/*.hgt", ["N48.hgt", "N49.hgt"]),
        ("dem [2020]/N4[9].hgt", ["N49.hgt"]),
        ("d* [2020]/**/N48*", ["N48.hgt"]),
    ],
)
def test_brackets_in_a_folders_name(pattern, names, tmp_path):
    touch(tmp_path, "dem [2020]/N48.hgt", "dem [2020]/N49.hgt", "dem 2/N50.hgt")
    assert listed(tmp_path, tmp_path / pattern) == [f"dem [2020]/{name}" for name in names]


@pytest.mark.parametrize(
    "names",
    [("a.tif", "a.tifw", "a.TFW", "a.aux"), ("a.bil", "a.blw", "a.hdr"), ("a.img", "a.ige")],
)
def test_every_spelling_of_a_side_car(names, tmp_path):
    touch(tmp_path, *names, "a.qml", "ab.prj")
    assert listed(tmp_path, tmp_path / names[0]) == sorted(names)


def test_gdal_is_asked_about_a_format_that_is_not_known(tmp_path):
    path = write_raster(tmp_path / "a.sdat", 1, around(KANSAS), driver="SAGA")
    assert "a.sgrd" in listed(tmp_path, path)


@pytest.mark.parametrize(
    ("member", "file"),
    [
        ("/vsigzip/a.asc.gz", "a.asc.gz"),
        ("/vsitar/a.tar/b.tif", "a.tar"),
        ("/vsizip/{a.ZIP}/b.tif", "a.ZIP"),
        ('NETCDF:"a.nc":z', "a.nc"),
        ("NETCDF:a.nc:z", "a.nc"),
        ("GPKG:a.gpkg:dem", "a.gpkg"),
    ],
)
def test_the_file_behind_a_member_of_a_vrt(member, file, tmp_path):
    touch(tmp_path, file)
    text = f'<VRTDataset><SourceFilename relativeToVRT="1">{member}</SourceFilename></VRTDataset>'
    (tmp_path / "z.vrt").write_text(text)
    assert listed(tmp_path, tmp_path / "z.vrt") == [file, "z.vrt"]


def test_the_members_of_a_linked_vrt_lie_beside_its_target(tmp_path):
    touch(tmp_path, "archive/a.tif")
    text = '<VRTDataset><SourceFilename relativeToVRT="1">a.tif</SourceFilename></VRTDataset>'
    (tmp_path / "archive/a.vrt").write_text(text)
    (tmp_path / "dem.vrt").symlink_to("archive/a.vrt")
    assert listed(tmp_path, tmp_path / "dem.vrt") == ["archive/a.tif", "dem.vrt"]
