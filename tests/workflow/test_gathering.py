import pytest
import xarray as xr
from groundwave.workflow.plan import plan

from groundwave.config.study import load_config
from groundwave.coverage import gather, grid
from groundwave.workflow import gathering
from groundwave.workflow.fingerprints import FileFingerprints


@pytest.mark.parametrize(("rule", "chunks"), [("gather", (1, 7, 41)), ("grid", (1, 27, 27))])
def test_a_file_made_in_many_pieces_has_no_seams(done, reference, monkeypatch, rule, chunks):
    monkeypatch.chdir(done.folder)
    monkeypatch.setattr(gather, "_POINTS_IN_BLOCK", 300)
    monkeypatch.setattr(grid, "_TILE_SIDE", 30)
    steps = plan(load_config(done.config), FileFingerprints(done.folder / "fingerprints"))
    (step,) = (step for step in steps if step.rule == rule)
    notes = getattr(gathering, rule)(**step.arguments)
    pieces, whole = (xr.load_dataset(each.folder / step.outputs[0]) for each in (done, reference))
    assert pieces.attenuation.encoding["chunksizes"] == chunks
    assert whole.attenuation.encoding["chunksizes"][1:] == whole.attenuation.shape[1:]
    xr.testing.assert_identical(pieces, whole)
    if rule == "gather":
        counts = {"of": notes["points"], **notes["flagged"]}
        assert counts == reference.summary()["flagged_points"]["hill"]
