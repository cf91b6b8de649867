"""YAML without its surprises.

YAML 1.1 reads `no` as false, `010` as 8, `49:10:12` as 177012 and `1.10` as 1.1. Here a plain
value becomes a number only if that number prints as the same text. All else stays text, which the
key that receives it reads in its own way.
"""

import re
import warnings
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.constructor import ConstructorError, SafeConstructor

from groundwave.errors import InputError
from groundwave.readers.text import read_text

MAX_BYTES = 10_000_000
MAX_VALUES = 500_000
MAX_DEPTH = 20

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
# By a pattern in the library's complaint.
_CURES = {
    "escape": "a backslash in double quotes starts an escape; use single quotes",
    r"found character '\\t'": "it is indented with a tab; use spaces",
    "constructor for the tag": "tags are not read; if it is text that starts with !, quote it",
    "undefined alias": "its * has no anchor; if it is text, put it in quotes",
}
_USUAL_CURE = "check the indentation, and put text with : # * or brackets in quotes"


class _AsTyped(SafeConstructor):
    def plain(self, node: Any) -> Any:
        return _plain_value(node.value)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key.value, str):
                problem = "a key must be plain text; put text with braces in quotes"
                raise ConstructorError(None, None, problem, key.start_mark)
            if key.value in seen and not node.merge:
                problem = f"{key.value!r} is given twice; keep one"
                raise ConstructorError(None, None, problem, key.start_mark)
            seen.add(key.value)
            key.tag = key.tag if key.value == "<<" else "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


for _kind in ("null", "bool", "int", "float", "timestamp", "value"):
    _AsTyped.add_constructor(f"tag:yaml.org,2002:{_kind}", _AsTyped.plain)


def read_yaml(path: str | Path) -> Any:
    # Text pasted from a web page is indented with no-break spaces.
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")
    reader = YAML(typ="safe", pure=True)  # the C parser is faster, but deep nesting crashes it
    reader.Constructor, reader.max_depth = _AsTyped, MAX_DEPTH
    try:
        with warnings.catch_warnings(action="ignore"):  # of an anchor that is used again
            documents = [each for each in reader.load_all(text) if each is not None]
    except YAMLError as error:
        raise InputError(f"{path}{_explained(error)}") from None
    if len(documents) > 1:
        raise InputError(f"{path} has a second document; remove the --- that starts it")
    _check_size(path, documents)
    return documents[0] if documents else None


def _explained(error: YAMLError) -> str:
    if not (mark := getattr(error, "problem_mark", None)):
        return " holds control characters; save it as plain text"
    problem = str(getattr(error, "problem", ""))
    if "depth" in problem:
        problem = f"it is nested more than {MAX_DEPTH} deep; check its brackets"
    usual = problem if "; " in problem else f"{problem}; {_USUAL_CURE}"
    said = next((cure for sign, cure in _CURES.items() if re.search(sign, problem)), usual)
    return f", line {mark.line + 1}: {said}"


def _check_size(path: str | Path, values: list[Any]) -> None:
    """Aliases repeat a value at no cost, but whatever reads it next pays for each."""
    left, waiting = MAX_VALUES, list(values)
    while waiting:
        value = waiting.pop()
        if isinstance(value, dict | list):
            waiting += value.values() if isinstance(value, dict) else value
            left -= len(value)
        elif isinstance(value, str):
            left -= len(value) // 100
        if left < 0:
            raise InputError(f"{path} expands to more than the limit of {MAX_VALUES:,} values")


def _plain_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"-?\d{1,15}(\.\d{1,20})?", text):
        number = float(text) if "." in text else int(text)
        if repr(number) == text:
            return number
    return text
