import json

import pytest

from groundwave.config.section import validated
from groundwave.config.terrain import TerrainSources
from groundwave.errors import InputError


def test_short_forms_mean_the_same_as_full_ones():
    short = {
        "terrain": {"path": "a.tif", "unit": "Feet", "missing": "interpolate"},
        "ground": "Very_Dry",
    }
    full = {
        "terrain": {"sources": [{"path": "a.tif", "unit": "ft"}], "missing": "interpolate"},
        "ground": {"land": {"conductivity": "0.1 mS/m", "permittivity": 3}},
    }
    assert validated(TerrainSources, short) == validated(TerrainSources, full)


def test_settings_load_again_from_their_dump():
    layers = ["m3.seq", {"path": "a.tif", "kind": "NLCD", "classes": {11: "sea"}}]
    data = {"terrain": ["a.tif", "Copernicus-90"], "ground": layers, "coast": {"lakes": "a.shp"}}
    settings = validated(TerrainSources, data)
    assert [layer.kind for layer in settings.ground.layers] == ["m3", "nlcd"]
    assert validated(TerrainSources, json.loads(settings.model_dump_json())) == settings


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"terrain": None}, "terrain is empty; give a file"),
        ({"terrain": ["a.tif", "none"]}, "none must stand alone"),
        ({"terrain": {"path": "a.tif", "unit": "yd"}}, "terrain.unit is 'yd'; give m, ft or km"),
        ({"terrain": {"path": "a.tif", "units": "ft"}}, "did you mean unit"),
        ({"terrain": {"path": "none", "unit": "ft"}}, "no meaning for none"),
        ({"ground": {"land": "medium"}}, "did you mean medium dry"),
        ({"ground": {"land": {"conductivity": 5}}}, "5 mS/m or 5 S/m"),
        ({"ground": ["a.tif"]}, "unit is missing.*kind: worldcover"),
        ({"ground": ["a.gpkg"]}, "give the conductivity's field"),
        ({"ground": [{"path": "a.tif", "kind": "nlcd", "unit": "S/m"}]}, "no meaning for kind"),
    ],
)
def test_mistakes_name_their_cure(data, message):
    with pytest.raises(InputError, match=message):
        validated(TerrainSources, {"terrain": "none", **data})
