"""What a study was made from, as the report lists it."""

from collections.abc import Mapping
from typing import Any

import yaml

from groundwave._privacy import portable_settings
from groundwave.products.captions import describe_site, describe_strength, frequency_label
from groundwave.products.report.tables import Column, Tables, tabulated
from groundwave.products.report.views import Sources

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_TOLD_ELSEWHERE = "transmitters", "receivers", "products", "output", "format_version"
_LONGEST = 420  # letters


def stations(sources: Sources) -> Tables:
    """List every station that counts, and say which count only by their sky waves."""
    solved = {each.folder for each in sources.sites}
    rows = [
        {
            "Transmitter": sources.labels.get(each.folder, each.name),
            "Site": describe_site(each),
            "Strength": describe_strength(each),
            "Frequencies": ", ".join(map(frequency_label, each.frequencies)),
            "On the air": f"By {each.sole_period}" if each.sole_period else "",
            "Counts by": "" if each.folder in solved else "Its sky wave alone",
            "Folder": each.folder,
        }
        for each in sources.every
    ]
    return tabulated(rows, [], [Column(key, key) for key in rows[0]])


def files(fingerprints: Mapping[str, str]) -> Tables:
    rows = [{"name": name, "digest": digest} for name, digest in sorted(fingerprints.items())]
    return tabulated(rows, [Column("Input file", "name")], [Column("Fingerprint", "digest")])


def settings(used: Mapping[str, Any]) -> Tables:
    """Give one row to each section of what `in_use` returns."""
    rows = [
        {"key": key, "text": text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"}
        for key, value in used.items()
        if key not in _TOLD_ELSEWHERE
        for text in [_in_words(value)]
    ]
    return tabulated(rows, [Column("Section", "key")], [Column("Settings", "text")])


def every_setting(used: Mapping[str, Any]) -> str:
    return yaml.dump(used, Dumper=_DUMPER, sort_keys=False, allow_unicode=True)


def in_use(study: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that have a value, with no path that would give away a user's name."""
    return dict(_without_blanks(portable_settings(study)))


def _without_blanks(value: Any) -> Any:
    if isinstance(value, Mapping):
        own = ((key, _without_blanks(each)) for key, each in value.items())
        return {key: each for key, each in own if each not in (None, "", [], {})}
    return list(map(_without_blanks, value)) if isinstance(value, list) else value


def _in_words(value: Any, brackets: str = "{}") -> str:
    if isinstance(value, Mapping):
        own = (
            f"{key}: {_in_words(each, '({})')}" for key, each in value.items() if key != "outline"
        )
        return brackets.format("; ".join(own))
    if isinstance(value, list):
        return ", ".join(_in_words(each, "({})") for each in value)
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
