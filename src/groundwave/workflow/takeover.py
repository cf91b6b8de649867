"""The migration of an output folder in which an earlier release kept a ledger of its jobs.

That ledger listed the results, and gave the size and the time of each. From those, the results
that are untouched are entered as ours. The old working files are of no further use.
"""

import shutil
from pathlib import Path

from groundwave._digests import sha256_of
from groundwave.products.names import JOB_LOGS, WORK
from groundwave.workflow.fingerprints import file_state, read_json
from groundwave.workflow.lock import LOCK_FILES
from groundwave.workflow.ownership import Ownership
from groundwave.workflow.published import Published, is_within

_KEPT = {*LOCK_FILES, ".removed", "fingerprints.json"}


def take_over(output: Path, ownership: Ownership) -> None:
    work = output / WORK
    if not (ledger := work / ".ledger").is_dir():
        return
    entries = list(map(read_json, ledger.rglob("[!.]*.json")))
    listed = {
        name for each in entries for key in ("files", "expected") for name in each.get(key, ())
    }
    names = [name for name in sorted(listed) if is_within(name) and not name.startswith(WORK)]
    # The first release kept the states in its entries, and later ones in one stamp.
    stamped = read_json(work / "stamp.json").get("jobs", {}).values() or entries
    files = (each["files"] for each in stamped if isinstance(each.get("files"), dict))
    states = {name: state for own in files for name, state in own.items() if state}
    untouched = (name for name in names if file_state(output / name) == states.get(name, []))
    ownership.enter({name: sha256_of(output / name) for name in untouched})
    ownership.close()
    Published(output).update(names)
    shutil.rmtree(output / JOB_LOGS, ignore_errors=True)
    for path in sorted(work.iterdir(), key=lambda each: each == ledger):
        if path.name not in _KEPT:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
