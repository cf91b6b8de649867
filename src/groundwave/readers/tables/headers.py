"""What a table's header says: which column is which, and in what unit."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from groundwave.errors import InputError
from groundwave.readers.numbers import with_micro
from groundwave.readers.units import Quantity
from groundwave.readers.wording import format_value

_FILLER = ("in", "decimal", "wgs84")


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a reader looks for."""

    name: str
    aliases: tuple[str, ...] = ()  # other headers for it, the best first
    quantity: Quantity | None = None  # lets the header or the cells carry a unit
    required: bool = False
    qualifiers: tuple[str, ...] = ()  # words that may stand beside the unit, such as "amsl"
    # The rest is for `lookalikes`. Patterns are sought in a header's words, in lower case.
    vocabulary: str = ""  # the words, between spaces, of which other headers for it are made
    preferred: tuple[str, ...] = ()  # patterns, the best first; a guess must have one, if any
    fits: str = ""  # with no quantity: the pattern of every cell, if a guess is to be read
    only_guessed: bool = False  # even its own name is a guess, so it can cause no refusal
    hints: str = ""  # the pattern of a header that must not be passed over in silence
    unit_tells: bool = False  # nor must one that has its unit
    cure: str = ""  # what to say of such a header, in place of the usual
    has_default: bool = True  # so such a header stops the reading, and is not only warned of

    @cached_property
    def name_patterns(self) -> list[re.Pattern[str]]:
        """Each name, with or without spaces in it."""
        names = () if self.only_guessed else (self.name, *self.aliases)
        return [re.compile(" ?".join(key(name)), re.IGNORECASE) for name in names]


def words(header: str) -> list[str]:
    """`Distance (km)` and `DISTANCE_KM` alike, as words in their own letter case."""
    text = with_micro(header).replace("º", "°")
    return re.findall(r"[^\W_]+|[%°]", unicodedata.normalize("NFKC", text))


def key(header: str) -> str:
    return "".join(words(header)).lower()


def match(header: str, column: Column) -> tuple[int, str | None] | None:
    """Return how well a header names the column (0 is best), and the unit that it gives."""
    for rank, rest in _after_names(header, column):
        if not _unit_words(rest, column):
            return rank, None
        if unit := unit_in(rest, column):
            return rank, unit
    return None


def unit_in(text: str, column: Column) -> str | None:
    return column.quantity.unit(_unit_words(text, column)) if column.quantity else None


def unit_among(header: str, quantity: Quantity) -> str | None:
    """Return the unit of a quantity that a header has among any other words, the last first."""
    own = words(header)[:20]
    runs = (own[max(end - n, 0) : end] for end in range(len(own), 0, -1) for n in (3, 2, 1))
    return next((unit for run in runs if (unit := quantity.unit(" ".join(run)))), None)


def _unit_words(text: str, column: Column) -> str:
    # Only whole words are passed over: "latin" is not "lat in".
    if text.isalpha():
        return text
    ignored = (*_FILLER, *column.qualifiers)
    return " ".join(word for word in words(text) if word.lower() not in ignored)


def _after_names(header: str, column: Column) -> list[tuple[int, str]]:
    """Return what follows the name, for each of the column's names that the header starts with."""
    spaced = " ".join(words(header))
    return [
        (rank, spaced[start.end() :])
        for rank, pattern in enumerate(column.name_patterns)
        if (start := pattern.match(spaced))
    ]


def find_columns(
    header: Sequence[str], columns: Sequence[Column]
) -> dict[str, tuple[int, str | None]]:
    """Return the position and unit of each column that the header has."""
    found = {}
    for column in columns:
        matches = sorted(
            (result[0], position, result[1])
            for position, cell in enumerate(header)
            if (result := match(cell, column))
        )
        if len(matches) > 1 and matches[0][0] == matches[1][0]:
            first, second = (format_value(header[position]) for _, position, _ in matches[:2])
            raise InputError(f"{first} and {second} both give the {column.name}; keep one")
        if matches:
            found[column.name] = matches[0][1:]
    return found


def refuse_near_misses(unused: Mapping[str, bool], absent: Sequence[Column]) -> None:
    """An optional column with a misspelt name or an unknown unit must not be passed over.

    `unused` says of each header whether it has numbers under it.
    """
    for column in (each for each in absent if not each.only_guessed):
        for header in filter(key, unused):
            # What follows a whole word of some length; "h" or "lat" may start anything.
            rests = [
                rest
                for _, rest in _after_names(header, column)
                if len(key(header)) - len(key(rest)) > 4
            ]
            if column.quantity and unused[header] and any(rest.startswith(" ") for rest in rests):
                raise InputError(
                    f"the column {format_value(header)} has no known unit;"
                    f" give {column.name} in {column.quantity.choices()}, or name it under ignore"
                )
            spellings = (key(header), words(header)[0].lower())
            if not rests and difflib.get_close_matches(key(column.name), spellings, cutoff=0.85):
                raise InputError(
                    f"the column {format_value(header)} is not known; did you mean {column.name}?"
                )
