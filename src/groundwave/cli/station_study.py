"""The study that `groundwave init --station` writes: a licence, its neighbours and a proposal."""

import json
import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from groundwave.config.filters import NoRowsError
from groundwave.config.section import validated
from groundwave.config.transmitter_tables import TransmitterTable, read_transmitters, rows_of_call
from groundwave.config.transmitters import Transmitter
from groundwave.errors import InputError
from groundwave.products.captions import frequency_label
from groundwave.readers.units import POWER
from groundwave.readers.wording import first_few

_log = logging.getLogger(__name__)

_BY_NIGHT, _BY_DAY, _NEAR = 20e3, 30e3, "500 km"  # offsets in Hz, and how far the second matters
_MOST_LOSS = 1e3  # ohms
_FIXED_FIELD = (
    "  # Its k is the licensed field. For another power, change k by the root of the ratio.\n"
)
_STUDY = """\
# yaml-language-server: $schema=schema.json
# A proposed change to {call}, against its licence and its neighbours.

transmitters:
  # The proposal starts as a copy of the licence. Change its power, its antenna or its place.
{proposal}
  # The licence, and the stations within 20 kHz. By night they matter at any distance.
{tables}
terrain: none # the FCC's method takes the earth as smooth
ground: {{land: world}} # a first look. A filing needs the M3 map or measurements, under layers
skywave: fcc

allocation:
  station: proposal
  present: {present}
  # community: town.geojson

# design: {{towers: 3, goal: people}}
"""


def study_of(call: str, files: Mapping[str, Path], names: Mapping[str, str]) -> str:
    """Return its YAML. `files` are by their keys in a table, and `names` are their copies'."""
    chosen, left_out = rows_of_call(files["table"], call)
    own = _read(files, {"filter": chosen, "defaults": {"antenna": "omnidirectional"}})
    frequency, call = own[0].frequencies[0], chosen["call"]
    if len({each.frequencies for each in own}) > 1:
        raise InputError(f"{call} has rows on several frequencies; keep those of one in the file")
    band = {
        end: frequency_label(frequency + sign * _BY_NIGHT)
        for end, sign in (("min", -1), ("max", 1))
    }
    beside = [frequency_label(frequency + sign * _BY_DAY) for sign in (-1, 1)]
    filters: list[dict[str, Any]] = [
        {"frequency": band} | ({"not": left_out} if left_out else {}),
        {"frequency": beside, "within": {"distance": _NEAR, "station": call}},
    ]
    comments, tables = ["", "  # Those 30 kHz away matter only nearby, and by day.\n"], ""
    for conditions, comment in zip(filters, comments, strict=True):
        if sites := _rows_if_any(files, conditions):
            tables += comment + _table(names, conditions, sites)
    proposal = [_as_proposal(each) for each in own if each.period != "critical hours"]
    is_fixed = any(isinstance(keys := e.get("antenna"), dict) and "k" in keys for e in proposal)
    return _STUDY.format(
        call=" ".join(call.split()),
        proposal=_FIXED_FIELD * is_fixed + _indented(proposal),
        tables=tables,
        present=json.dumps(call),
    )


def _read(files: Mapping[str, Path], keys: Mapping[str, Any]) -> list[Transmitter]:
    """The tables' own warnings come when the study is run."""
    logging.disable(logging.WARNING)
    try:
        return read_transmitters(validated(TransmitterTable, {**files, **keys}))
    finally:
        logging.disable(logging.NOTSET)


def _rows_if_any(files: Mapping[str, Path], conditions: dict[str, Any]) -> list[Transmitter]:
    try:
        return _read(files, {"filter": conditions})
    except NoRowsError:
        return []


def _table(
    names: Mapping[str, str], conditions: dict[str, Any], sites: Sequence[Transmitter]
) -> str:
    if isinstance(wanted := conditions["frequency"], list):  # one that matches nothing would warn
        present = {frequency_label(each.frequencies[0]) for each in sites}
        conditions = conditions | {"frequency": [each for each in wanted if each in present]}
    text = _indented([{**names, "filter": conditions}])
    if unknown := list({each.name: None for each in sites if each.lacks_pattern}):
        _log.warning(
            "the directional patterns of %s are not known, so the study takes them as"
            " omnidirectional, which may be 30 dB out; give --antennas and --towers",
            first_few(unknown),
        )
        text += (
            "    # Some rows are directional, and their patterns are not known. This is a guess.\n"
        )
        text += "    defaults: {antenna: omnidirectional}\n"
    return text


def _as_proposal(site: Transmitter) -> dict[str, Any]:
    hidden = {"folder", "directional", "mark"}
    keys = site.model_dump(mode="json", exclude_defaults=True, exclude=hidden)
    keys["name"] = f"proposal {site.period}" if site.sole_period else "proposal"
    keys |= {"frequencies": frequency_label(site.frequencies[0]), "class": site.class_}
    keys |= {"antenna": "omnidirectional"} if site.antenna.omnidirectional else {}
    if (loss := _licensed_loss(site)) is None:
        return keys | {"power": POWER.dump(site.power)}
    # With a loss in place of the licensed field, the field follows any change of the power.
    antenna = {key: each for key, each in keys["antenna"].items() if key != "k"}
    rest = {key: each for key, each in keys.items() if key not in ("power", "antenna")}
    return rest | {"input_power": POWER.dump(site.power), "antenna": antenna | {"loss": loss}}


def _licensed_loss(site: Transmitter) -> float | None:
    """Return the ohms at each tower that give a licence's field, if any do."""
    if not (site.antenna.k and site.antenna.has_heights):
        return None
    towers = site.antenna.array(site.frequencies[0])
    lossless, with_one = (towers.constant(site.power, ohms) ** -2 for ohms in (0, 1))
    ohms = (site.antenna.k**-2 - lossless) / (with_one - lossless)
    return math.ceil(ohms * 1e5) / 1e5 if 0 <= ohms <= _MOST_LOSS else None


def _indented(entries: list[dict[str, Any]]) -> str:
    text = yaml.safe_dump(
        entries, sort_keys=False, allow_unicode=True, default_flow_style=None, width=96
    )
    return "".join(f"  {line}\n" for line in text.splitlines())
