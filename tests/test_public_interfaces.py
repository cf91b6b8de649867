"""The product uses only the public names of its libraries, so that it can follow their releases."""

import ast
import inspect
import re
import tomllib
from importlib import import_module

import pytest

from groundwave.package_data import PACKAGE, package_data

ROOT = PACKAGE.parents[1]
HELD = "snakemake", "dask", "distributed", "matplotlib"
OF_NAMED_TUPLES = {"_asdict", "_fields", "_make", "_replace"}
# IPython asks an object for the first. numba documents the second, for a value of one's own.
OF_PROTOCOLS = {"_repr_png_", "_numba_type_"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def own_private_names(trees):
    """Those that our own classes define, or give to `self`."""
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.ClassDef):
            for member in node.body:
                yield getattr(member, "name", None) or getattr(
                    getattr(member, "target", None), "id", ""
                )
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr if getattr(node.value, "id", "") == "self" else ""


def faults_in(tree, own):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None) or ""
            for parts in (f"{module}.{each.name}".strip(".").split(".") for each in node.names):
                if parts[0] == "unittest" or (
                    parts[0] != "groundwave" and any(map(is_private, parts))
                ):
                    yield f"line {node.lineno} imports {'.'.join(parts)}"
        elif isinstance(node, ast.Attribute):
            if is_private(node.attr) and node.attr not in own | OF_NAMED_TUPLES | OF_PROTOCOLS:
                yield f"line {node.lineno} uses {node.attr}"
            if node.attr == "__class__" and isinstance(node.ctx, ast.Store):
                yield f"line {node.lineno} swaps a class"
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "").endswith("etattr"):
            name = getattr(node.args[1], "value", "")
            if isinstance(name, str) and is_private(name) and name not in own:
                yield f"line {node.lineno} uses {name}"


@pytest.fixture(scope="module")
def trees():
    return {path: ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")}


def test_no_private_name_of_a_library_is_used(trees):
    own = set(own_private_names(trees.values()))
    faults = {path.name: list(faults_in(tree, own)) for path, tree in trees.items()}
    assert {name: each for name, each in faults.items() if each} == {}
    assert not re.search(r"\._[a-z]", package_data("Snakefile").read_text())


@pytest.mark.parametrize(
    "code",
    [
        "from unittest.mock import patch",
        "from matplotlib import _api",
        "workflow.scheduler._executor.pool",
        "getattr(workflow, '_build_dag')",
        "renderer.__class__ = Ours",
    ],
)
def test_each_way_of_reaching_in_is_noticed(code):
    assert len(list(faults_in(ast.parse(code), set()))) == 1


def test_no_class_overrides_a_private_method_of_a_library(trees):
    for path, tree in trees.items():
        if any(isinstance(node, ast.ClassDef) and node.bases for node in ast.walk(tree)):
            module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
            for _, own in inspect.getmembers(module, inspect.isclass):
                if own.__module__ == module.__name__:
                    theirs = {
                        n for b in own.__mro__ if b.__module__.startswith(HELD) for n in vars(b)
                    }
                    assert not set(filter(is_private, vars(own))) & theirs - OF_PROTOCOLS, own


def test_snakemake_is_held_only_to_its_major_version():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert re.fullmatch(r"snakemake>=9[\d.]+,<10", next(n for n in needs if "snakemake" in n))
