"""How the radial figure looks, the same in the report as from `groundwave path --plot`."""

from groundwave.readers.units import CONDUCTIVITY
from groundwave.solver.ground import Ground, name_of

# Okabe and Ito's colours for colour-blind readers, and a different dash for each curve.
CURVES = {
    "field": {"name": "Over the terrain", "color": "#0072B2", "dash": "solid"},
    "millington": {"name": "Millington", "color": "#D55E00", "dash": "dash"},
    "smooth": {"name": "Smooth earth", "color": "#555555", "dash": "dot"},
}
BAND = "± 2 × model error"
BOUNDS = "Poorer to better ground"
FILLS = {"land": "#c9b98f", "water": "#56B4E9", "shadow": "#dddddd", "ground": "#009E73"}
# Nearer than this share of the path, the field is so strong that it would flatten the rest.
NEAREST_ON_SCALE = 0.01


def ground_label(ground: Ground) -> str:
    conductivity = CONDUCTIVITY.format(float(f"{ground.conductivity:.3g}"))
    constants = f"{conductivity}, ε {ground.permittivity:.3g}"
    name = name_of(ground)
    return f"{name} ({constants})" if name else constants
