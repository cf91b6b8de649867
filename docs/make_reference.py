"""Write docs/api.md from the docstrings of the public names: python docs/make_reference.py"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import groundwave
from groundwave import physics

PAGE = Path(__file__).with_name("api.md")
_NAMES = (
    *("profile_between", "read_profile", "Profile", "solve", "sensitivity"),
    *("run", "open_results", "plot", "InputError"),
)
_START = """# Python reference

<!-- Made from the docstrings by `python docs/make_reference.py`. Edit those, and run it again. -->

[The Python guide](python.md) shows these in use, and `help()` prints the same text.
"""
_PHYSICS = """## Physics

These are the formulas that a run uses, in `groundwave.physics`.
[The guide](python.md#the-formulas) shows them at work.
"""


def reference() -> str:
    parts = [_START, "## Paths and studies\n"]
    parts += (_entry(name, getattr(groundwave, name)) for name in _NAMES)
    parts += [_PHYSICS, *(_entry(name, getattr(physics, name)) for name in physics.__all__)]
    return "\n".join(parts)


def _entry(name: str, thing: Any) -> str:
    opening, *rest = re.split(r"\n+(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "")
    blocks = [f"### {name}", *_call(name, thing), _prose(opening)]
    for heading, text in zip(rest[::2], rest[1::2], strict=True):
        blocks += [f"**{heading}**", _examples(text) if heading == "Examples" else _listed(text)]
    return "\n\n".join(blocks) + "\n"


def _call(name: str, thing: Any) -> Iterator[str]:
    if not (isinstance(thing, type) and issubclass(thing, Exception)):
        plain = inspect.signature(thing).replace(return_annotation=inspect.Signature.empty)
        arguments = [each.replace(annotation=each.empty) for each in plain.parameters.values()]
        call = f"{name}{plain.replace(parameters=arguments)}"
        yield f"```text\n{textwrap.fill(call, 96, subsequent_indent='    ')}\n```"


def _prose(text: str) -> str:
    """Keep the stars and bars of formulas from being taken as Markdown."""
    pieces = re.split(r"(`[^`]*`)", text.strip())
    return "".join(p if p.startswith("`") else re.sub(r"([*\[\]])", r"\\\1", p) for p in pieces)


def _listed(text: str) -> str:
    entries = re.findall(r"^(\S.*)((?:\n {4}.*)*)", text, re.MULTILINE)
    return "\n".join(f"- `{term}`: {_prose(' '.join(words.split()))}" for term, words in entries)


def _examples(text: str) -> str:
    blocks = text.strip().split("\n\n")
    return "\n\n".join(f"```text\n{b}\n```" if b.startswith(">>>") else _prose(b) for b in blocks)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
