"""The cache, which says whether a step has been done."""

import json
import os
import shutil

import pytest

from groundwave.workflow.ownership import Ownership
from groundwave.workflow.published import Published
from groundwave.workflow.takeover import take_over
from tests.workflow.in_process import due_steps
from tests.workflow.study import HILL


def due(study):
    return [each.name for each in due_steps(study)]


def test_a_damaged_record_only_means_doing_its_step_again(done):
    record = done.working_files("hill/grid") / "record.json"
    record.write_bytes(record.read_bytes()[:9])
    assert due(done) == ["hill/grid"]


def test_a_result_is_judged_by_its_content_whatever_its_time(done):
    path = done.results / "hill/radials.nc"
    os.utime(path, (0, 0))
    assert due(done) == []
    content = bytearray(path.read_bytes())
    content[-1] ^= 1
    path.write_bytes(content)
    assert due(done) == ["hill/gather"]


def test_a_copy_with_new_times_is_up_to_date_and_is_read_only_once(reference, tmp_path):
    copy = type(reference)(
        shutil.copytree(reference.folder, tmp_path / "a", copy_function=shutil.copy)
    )
    assert "Nothing to do" in copy.run().stdout
    record = json.loads((copy.working_files(".") / "record.json").read_bytes())
    times = {copy.results / name: state[1] for name, state in record["results"].items()}
    assert times == copy.stamps()


def test_a_second_transmitter_on_the_same_mast_shares_its_paths_and_a_new_name_costs_none(done):
    done.change(transmitters=[HILL | {"name": "day"}, HILL | {"name": "night", "power": "9 W"}])
    assert {name.partition("/")[2] for name in due(done)} == {"gather", "grid", "export_gis"}


@pytest.mark.parametrize("record", [".work/.ledger/draw.json", "logs/results.json"])
def test_a_record_cannot_have_a_file_outside_the_output_removed(tmp_path, record):
    (own := tmp_path / "thesis.tex").touch()
    (path := tmp_path / "results" / record).parent.mkdir(parents=True)
    names = dict.fromkeys(["../thesis.tex", str(own)])
    path.write_text(json.dumps({"files": names, "results": names}))
    take_over(tmp_path / "results", Ownership(tmp_path / "results"))
    assert Published(tmp_path / "results").names == []
