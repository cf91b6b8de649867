"""Numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from groundwave.errors import InputError

DecimalMark = Literal[".", ","]

_NUMBER_THEN_REST = re.compile(
    r"([-+]?(?:\d(?:[\d.,]|[ '’_](?=\d{3}(?!\d)))*|[.,]\d+))([eE][-+]?\d{1,3})?\s*(.*)",
    re.ASCII | re.DOTALL,
)
_LONGEST_NUMBER = 400
_GROUPED = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([, '’_]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([. '’_]\d{3})+)(,\d*)?"),
}


def with_micro(text: str) -> str:
    """Put back the µ of a unit such as ?V/m, which an export has lost or garbled."""
    return re.sub(r"(?:[?\ufffd□]{1,3}|Â[µμ]|Î¼|¬[µμ]|ï¿½)(?=[VA][\W_]*m|s(?![a-z]))", "u", text)


def normalized_text(text: str) -> str:
    """Return the text with typographic minus signs, spaces and digits made ordinary."""
    if text.isascii():
        return text.strip()
    return re.sub("[−–‐‒]", "-", unicodedata.normalize("NFKC", text)).strip()


def decimal_candidates(text: str) -> dict[DecimalMark, Decimal]:
    """Return the leading number under each decimal mark that can explain it: two for `1,500`."""
    match = (
        _NUMBER_THEN_REST.fullmatch(normalized_text(text)) if len(text) < _LONGEST_NUMBER else None
    )
    if not match:
        return {}
    digits, exponent = match[1], match[2] or ""
    marks: tuple[DecimalMark, ...] = (".", ",")
    return {
        mark: Decimal(re.sub(rf"[^-+\d{mark}]", "", digits).replace(",", ".") + exponent)
        for mark in marks
        if _GROUPED[mark].fullmatch(digits)
    }


def split_number(value: object, mark: DecimalMark | None = None) -> tuple[Decimal, str]:
    """Return a number and the text after it. With no `mark`, a comma too may be decimal."""
    text = str(value)
    found = {} if isinstance(value, bool) else decimal_candidates(text)
    if mark is None and "," in text and len(set(found.values())) > 1:
        raise InputError(f"the comma has two readings: write {found['.']} or {found[',']}")
    if mark is None and set(found) == {","} and re.match(r"[-+]?[1-9]\d*,\d{4}", text):
        raise InputError(f"write {found[',']} if the comma is decimal, or a space after it if not")
    number = found.get(mark) if mark else found.get(".", found.get(","))
    match = _NUMBER_THEN_REST.fullmatch(normalized_text(text))
    if number is None or match is None or not math.isfinite(number):
        raise InputError("give a number")
    return number, match[3]


def parse_number(value: object, mark: DecimalMark | None = None) -> float:
    """Return a finite number with no unit."""
    number, rest = split_number(value, mark)
    if rest:
        raise InputError("give a plain number")
    return float(number)


def mark_of_counts(texts: Iterable[str]) -> DecimalMark | None:
    """Return a decimal mark under which all are whole, as people are: 16.814 is then 16,814."""
    readings = [found for each in texts if (found := decimal_candidates(each))]
    marks: tuple[DecimalMark, ...] = (".", ",")
    whole = [m for m in marks if all(m in each and each[m] == int(each[m]) for each in readings)]
    # 2.000 is whole either way, and nobody counts to three decimals.
    return max(whole, key=lambda mark: sum(each[mark] for each in readings), default=None)
