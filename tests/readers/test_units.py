import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundwave.errors import InputError
from groundwave.readers.units import CONDUCTIVITY, FIELD_STRENGTH, FREQUENCY, LENGTH, POWER


@pytest.mark.parametrize(
    ("quantity", "text", "si"),
    [
        (FREQUENCY, "1MHz", 1e6),
        (FREQUENCY, "1 mhz", 1e6),
        (FREQUENCY, "1e3 KHZ", 1e6),
        (FREQUENCY, "1\u202f000\xa0kHz", 1e6),
        (FREQUENCY, "1,5 MHz", 1.5e6),
        (FREQUENCY, "0,518 MHz", 518e3),
        (FREQUENCY, "1,000,000 Hz", 1e6),
        (LENGTH, "1000 ft", 304.8),
        (LENGTH, "2 NM", 3704),
        (LENGTH, "10 miles", 16093.44),
        (LENGTH, "−400 metres", -400),
        (LENGTH, ".5 km", 500),
        (LENGTH, 0, 0),
        (POWER, "2 MW", 2e6),
        (POWER, "2 mW", 2e-3),
        (POWER, "2 KW", 2e3),
        (POWER, "30 dBW", 1e3),
        (POWER, "60 dBm", 1e3),
        (CONDUCTIVITY, "5 mS/m", 0.005),
        (CONDUCTIVITY, "5 mmho/m", 0.005),
        (FIELD_STRENGTH, "60 dB(µV/m)", 1e-3),
        (FIELD_STRENGTH, "60 dBu", 1e-3),
        (FIELD_STRENGTH, "500 μV/m", 5e-4),
    ],
)
def test_quantities_become_si(quantity, text, si):
    assert quantity.parse(text) == pytest.approx(si, rel=1e-14)


@pytest.mark.parametrize(
    ("quantity", "text", "cure"),
    [
        (FREQUENCY, 1000, "1000 Hz or 1000 kHz or 1000 MHz"),
        (FREQUENCY, "1,500 kHz", "1500 or 1.500"),
        (FREQUENCY, "540,1040 kHz", "a space after it"),
        (FREQUENCY, "1 km", "Hz, kHz or MHz"),
        (POWER, "2 mw", "mW, kW, MW"),
        (POWER, "9999 dBW", "check the unit"),
        (FIELD_STRENGTH, 0, "0 mV/m or 0 dBuV/m"),
        (LENGTH, "nan km", "a number with a unit"),
        (LENGTH, "1e999 km", "a number"),
        (LENGTH, "1.2.3 km", "a number"),
        (LENGTH, True, "a number"),
        (LENGTH, None, "a number"),
    ],
)
def test_doubtful_quantities_are_refused_with_the_cure(quantity, text, cure):
    with pytest.raises(InputError, match=cure):
        quantity.parse(text)


def test_one_frequency_is_one_float_in_any_unit():
    assert 1.001 * 1e6 != 1001e3
    assert FREQUENCY.parse("1.001 MHz") == FREQUENCY.parse("1001 kHz") == 1001e3


@given(st.sampled_from([LENGTH, FREQUENCY, POWER, FIELD_STRENGTH]), st.floats(1e-12, 1e12))
def test_a_dumped_quantity_parses_to_the_same_float(quantity, value):
    assert quantity.parse(quantity.dump(value)) == value
