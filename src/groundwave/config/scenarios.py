"""The `scenarios:` section: alternatives to a study, each merged over it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from groundwave._privacy import portable_path
from groundwave.config.ground import in_full
from groundwave.config.schedules import named_stations
from groundwave.config.section import KeyProblem, Section, as_switch, validated
from groundwave.config.terrain import terrain_in_full
from groundwave.config.transmitters import DEFAULT_POWER, Transmitter
from groundwave.errors import InputError
from groundwave.readers.wording import format_value, nearest

BASE = "base"
MAX_SCENARIOS = 100
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
# Ways of saying one thing. A change that uses one replaces what the study says in another.
_RIVAL_KEYS = (
    ({"salinity", "temperature"}, {"conductivity", "permittivity"}),
    ({"gains", "sheet", "columns", "ignore"}, {"towers", "k", "q", "pattern", "augmentations"}),
    ({"omnidirectional"}, {"gains", "towers"}),
    ({"power"}, {"input_power", "efficiency"}),
)
_PLANNED_STATIONS = {"siting": "transmitter", "allocation": "station"}
_LISTS_OF_STATIONS = (
    *(("interference", key) for key in ("protection_from", "wanted")),
    *(("positioning", key) for key in ("jitter", "stations")),
)

Data = dict[str, Any]
_Change = Annotated[Data | bool | None, BeforeValidator(as_switch)]


def _null_is_off(change: Data | bool | None) -> Data | bool:
    return False if change is None else change


def _true_as_loop(value: Any) -> Any:
    value = as_switch(value)
    return "loop" if value is True else value


class Scenario(Section):
    """What differs from the study. Only the keys that are given change."""

    transmitters: dict[str, Annotated[_Change, AfterValidator(_null_is_off)]] = Field(
        default_factory=dict
    )
    """By name: the keys that change, false to take it off the air, or a whole new transmitter."""
    ground: Data | str | list[Any] | None = None
    terrain: Data | str | list[Any] | None = None
    coast: Data | None = None
    solver: Data | None = None
    scattering: Annotated[Data | str | bool | None, BeforeValidator(_true_as_loop)] = None
    noise: _Change = None
    interference: _Change = None
    positioning: _Change = None
    radar: _Change = None
    skywave: Data | str | bool | None = None
    availability: Data | str | bool | None = None
    population: Data | str | bool | None = None

    weather: _Change = None
    siting: _Change = None
    allocation: _Change = None
    design: _Change = None

    misplaced: ClassVar = dict.fromkeys(
        ("radials", "area", "grid", "receivers", "products", "output"),
        "that is the same in every scenario, so that their results subtract",
    )

    @property
    def changes(self) -> Data:
        return {key: value for key, value in self if value not in (None, {}, True)}


def _names(scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
    seen = {BASE}
    for name in scenarios:
        if not _NAME.fullmatch(name):
            raise KeyProblem(name, "cannot name a folder; give up to 40 of a to z, 0 to 9, - and _")
        if name.lower() in seen:
            whose = "the study's own" if name.lower() == BASE else "another's, but for its case"
            raise KeyProblem(name, f"is {whose}; give another name")
        seen.add(name.lower())
    return scenarios


Scenarios = Annotated[
    dict[str, Scenario],
    BeforeValidator(lambda value: value or {}, json_schema_input_type=dict[str, Scenario] | None),
    Field(max_length=MAX_SCENARIOS),
    AfterValidator(_names),
]


def scenario_folder(name: str) -> str:
    """Return where a scenario's files lie within the output. The study's own have no name."""
    return f"scenario={name}" if name else ""


def merged(study: BaseModel, scenario: Scenario) -> Data:
    """Return the keys of a configuration for a scenario. What it leaves alone stays as it is."""
    data = {key: getattr(study, key) for key in study.model_fields_set - {"scenarios"}}
    before, sites = data["transmitters"], _transmitters(data["transmitters"], scenario.transmitters)
    for key, change in scenario.changes.items():
        if key != "transmitters":
            own = getattr(study, key)
            data[key] = None if change is False else _over_section(own, _with_its_keys(key, change))
    for key, name in _PLANNED_STATIONS.items():
        own, change = getattr(study, key), scenario.changes.get(key) or {}
        if own and name not in change and not named_stations(getattr(own, name), sites):
            data[key] = None  # its station is off the air
    if not data.get("allocation") and "design" not in scenario.changes:
        data.pop("design", None)
    for key, listed in _LISTS_OF_STATIONS:
        if data.get(key) and not (isinstance(c := getattr(scenario, key), dict) and listed in c):
            data[key] = _without_absent(data[key], listed, before, sites)
    return data | {"transmitters": sites}


def _with_its_keys(section: str, change: Any) -> Any:
    """Return a change in its full form, so that the section's other keys can be kept."""
    if section == "ground":
        return in_full(change)
    if section == "terrain":
        return terrain_in_full(change)
    if section == "weather":
        return {key: None if as_switch(each) is False else each for key, each in change.items()}
    return change


