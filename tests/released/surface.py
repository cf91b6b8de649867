"""Every name that a program or a configuration may rely on, one to a line.

After adding one: python -m tests.released.surface > tests/released/surface.txt
A line that goes from that file needs its upgrade step in CHANGELOG.md.
"""

import inspect
import json

import typer.main

import groundwave
from groundwave import physics
from groundwave.cli import app
from groundwave.package_data import package_data


def surface():
    schema = json.loads(package_data("config/schema.json").read_text("utf-8"))
    return sorted({*python_names(), *flags(), *keys(schema, schema["$defs"], "")})


def python_names():
    for name in groundwave.__all__:
        yield f"python {name}"
    yield from (f"python physics.{name}" for name in physics.__all__)
    public = [(groundwave, "", name) for name in groundwave.__all__]
    for home, prefix, name in (*public, *((physics, "physics.", n) for n in physics.__all__)):
        function = getattr(home, name)
        if not callable(function) or function is groundwave.InputError:
            continue
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            position = "" if each.kind is each.KEYWORD_ONLY else f" at {place}"
            default = "" if each.default is each.empty else f" = {each.default!r}"
            yield f"python {prefix}{name}({each.name}{position}{default})"


def flags():
    program = typer.main.get_command(app)
    for name, command in {"groundwave": program, **program.commands}.items():
        yield from (f"command {name} {flag}" for each in command.params for flag in each.opts)


def keys(schema, definitions, path):
    if "$ref" in schema:
        yield from keys(definitions[schema["$ref"].rpartition("/")[2]], definitions, path)
    for key, inner in schema.get("properties", {}).items():
        yield f"key {path}.{key}".replace(" .", " ")
        yield from keys(inner, definitions, f"{path}.{key}")
    for choice in schema.get("enum", ()):
        yield f"key {path.lstrip('.')}: {choice}"
    for inner in (
        *schema.get("anyOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(inner, dict):
            yield from keys(inner, definitions, path)


if __name__ == "__main__":
    print(*surface(), sep="\n")
