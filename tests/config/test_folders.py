import re

import pytest

from groundwave.errors import InputError
from tests.config.studies import SITE, study

AWKWARD = [
    *("../x", "/etc", "A/B", "A\\B", "A_B", "a_b", "{site}", ".", "..", ".work", "-rf", "*"),
    *("Montréal", "Montre\u0301al", "Montreal", "東京", "大阪", "<script>", "=1+1", "x" * 200),
    *("report.html", "network.nc", "Logs", "NUL", "com1", "twin", "twin", "twin", "TWIN"),
]


def folders(names):
    sites = [SITE | {"name": name} for name in names]
    return [site.folder for site in study(transmitters=sites).transmitters]


def test_folders_are_safe_and_distinct_even_if_case_is_ignored():
    chosen = [folder.lower() for folder in folders(AWKWARD)]
    assert len(set(chosen)) == len(AWKWARD)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", folder) for folder in chosen)
    assert not {"logs", "nul", "com1"} & set(chosen)


def test_ordinary_names_stay_readable():
    names = ["harbour", "KXSP-2", "Point Grey", "Montréal", "Tromsø"]
    assert folders(names) == ["harbour", "KXSP-2", "Point_Grey", "Montreal", "Tromso"]


def test_adding_a_transmitter_moves_no_other():
    assert folders(AWKWARD * 2)[: len(AWKWARD)] == folders(AWKWARD)


def test_a_folder_that_is_given_is_kept_and_checked():
    first, second = study(transmitters=[SITE, SITE | {"folder": "Harbour"}]).transmitters
    assert second.folder == "Harbour"
    assert first.folder.startswith("harbour-")
    for given in (["../x"], ["logs"], ["a", "A"]):
        with pytest.raises(InputError, match="folder"):
            study(transmitters=[SITE | {"folder": folder} for folder in given])
