"""What a header says of a coordinate: which one, which part of it, and in which hemisphere."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

AXES = ("latitude", "longitude")
LETTERS = {"latitude": "NS", "longitude": "EW"}

_TOKENS = {
    "latitude": r"latitude|lat",
    "longitude": r"longitude|long|lon|lng",
    "filler": r"decimal|dec|wgs|gps|nad83|etrs89|unnamed|column|positive|negative|pos|neg|\d+",
    "owner": r"site|station|point|antenna|tower|receiver|transmitter|rx|tx",
    "hemisphere": r"hemisphere|hemi?|sign",
    "direction": r"direction|dir|ref|h",
    "degrees": r"degrees?|degs?|d+",
    "minutes": r"minutes?|mins?|m+",
    "N": r"north|n",
    "S": r"south",
    "seconds": r"seconds?|secs?|ss+",
    "s": r"s",  # seconds, or south
    "E": r"east|e",
    "W": r"west|w",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _TOKENS.items()))
_WHOLE_WORDS = ("in", "of", "and", "or", "is")
# Letters that may stand together with no latitude or longitude in the same word.
_JOINED = re.compile(r"ns|sn|ew|we|d+m+s*|mmss+|deg[nsew]|(wgs|column)\d+")
_SOUTH_WEST = r"\b(?:w|s|west|south)\b"
_NEGATIVE = re.compile(rf"[(\[,].*(?:[-−] ?{_SOUTH_WEST}|{_SOUTH_WEST}[ =:]*[-−])")
_SAID_NEGATIVE = re.compile(rf"neg\w* {_SOUTH_WEST}|{_SOUTH_WEST}[ =:]*(?:is )?neg")
_SAID_POSITIVE = re.compile(rf"(?:\+ ?|pos\w* ){_SOUTH_WEST}|{_SOUTH_WEST}[ =:]*(?:\+|(?:is )?pos)")


class Role(NamedTuple):
    """`part` is degrees, minutes, seconds, s, sexagesimal, hemisphere, direction, or "" for all."""

    axis: str | None
    part: str = ""
    toward: str = ""  # S or W, where that is the way in which positive numbers go
    owner: str = ""  # rx or tx, where the header says whose coordinate it is
    rank: int = 0  # among headers of one coordinate; the plainest has the lowest


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role | None:
    """Return None for a header with any word that has nothing to do with coordinates."""
    text = header.replace("º", "°").replace("˚", "°").replace("″", '"')
    text = unicodedata.normalize("NFKC", text).lower()
    text = re.sub(r"[\"”]|['′’]{2}", " sec ", text.replace("°", " deg "))
    tokens = _tokens(re.sub("['′’]", " min ", text)) if len(text) < 100 else None
    if tokens is None:
        return None
    kinds = {kind for kind, _ in tokens}
    axes = {axis for axis in AXES if axis in kinds}
    if not axes:  # N/S and E/W name their coordinate too
        pairs = ({"N", "s"}, "latitude"), ({"N", "S"}, "latitude"), ({"E", "W"}, "longitude")
        axes = {axis for pair, axis in pairs if pair <= kinds}
        kinds |= {"hemisphere"} if axes else set()
    axis = axes.pop() if len(axes) == 1 else None
    if axis and kinds & ({"E", "W"} if axis == "latitude" else {"N", "S"}):
        return None
    is_negative = _NEGATIVE.search(text) or _SAID_NEGATIVE.search(text)
    is_positive = _SAID_POSITIVE.search(text)
    is_south = is_negative or is_positive or (kinds & {"N", "degrees"} and "minutes" not in kinds)
    if "s" in kinds and axis != "longitude" and is_south:
        kinds = kinds - {"s"} | {"S"}
    is_reversed = is_positive or not (is_negative or kinds & {"N", "E"})
    toward = next((letter for letter in "SW" if letter in kinds and is_reversed), "")
    words = {word for _, word in tokens}
    owner = "rx" if words & {"rx", "receiver"} else "tx" if words & {"tx", "transmitter"} else ""
    is_unusual = kinds & {"owner", "N", "S", "E", "W", "s"} or words & {"gps", "nad83", "etrs89"}
    short = next((n for n, word in enumerate(("lat", "lon", "long", "lng"), 1) if word in words), 0)
    return Role(axis, _part(kinds), toward, owner, 10 * bool(is_unusual) + short)


def _part(kinds: set[str]) -> str:
    if {"degrees", "minutes"} <= kinds:
        return "sexagesimal"
    order = ("hemisphere", "direction", "minutes", "seconds", "s", "degrees")
    return next((part for part in order if part in kinds), "")


def _tokens(text: str) -> list[tuple[str, str]] | None:
    found = []
    for word in re.findall(r"[^\W_]+", text):
        if word in _WHOLE_WORDS:
            continue
        tokens = [(str(each.lastgroup), each[0]) for each in _TOKEN.finditer(word)]
        has_axis = any(kind in AXES for kind, _ in tokens)
        if "".join(part for _, part in tokens) != word:
            return None
        if len(tokens) > 1 and not has_axis and not _JOINED.fullmatch(word):
            return None
        found += tokens
    return found
