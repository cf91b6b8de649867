import pytest

from groundwave._atomic import atomic_path


def test_the_old_file_stands_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "map.png"
    path.write_text("old")
    with atomic_path(path) as partial:
        partial.write_text("new")
        assert (path.read_text(), partial.suffix) == ("old", ".png")
    assert path.read_text() == "new"

    with pytest.raises(RuntimeError), atomic_path(path) as partial:
        partial.write_text("half")
        raise RuntimeError
    assert path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]
