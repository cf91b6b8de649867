from groundwave.workflow.ledger import Ledger
from groundwave.workflow.plan import Step


def test_what_a_cut_off_step_wrote_does_not_linger(tmp_path):
    def draw(*names):
        outputs = tuple(tmp_path / name for name in names)
        step = Step("draw", "hill", {"maps": str(names)}, (), outputs, {})
        ledger.expect(step)
        for path in outputs:
            path.touch()
        return step

    ledger = Ledger(tmp_path)
    cut_off = draw("1MHz.png", "2MHz.png")
    assert ledger.reasons([cut_off]) == {"hill/draw": "not done yet"}

    step = draw("1MHz.png")
    assert ledger.record(step, {}) == [tmp_path / "2MHz.png"]
    assert list(tmp_path.glob("*.png")) == [tmp_path / "1MHz.png"]
    assert ledger.reasons([step]) == {}


def test_a_damaged_entry_only_means_doing_the_step_again(tmp_path):
    ledger, step = Ledger(tmp_path), Step("draw", "hill", {}, (), (), {})
    ledger.record(step, {})
    (entry,) = tmp_path.rglob("draw.json")
    entry.write_bytes(entry.read_bytes()[:9])
    assert ledger.reasons([step]) == {"hill/draw": "not done yet"}
