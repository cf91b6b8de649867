import ast
import hashlib

import pytest

from groundwave.package_data import PACKAGE
from groundwave.workflow import fingerprints
from groundwave.workflow.fingerprints import EXTRACTING_CODE, SOLVING_CODE

CHANGES_NO_RESULT = {
    PACKAGE / name for name in ("_atomic.py", "_digests.py", "_process.py", "errors.py")
}


def imported_by(path, found):
    """Add a file of the package, and all that it imports at any depth."""
    if path in found or not path.exists():
        return found
    found.add(path)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("groundwave."):
            module = PACKAGE.joinpath(*node.module.split(".")[1:])
            for each in (module, *(module / alias.name for alias in node.names)):
                imported_by(each.with_suffix(".py"), found)
    return found


@pytest.mark.parametrize(
    ("entry", "parts"),
    [("stages/extract.py", EXTRACTING_CODE), ("stages/solve.py", SOLVING_CODE)],
)
def test_the_code_that_decides_a_rerun_holds_all_that_the_step_imports(entry, parts):
    roots = [PACKAGE / part for part in parts]
    assert all(root.exists() for root in roots)
    used = imported_by(PACKAGE / entry, set()) - CHANGES_NO_RESULT
    assert len(used) > 20
    assert {path for path in used if not any(map(path.is_relative_to, roots))} == set()


def test_a_broken_link_in_the_package_is_no_part_of_its_code(tmp_path, monkeypatch):
    (tmp_path / "march.py").write_bytes(b"abc")
    (tmp_path / ".#march.py").symlink_to("an editor's lock")
    monkeypatch.setattr(fingerprints, "PACKAGE", tmp_path)
    expected = "sha256:" + hashlib.sha256(b"abc").hexdigest()
    assert fingerprints._sources.__wrapped__() == {"march.py": expected}
