import pytest

from groundwave.config.yaml_file import read_yaml
from groundwave.errors import InputError

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 10)}]\n" for level in range(1, 15)
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "study.yaml").write_text(text)
        return read_yaml(tmp_path / "study.yaml")

    return read


@pytest.mark.parametrize(
    "text", ["no", "ON", "1e3", "49:10:12", "010", "1.10", "2024-01-02", "1_0"]
)
def test_a_value_that_yaml_would_change_stays_text(read, text):
    assert read(f"key: {text}") == {"key": text}


def test_plain_values(read):
    assert read("[360, -49.17, true, False, null, '5']") == [360, -49.17, True, False, None, "5"]


def test_anchors_and_merges_give_way_to_own_keys(read):
    assert read("- &site {a: 1, b: 2}\n- {b: 3, <<: *site}")[1] == {"a": 1, "b": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOMB, "expands to more than the limit"),
        ("a: " + "[" * 30 + "]" * 30, "nested more than 20"),
        ("a: " + "[" * 50_000, "nest"),
        ("a: &loop [*loop]", "expands to more than the limit"),
        ("a: *loop", "no anchor"),
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is given twice"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a:\n\tb: 1", "line 2: it is indented with a tab"),
        ("a: !!python/name:math.pi", "tags are not read"),
        ('a: "C:\\Users\\dem.tif"', "single quotes"),
        ("a: *.tif", "in quotes"),
        ("a: {{name}}", "braces in quotes"),
        ("a: \x07", "control characters"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
