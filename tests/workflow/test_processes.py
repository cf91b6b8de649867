import pytest

from groundwave.errors import InputError, RunError
from groundwave.workflow.processes import StepProcess


def test_a_process_outlives_bad_input_but_not_a_fault(tmp_path):
    def call(module, function, **arguments):
        return process.call(module, function, arguments, lambda kind, content: None)

    process = StepProcess()
    with pytest.raises(InputError, match="frequency"):
        call("groundwave.solver.settings", "checked_frequency", frequency=1.0)
    assert process.alive
    with pytest.raises(RunError, match="No such file"):
        call("os.path", "getsize", filename=tmp_path / "absent")
    assert not process.alive
