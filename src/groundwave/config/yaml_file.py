"""YAML without its surprises.

YAML 1.1 reads `no` as false, `010` as 8, `49:10:12` as 177012 and `1.10` as 1.1. Here a plain
value becomes a number only if that number prints as the same text. All else stays text, which the
key that receives it reads in its own way.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from groundwave.errors import InputError
from groundwave.readers.text import read_text
from groundwave.readers.wording import format_value

MAX_BYTES = 10_000_000
MAX_VALUES = 500_000
MAX_DEPTH = 20

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def read_yaml(path: str | Path) -> Any:
    # Text pasted from a web page is indented with no-break spaces.
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")
    try:
        return _Builder(text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        raise InputError(f"{path}, line {line + 1}: {_explain(error, text, line)}") from None
    except yaml.YAMLError:
        raise InputError(f"{path} holds control characters; save it as plain text") from None


def _explain(error: yaml.MarkedYAMLError, text: str, line: int) -> str:
    if isinstance(error, _Refused):
        return str(error.problem)
    written = "".join(text.split("\n")[line : line + 1])
    if re.match(r" *\t", written):
        return "it is indented with a tab; use spaces"
    if "escape" in str(error.problem) or "hexdecimal" in str(error.problem):
        return "a backslash in double quotes starts an escape; use single quotes"
    return f"{error.problem}; check the indentation, and put text with : # * or brackets in quotes"


class _Refused(yaml.MarkedYAMLError):
    def __init__(self, event: Any, problem: str) -> None:
        super().__init__(problem=problem, problem_mark=event.start_mark)


class _Builder:
    """Builds from the parser's events, so that depth and size are checked before they are spent."""

    def __init__(self, text: str) -> None:
        self._events: Any = yaml.parse(text, Loader=_Parser)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if found is not None and value is not None:
                    raise _Refused(event, "a second document starts here; remove the ---")
                found = value if found is None else found
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise _Refused(event, f"it is nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _Refused(event, f"*{event.anchor} has no anchor; if it is text, quote it")
            value, size = self._anchors[str(event.anchor)]
            self._count(event, size)
            return value
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise _Refused(event, "tags are not read; if it is text that starts with !, quote it")
        before = self._values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            self._count(event, len(event.value) // 100)
            value = event.value if event.style or event.tag else _plain_value(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until_end()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._until_end():
            if not isinstance(event, yaml.ScalarEvent):
                raise _Refused(event, "a key must be plain text; put text with braces in quotes")
            if event.value in mapping:
                raise _Refused(event, f"{format_value(event.value)} is given twice; keep one")
            mapping[event.value] = self._value(next(self._events), depth)
            if event.value == "<<":
                merged = mapping["<<"] if isinstance(mapping["<<"], list) else [mapping["<<"]]
                if not all(isinstance(other, dict) for other in merged):
                    raise _Refused(event, "<< merges only keys with values")
                mapping["<<"] = merged
        for other in mapping.pop("<<", []):
            mapping |= {key: value for key, value in other.items() if key not in mapping}
        return mapping

    def _until_end(self) -> Any:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise _Refused(event, f"it expands to more than the limit of {MAX_VALUES:,} values")


def _plain_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"-?\d{1,15}(\.\d{1,20})?", text):
        number = float(text) if "." in text else int(text)
        if repr(number) == text:
            return number
    return text
