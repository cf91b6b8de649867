import math

import pytest

from groundwave.products.spreadsheet import read_csv, write_csv


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "'=1"])
def test_text_that_a_spreadsheet_would_evaluate_is_marked_as_text(tmp_path, name):
    write_csv(tmp_path / "a.csv", [{"name": name}])
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == f"'{name}"
    assert read_csv(tmp_path / "a.csv") == [{"name": name}]


def test_numbers_and_plain_text_are_left_as_they_are(tmp_path):
    row = {"a": "'s-Hertogenbosch", "b": 'São, "x"', "c": -1.5, "d": math.nan, "e": True, "f": 3e7}
    write_csv(tmp_path / "a.csv", [row])
    expected = 'a,b,c,d,e,f\r\n\'s-Hertogenbosch,"São, ""x""",-1.5,,true,30000000\r\n'
    assert (tmp_path / "a.csv").read_bytes() == expected.encode()
