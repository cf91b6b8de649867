"""Latitudes and longitudes in every usual form, as signed decimal degrees."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from groundwave.inputs.numbers import plain
from groundwave.solver.errors import InputError

_LETTER = r"north|south|east|west|[nsew]"
_PART = r"\d{1,3}(?:[.,]\d{0,30})?"
_COORDINATE = re.compile(
    rf"""(?:(?P<before>{_LETTER})\ ?)? (?P<sign>[-+])?\ ?
    (?P<degrees>{_PART}|[.,]\d{{1,30}})
    (?: (?:\ ?(?:°|deg|d|:)\ ?|[\ -]) (?P<minutes>{_PART})
        (?: (?:\ ?(?:'|:)\ ?|[\ -]|(?P<lettered>m)\ ?) (?P<seconds>{_PART})
            (?(lettered)s|(?:\ ?")?)
        | \ ?['m] )?
    | \ ?(?:°|deg(?:rees)?|d) )?
    \ ?(?P<after>{_LETTER})?""",
    re.VERBOSE | re.ASCII,
)
# As in aeronautical publications: 491012N, 1230336.5W.
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:\.\d+)?) ?([nsew])", re.ASCII)
_EXPONENT = re.compile(r"[-+]?\d{1,3}(\.\d+)?e[-+]\d{1,3}", re.ASCII)


def parse_latitude(value: object) -> float:
    degrees = _degrees(value, "ns", "49.17, 49.17N or 49°10'12\"N")
    if abs(degrees) > 90:
        raise InputError("give -90 to 90 degrees; are latitude and longitude swapped?")
    return float(degrees) + 0.0


def parse_longitude(value: object) -> float:
    """From −180 to 180. Longitudes from 180 to 360 east are brought into that range."""
    degrees = _degrees(value, "ew", "-123.06, 123.06W or 123°03'36\"W")
    if not -180 <= degrees <= 360:
        raise InputError("give -180 to 180 degrees, or 0 to 360")
    return float(degrees - 360 if degrees > 180 else degrees) + 0.0


def parse_position(value: str) -> tuple[float, float]:
    """Latitude then longitude in one piece of text: `49.17,-123.06` or `49°10'N 123°03'W`."""
    text = plain(value.replace("º", "°")).strip("()")
    for separator in (";", r",\s", ",", r"(?<=[NSns])\s+", r"\s+(?=[EWew])", r"\s+"):
        parts = re.split(separator, text)
        if len(parts) == 2:
            return parse_latitude(parts[0]), parse_longitude(parts[1])
    raise InputError("give latitude, longitude, as in 49.17,-123.06 or 49.17N,123.06W")


def _degrees(value: object, letters: str, forms: str) -> Decimal:
    text = " ".join(plain(str(value).replace("º", "°").replace("˚", "°")).lower().split())
    text = re.sub("[′’‘]", "'", re.sub("[′’']{2}|[”“]", '"', text))
    if _EXPONENT.fullmatch(text):
        return Decimal(text)
    if packed := _PACKED.fullmatch(text):
        text = " ".join(packed.groups())
    match = _COORDINATE.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        raise InputError(f"give degrees, as in {forms}")
    letter = (match["before"] or match["after"] or "")[:1]
    if letter not in letters:
        raise InputError(f"give {' or '.join(letters.upper())}; are the coordinates swapped?")
    if letter and match["sign"] == "-":
        raise InputError("give a minus sign or a hemisphere letter, not both")
    parts = [
        Decimal(match[name].replace(",", "."))
        for name in ("degrees", "minutes", "seconds")
        if match[name]
    ]
    # Exactly 60 comes from rounding, and stands in the FCC's own records.
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise InputError("give minutes and seconds up to 60, with a fraction only in the last")
    degrees = sum((part / 60**place for place, part in enumerate(parts)), Decimal(0))
    return -degrees if match["sign"] == "-" or letter in ("s", "w") else degrees


_SCHEMA = WithJsonSchema({"type": ["number", "string"]})
Latitude = Annotated[float, BeforeValidator(parse_latitude), _SCHEMA]
Longitude = Annotated[float, BeforeValidator(parse_longitude), _SCHEMA]