def _over_section(section: BaseModel | None, change: Any) -> Any:
    """Keys that neither has set stay unset, since some warnings speak only of defaults."""
    if section is None or not isinstance(change, Mapping) or "path" in change:
        return change
    whole = section.model_dump(mode="json")
    own = {key: whole[key] for key in section.model_fields_set.union(change) if key in whole}
    return _over(own, change)


def _over(old: Any, new: Any) -> Any:
    # A file is named afresh with all its keys, and a table such as `protection` is given whole.
    is_table = isinstance(new, Mapping) and not all(str(key).isidentifier() for key in new)
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)) or is_table:
        return new
    if {"path", "table"} & set(new) or ("table" in old and "south" in new):
        return new
    gone = {k for pair in _RIVAL_KEYS for a, b in (pair, pair[::-1]) if a & set(new) for k in b}
    kept = {key: value for key, value in old.items() if key not in gone}
    return kept | {key: _over(kept.get(key), value) for key, value in new.items()}


def _transmitters(sites: Sequence[Transmitter], changes: Data) -> list[Transmitter]:
    now, added = {each.folder: each for each in sites}, []
    for name, change in changes.items():
        found, key = named_stations(name, sites), f"transmitters.{name}"
        if not found and not (isinstance(change, dict) and {"latitude", "longitude"} & set(change)):
            cure = nearest(name, [each.name for each in sites])
            raise InputError(f"{key} is no transmitter of the study; {cure}, or give its place")
        if not found:
            added.append(validated(Transmitter, {"name": name} | change, f"{key}.{{}}".format))
        for folder in (each.folder for each in found if each.folder in now):
            if change is False:
                del now[folder]
            elif isinstance(change, dict):
                if fixed := {"name", "folder"} & set(change):
                    raise InputError(f"{key}.{min(fixed)} pairs it with the study's; leave it out")
                now[folder] = with_keys(now[folder], change, key)
    if not (now or added):
        raise InputError("transmitters leaves none on the air; keep at least one")
    taken = {each.folder.lower() for each in sites}
    if clash := next((each for each in added if (each.folder or each.name).lower() in taken), None):
        raise InputError(f"transmitters.{clash.name} has the folder of another; give it its own")
    return [*now.values(), *added]


def with_keys(site: Transmitter, change: Data, key: str) -> Transmitter:
    """Return a transmitter with some of its keys changed. A mistake is blamed on `key`."""
    is_sized_by_fields = "power" not in site.model_fields_set and site.power != DEFAULT_POWER
    if "power" in change and "antenna" not in change and site.antenna.gains and is_sized_by_fields:
        raise InputError(
            f"{key}.power cannot scale fields whose own power is not known; in the study, give"
            f" {format_value(site.name)} the power at which its pattern holds"
        )
    data = _over(site.model_dump(mode="json"), change)
    antenna = change.get("antenna")
    antenna = antenna if isinstance(antenna, Mapping) else {}
    has_new_k = "k" in antenna
    if "field_at_1km" in change and isinstance(data["antenna"], dict) and not has_new_k:
        data["antenna"].pop("k", None)
    if "field_at_1km" in change and "power" not in change:
        data.pop("power", None)
    if isinstance(data["antenna"], dict) and {"power", "efficiency"} & set(change):
        data["antenna"]["loss"] = antenna.get("loss")
    new = validated(type(site), data, lambda own: f"{key}.{own}")
    is_sized = new.antenna.k or (new.antenna.augmentations and "augmentations" not in antenna)
    if is_sized and not has_new_k and "field_at_1km" not in change:
        # An array's constants hold its strength, and so must follow its power.
        scaled = new.antenna.scaled((new.power / site.power) ** 0.5)
        return new.model_copy(update={"antenna": scaled})
    return new


def _without_absent(
    section: Any, key: str, before: Sequence[Transmitter], now: Sequence[Transmitter]
) -> Any:
    """Take the stations that are off the air out of a section's list of names."""
    data = section if isinstance(section, dict) else section.model_dump(mode="json")
    if isinstance(names := data.get(key, ()), str):
        return section
    left = [name for name in names if named_stations(name, now) or not named_stations(name, before)]
    if len(left) == len(names):
        return section
    if isinstance(names, Mapping):
        return data | {key: {name: names[name] for name in left}}
    return data | {key: left} if left else None


def described(scenario: Scenario) -> str:
    """Return what it changes in one line, much as it was typed."""

    def words(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{key}: {words(each)}" for key, each in value.items()) + "}"
        if isinstance(value, list):
            return f"[{', '.join(map(words, value))}]"
        return portable_path(str(value)) if isinstance(value, str | Path) else format_value(value)

    return words(scenario.changes)[1:-1] or "no change"
