"""A safe and distinct folder for each transmitter's name.

A folder's name has only ASCII letters, digits, - and _. With no dot, it cannot leave the output
folder, hide, or clash with a file of the run such as network.nc or report.html.
"""

import hashlib
import re
import unicodedata
from collections.abc import Sequence

LONGEST = 64
# Folders that a run makes for itself, and the names that Windows keeps for devices.
RESERVED = frozenset(
    ["cache", "logs", "network", "receivers", "report", "work", "con", "prn", "aux", "nul"]
    + [f"{device}{number}" for device in ("com", "lpt") for number in range(10)]
)

_SAFE = re.compile(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{LONGEST - 1}}}")
_LETTERS = str.maketrans(
    dict(zip("øØłŁđĐðÐı", "oOlLdDdDi", strict=True))
    | {"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe", "þ": "th", "Þ": "Th"}
)


def is_safe(folder: str) -> bool:
    return bool(_SAFE.fullmatch(folder)) and folder.lower() not in RESERVED


def choose_folders(sites: Sequence[tuple[str, float, float]], taken: Sequence[str]) -> list[str]:
    """Return for each (name, latitude, longitude) a folder that differs even in any case.

    Earlier sites choose first, and a suffix depends only on the site itself, so that adding a
    transmitter at the end moves no other's results.
    """
    used = {folder.lower() for folder in taken}
    repeats: dict[str, int] = {}
    folders = []
    for name, latitude, longitude in sites:
        folder = _spelling(name)
        if not is_safe(folder) or folder.lower() in used:
            digest = hashlib.sha256(ascii((name, latitude, longitude)).encode()).hexdigest()
            folder = marked = f"{folder[: LONGEST - 14] or 'site'}-{digest[:6]}"
            while folder.lower() in used:
                repeats[marked] = repeats.get(marked, 1) + 1
                folder = f"{marked}-{repeats[marked]}"
        used.add(folder.lower())
        folders.append(folder)
    return folders


def _spelling(name: str) -> str:
    if _SAFE.fullmatch(name):
        return name
    decomposed = unicodedata.normalize("NFKD", name.translate(_LETTERS))
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9-]+", "_", unaccented).strip("_-")
