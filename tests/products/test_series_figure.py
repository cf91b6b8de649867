import numpy as np
from matplotlib.dates import date2num

from groundwave.products.series import series_figure


def test_a_single_time_has_a_day_on_either_side():
    times = np.array(["2026-03-01"], "datetime64[s]")
    axes = series_figure("One", times, ["a"], np.ones((3, 1, 1)), 1).axes[-1]
    assert (np.array(axes.get_xlim()) - date2num(times[0])).tolist() == [-1, 1]
