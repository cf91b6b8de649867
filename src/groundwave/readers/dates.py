"""Dates whose year comes last, as spreadsheets save them, turned so that it comes first."""

import re
from collections.abc import Sequence

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*", re.IGNORECASE)
_YEAR_LAST = re.compile(
    r"(\d\d?|[a-z]{3,9})([-./ ]) ?(\d\d?|[a-z]{3,9})[-./, ]+(\d{4})\b(.*)", re.I
)


def year_first(texts: Sequence[str]) -> list[str]:
    """Return a column with each such date turned. One that could be either of two is left.

    Dots put the day first. Otherwise a month's name, or a number over 12 in any row, settles it.
    """
    found = [_YEAR_LAST.fullmatch(each) for each in texts]
    days_at = {
        at
        for each in filter(None, found)
        for at in (1, 3)
        if each[at].isdecimal() and int(each[at]) > 12
    }

    def turned(date: re.Match[str]) -> str:
        named = [at for at in (1, 3) if _MONTH_NAME.fullmatch(date[at])]
        if named:
            month, day = str(_MONTHS.index(date[named[0]][:3].lower()) + 1), date[4 - named[0]]
        elif len(places := days_at or ({1} if date[2] == "." else set())) == 1:
            month, day = date[4 - min(places)], date[min(places)]
        else:
            return date[0]
        return f"{date[4]}-{month}-{day}{date[5]}"

    return [turned(date) if date else text for date, text in zip(found, texts, strict=True)]
