import numpy as np
import pytest
from PIL import Image

import groundwave
from groundwave.errors import InputError
from groundwave.products.radial_figure import radial_figure, save_radial_figure
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings

DISTANCE = np.linspace(0, 40e3, 81)
AT_SEA = DISTANCE >= 20e3
PROFILE = groundwave.Profile(DISTANCE, 0, np.where(AT_SEA, 5, 1e-3), np.where(AT_SEA, 70, 15))


def solved():
    return groundwave.solve(PROFILE, frequency=1e6, power=5e3)


def test_the_curves_agree_over_land_and_millington_follows_the_recovery():
    field, millington, smooth = radial_figure(PROFILE, solved(), 1e6, Settings(), 5e3).axes[0].lines
    kilometres, over_terrain = field.get_data()
    land = kilometres < 20
    assert kilometres[-1] == 40
    assert over_terrain[land] == pytest.approx(smooth.get_ydata()[land], abs=0.1)
    assert millington.get_ydata()[land] == pytest.approx(smooth.get_ydata()[land], abs=0.01)
    assert millington.get_ydata()[-1] == pytest.approx(over_terrain[-1], abs=1.5)
    assert millington.get_ydata()[-1] > smooth.get_ydata()[-1] + 10


def test_a_profile_of_three_rows_still_shows_the_recovery_at_the_coast():
    rows = groundwave.Profile([0, 20e3, 40e3], 0, [1e-3, 5, 5], [15, 70, 70])
    figure = radial_figure(rows, groundwave.solve(rows, 1e6, power=5e3), 1e6, Settings(), 5e3)
    drawn = np.interp([10, 20, 25], *figure.axes[0].lines[0].get_data())
    assert drawn == pytest.approx(solved().field_strength.sel(distance=[10e3, 20e3, 25e3]), abs=0.1)
    assert drawn[2] > drawn[1]


def test_deep_shadow_is_a_gap_with_a_key():
    result = solved()
    result.quality.values[60:] = Quality.DEEP_SHADOW
    axes = radial_figure(PROFILE, result, 1e6, Settings(), 5e3).axes[0]
    kilometres, field = axes.lines[0].get_data()
    assert (np.isnan(field) == (kilometres >= 30)).all()
    assert "Deep shadow" in axes.get_legend().get_texts()[-1].get_text()


def test_the_suffix_chooses_the_format(tmp_path):
    arguments = PROFILE, solved(), 1e6, Settings(), 5e3
    save_radial_figure(*arguments, tmp_path / "a.PNG")
    save_radial_figure(*arguments, tmp_path / "a.pdf")
    assert Image.open(tmp_path / "a.PNG").format == "PNG"
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match=r"ends in \.png"):
        save_radial_figure(*arguments, tmp_path / "a.docx")
