import pytest

from groundwave.config.cluster import ClusterSettings
from groundwave.config.section import validated
from groundwave.errors import InputError

SLURM = {"interface": "ib0"}


@pytest.mark.parametrize(
    ("section", "seconds"),
    [({}, 30), ({"slurm": SLURM}, 3600), ({"timeout": "1.5 min"}, 90), ({"timeout": "2d"}, 172800)],
)
def test_the_timeout(section, seconds):
    assert validated(ClusterSettings, section).timeout_seconds == seconds


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"timeout": 30}, "timeout is 30; give a time with its unit"),
        ({"slurm": {"jobs": 2}}, "slurm.interface is missing"),
        ({"slurm": SLURM | {"memory": 16}}, "slurm.memory is 16; give a size with its unit"),
        ({"slurm": SLURM | {"partition": "a\nb"}}, "slurm.partition is .*; give one word"),
        ({"slurm": SLURM, "scheduler": "tcp://127.0.0.1:1"}, "each name a cluster; keep one"),
    ],
)
def test_mistakes(section, message):
    with pytest.raises(InputError, match=message):
        validated(ClusterSettings, section)
