"""The columns of a table of transmitters."""

from groundwave.config.transmitters import EFFICIENCY, PERIODS
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.reading import Purpose
from groundwave.readers.units import ANGLE, FIELD_STRENGTH, FREQUENCY, LENGTH, POWER, Quantity

_BY_DAY = r"^(?!.*(night|critical))"
_POWER_WORDS = (
    "power pwr p erp emrp eirp effective radiated day daytime night nighttime critical hours"
    " nominal licensed carrier output input rf tx tpo transmit transmitter in"
)


def _power_guesses(period: str) -> tuple[str, ...]:
    """Return the patterns of a period's power. What is radiated is the best."""
    return period + ".*(emrp|radiated)", period + r".*\bei?rp", period


TOWER = Quantity("height", {**LENGTH.units, **ANGLE.units}, ("m", "deg"))
COLUMNS = (
    Column(
        "name",
        ("station name", "site name", "station", "site", "transmitter", "call sign", "call", "id"),
        required=True,
    ),
    Column("latitude", quantity=ANGLE, required=True),
    Column("longitude", quantity=ANGLE, required=True),
    Column(
        "frequency",
        ("frequencies", "freq"),
        FREQUENCY,
        vocabulary="frequency freq f carrier channel assigned operating centre center tx in",
        hints="freq|channel",
        unit_tells=True,
    ),
    Column(
        "power",
        ("radiated power", "emrp", "tx power", "transmitter power"),
        POWER,
        vocabulary=_POWER_WORDS,
        preferred=_power_guesses(_BY_DAY),
        hints=r"power|pwr|watt|\b(e[im]?rp|tpo|cmf)\b",
        unit_tells=True,
        has_default=False,  # unless the table has no strength at all
    ),
    *(
        Column(
            f"{period}_power",
            quantity=POWER,
            only_guessed=True,
            vocabulary=_POWER_WORDS,
            preferred=_power_guesses(f"^(?=.*{period.partition('_')[0]})"),
        )
        for period in ("night", "critical_hours")
    ),
    Column("input_power", ("antenna input power", "antenna power"), POWER),
    Column("efficiency", ("antenna efficiency",), EFFICIENCY, hints="efficien"),
    Column(
        "field_at_1km",
        ("field 1km", "field strength at 1km"),
        FIELD_STRENGTH,
        hints=r"field|\brms\b",
        unit_tells=True,
        cure="if it gives the field at 1 km, head it as in 'field_at_1km (mV/m)'",
        has_default=False,
    ),
    Column(
        "rotation",
        quantity=ANGLE,
        only_guessed=True,
        vocabulary="rotation rotate pattern antenna angle in",
        preferred=("rotat",),
        hints="rotat|azimuth|bearing|orientation|heading",
        cure="if it turns the pattern clockwise, head it rotation",
    ),
    Column(
        "antenna",
        ("pattern",),
        vocabulary="antenna ant pattern gains gain azimuth horizontal file filename name path"
        " table",
        preferred=("ant|pattern|gain",),
        fits=r".*\.[a-z]{2,4}|omni(directional)?",
        hints=r"pattern|directional|antenna(?! (height|ht|id|lat|lon|input|power|eff|structure))",
        cure="if it gives patterns, head it antenna and fill it with the paths of their tables",
    ),
    Column(
        "period",
        only_guessed=True,
        vocabulary="period hours of operation operating mode time day night",
        preferred=("period", ""),
        fits="|".join(PERIODS.values()),
        hints=r"period|hours|day night",
        cure="if it says when a row is on the air, head it period and give day, night or unlimited",
    ),
    Column(
        "range",
        quantity=LENGTH,
        only_guessed=True,
        vocabulary="range radial radials in",
        preferred=("range",),
        hints=r"^range\b",
        cure="if it says how far the radials go, head it as in 'range (km)'",
    ),
    Column("folder"),
    Column(
        "tower_height",
        quantity=TOWER,
        only_guessed=True,
        vocabulary="tower mast antenna ant radiator tx electrical physical height ht length agl in",
        preferred=(r"electrical (height|ht|length)", r"(tower|mast|ant|radiator).*(height|ht)"),
        hints=r"(tower|mast|ant\w*|tx|electrical|radiator)\b.*\b(height|ht|length)|^(height|ht)\b",
    ),
    Column(
        "class",
        only_guessed=True,
        vocabulary="station am licence license domestic fcc service class",
        preferred=("^(station )?class$", "class"),
        fits=".*",
    ),
    Column(
        "directional",
        only_guessed=True,
        vocabulary="is directional",
        preferred=("directional",),
        fits=".*",
    ),
)
PURPOSE = Purpose(
    "tx",
    {
        r"polari[sz]ation|^pol$": "set solver.polarization",
        r"\b(gain|loss|losses)\b(?! (file|table|pattern))": (
            "power is taken as radiated by a short monopole, so put this into the power"
        ),
    },
)
