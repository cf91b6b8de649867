"""What a script may rely on in the results of a run, one to a line.

outputs.txt holds those of the study in tests/products/coastal_study.py. Lines are added to it by
hand. One may be taken out only with an upgrade step in CHANGELOG.md.
"""

import csv
import json
import re
from itertools import chain


def outputs(results):
    summary = json.loads((results / "logs/latest.json").read_text("utf-8"))
    return {*paths(results), *tables(results), *steps(summary), *keys(summary, "")}


def paths(results):
    for path in results.rglob("*"):
        name = path.relative_to(results).as_posix()
        if path.is_file() and not name.startswith("."):
            yield "path " + re.sub(r"\d{8}T\d{6}\.\d{6}Z", "<time>", name)


def tables(results):
    for path in chain(results.glob("*.csv"), results.glob("shore/*.csv")):
        yield from columns(path.name, path.read_text("utf-8"))
    for feature in json.loads((results / "shore/contours.geojson").read_bytes())["features"]:
        yield from (f"property contours.geojson {key}" for key in feature["properties"])


def columns(name, text):
    """With their places, since a spreadsheet or awk finds a column by that."""
    header = next(csv.reader(text.splitlines()))
    return {f"column {name} {place:02} {column}" for place, column in enumerate(header)}


def steps(summary):
    return {f"step {step['rule']}" for step in summary["steps"]}


def keys(value, path):
    if isinstance(value, list):
        for entry in value:
            yield from keys(entry, path)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"summary {path}{key}"
            yield from keys(inner, f"{path}{key}.")
