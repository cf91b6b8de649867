"""Every quantity that users see, with each fact about it said once.

The files, maps, contours, tables and report all read this table. `coverage/solutions.py` computes
the quantities that follow from the solver alone, and `service/derived.py` those with a `section`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from groundwave.solver.quality import Quality

DayOrNight = Literal["", "day", "night"]


class Unit(NamedTuple):
    cf: str  # as NetCDF files have it
    label: str  # as engineers write it
    suffix: str = ""  # of a table's column
    factor: float = 1  # from a file's value to a table's
    is_obscure: bool = False  # CF's spelling would puzzle a reader, so plots use the label


# UDUNITS has no "dB"; these are its spellings of dB(µV/m) and of a power ratio in dB.
FIELD = Unit("0.05 lg(re 1 uV/m)", "dB(µV/m)", "_dbuv_per_m", is_obscure=True)
DECIBEL = Unit("0.1 lg(re 1)", "dB", "_db", is_obscure=True)
MICROSECOND = Unit("us", "µs", "_us", is_obscure=True)
DEGREE = Unit("degree", "degrees", "_deg")
METRE = Unit("m", "m", "_m")
KILOMETRE = Unit("m", "m", "_km", 1e-3)  # in tables
SIEMENS_PER_METRE = Unit("S m-1", "S/m", "_s_per_m", is_obscure=True)
PERCENT = Unit("percent", "%", "_percent")
POWER = Unit("W", "dB over 1 kW", "_kw", 1e-3)  # as maps hold it; their keys name the powers
NUMBER = Unit("1", "1")
TEXT = Unit("", "")

# Terms that are known exactly at any place: the dB of the antenna's power over 1 kW toward it,
# and log₁₀ of its distance in km.
PATTERN, LOG_DISTANCE = "pattern", "log_distance"


# The ends of the names of a bound, for the ground's least and greatest effect.
SIDES = LOW, HIGH = "_low", "_high"
ANTENNA = "receiving_antenna"  # the column, and the attribute, of a result with scattering


class Look(NamedTuple):
    """How a variable is drawn on a map."""

    ends: tuple[float, float] | None = None  # of the colour scale; by default, fitted to the values
    # Bright is strong, so a loss is "reversed". A "margin" is red where it is lost.
    palette: Literal["plain", "reversed", "diverging", "margin", "count", "stations"] = "plain"
    lines: tuple[float, ...] | None = None  # by default, some steps of the scale
    top: float = 99.5  # the percentile at which a fitted scale ends
    blank: str = ""  # what it means to have no value
    remark: str = ""  # for the subtitle
    sides: tuple[str, str] | None = None  # what it means to be under 0, and over it
    is_settable: bool = True  # products.style.scales may give its ends


@dataclass(frozen=True, eq=False)
class Variable:
    """A quantity in results.

    Attributes
    ----------
    name, unit, long_name, cf
        As in NetCDF files, where `cf` has any further attributes.
    title, look
        A variable with a title can be drawn.
    grids
        "each" if every signal's grid has it, so that `products.maps` may name it. "joint" if all
        the stations together give it, as they do a fix; it is then mapped once, over the area.
    section
        The section of the configuration that turns it on.
    needs
        Further settings that must be on, by their paths in the configuration, with spaces between.
    period
        The half of the day that it is for. A transmitter that is then off the air has none of it.
    above
        Makes it a section's headline. It is then mapped with the field, and traced at the levels
        of the section's `contours`, each called so many dB and these words.
    decimals
        Gives it a column in receivers.csv, with so many decimals.
    shown
        Gives it a column in the report's tables, with this heading and so many decimals.
    terms
        What it follows, each with its weight or a function of the frequency in Hz that gives one.
        Only the rest is interpolated along radials, so that a narrow beam keeps its shape.
    step
        Puts it in the report's explorer, where that rest is rounded to this step.
    bounds
        The variable of which it is a bound. Only a study with `ground.bounds` has it.
    is_yearly
        It sums up a whole year, and so a series under the weather does not have it.
    """

    name: str
    unit: Unit
    long_name: str
    title: str = ""
    look: Look = field(default_factory=Look)
    cf: Mapping[str, object] = field(default_factory=dict)
    grids: Literal["", "each", "joint"] = ""
    section: str = ""
    needs: str = ""
    period: DayOrNight = ""
    above: str = ""
    decimals: int | None = None
    shown: tuple[str, int] | None = None
    terms: Mapping[str, float | Callable[[float], float]] = field(default_factory=dict)
    step: float = 0.0
    bounds: str = ""
    is_yearly: bool = False

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """A variable goes to a worker by its name, so that it is still the table's own there."""
        return _named, (self.name,)

    @property
    def attributes(self) -> dict[str, object]:
        units = {"units": self.unit.cf} if self.unit.cf else {}
        return {"long_name": self.long_name, **units, **self.cf}

    @property
    def column(self) -> str:
        return self.name + self.unit.suffix

    @property
    def holds_flags(self) -> bool:
        return "flag_masks" in self.cf

    @property
    def holds_stations(self) -> bool:
        """Say whether its values are places among the transmitters, which tables give by name."""
        return self.look.palette == "stations"

    @property
    def is_service(self) -> bool:
        """Say whether its contours tell the places that are served from the rest."""
        return bool(self.above) or self.section == "interference"

    @property
    def threshold(self) -> int | None:
        """The index of the contour at which service ends. Fading starts at the highest."""
        return None if not self.is_service else -1 if self.section == "skywave" else 0

    @property
    def has_sky_wave(self) -> bool:
        return "skywave" in (self.section, self.needs) and self.section != "noise"

    def level_label(self, level: float) -> str:
        """Name a contour. A field's is in whichever of mV/m and dB(µV/m) makes it round."""
        if self.unit != FIELD:
            return f"{round(level, 6):g} {self.unit.label} {self.above}".replace(" %", "%").rstrip()
        millivolts = 10 ** (level / 20 - 3)
        if math.isclose(millivolts, float(f"{millivolts:.3g}")) and millivolts > 0.00999:
            return f"{millivolts:g} mV/m"
        return f"{round(level, 2):g} dBµV/m"

    def weights(self, frequency: float) -> dict[str, float]:
        return {name: w(frequency) if callable(w) else w for name, w in self.terms.items()}


def _named(name: str) -> Variable:
    return VARIABLES[name]


def decibels(field_strength: float) -> float:
    """Return a field strength in V/m as dB(µV/m)."""
    return 20 * math.log10(field_strength * 1e6)


_SPREADING = {PATTERN: 1, LOG_DISTANCE: -20}
_SPECKLED: tuple[float, ...] = ()  # lines would not help
_BY_DAY = "one hop on a summer day; winter's is stronger"
_STRONGER = "sky wave stronger", "ground wave stronger"
_NO_FIX = "No fix, or outside the area"
# An accuracy runs away wherever the stations fall into line.
_ACCURACY = Look(palette="reversed", top=90, blank=_NO_FIX)

# fmt: off
# This is the order of the columns, by which scripts may find them: a new variable goes last.
_TABLE = (
    Variable("receiver", TEXT, "name of the receiver"),
    Variable("transmitter", TEXT, "name of the transmitter"),
    Variable("folder", TEXT, "the transmitter's folder, which no other shares"),
    Variable("signal", TEXT, "one transmitter at one frequency"),
    Variable("signal_name", TEXT, "folder and frequency, which stay the same from run to run"),
    Variable(ANTENNA, TEXT, "the kind of antenna that the values are for"),
    Variable("problem", TEXT, "why the terrain of the path could not be read"),
    Variable("frequency", Unit("Hz", "Hz", "_hz"), "frequency",
             cf={"standard_name": "radiation_frequency"}, decimals=6),
    Variable("latitude", Unit("degrees_north", "degrees"), "latitude",
             cf={"standard_name": "latitude"}, decimals=7),
    Variable("longitude", Unit("degrees_east", "degrees"), "longitude",
             cf={"standard_name": "longitude"}, decimals=7),
    Variable("height", METRE, "height of the receiver above the ground",
             cf={"standard_name": "height", "positive": "up"}, decimals=3),
    Variable("azimuth", DEGREE, "azimuth, clockwise from true north", decimals=4),
    Variable("distance", KILOMETRE, "distance from the transmitter", decimals=5),
    Variable("elevation", METRE, "height of the ground or water",
             cf={"standard_name": "surface_altitude"}),
    Variable("conductivity", SIEMENS_PER_METRE, "conductivity of the ground"),
    Variable("permittivity", NUMBER, "relative permittivity of the ground"),
    Variable("cover_thickness", METRE, "thickness of the ground's cover"),
    Variable("cover_conductivity", SIEMENS_PER_METRE, "conductivity of the cover"),
    Variable("cover_permittivity", NUMBER, "relative permittivity of the cover"),

    Variable("field_strength", FIELD, "field strength in dB(uV/m)",
             "Field strength", Look((20, 100)), grids="each", decimals=3,
             terms={"attenuation": 1, **_SPREADING}, step=0.001),
    Variable("basic_loss", DECIBEL, "basic transmission loss in dB",
             "Basic transmission loss", Look((40, 160), "reversed"), grids="each", decimals=3,
             terms={"attenuation": -1, LOG_DISTANCE: 20}, step=0.001),
    Variable("attenuation", DECIBEL, "field relative to a flat perfect conductor in dB",
             "Attenuation", Look((-80, 0)), grids="each", decimals=3, step=0.02),
    Variable("phase_lag", DEGREE, "phase lag behind light along the geodesic",
             "Phase lag", grids="each", decimals=3,
             terms={"secondary_delay": lambda frequency: 360e-6 * frequency}, step=0.05),
    Variable("secondary_delay", MICROSECOND, "delay behind light along the geodesic",
             "Secondary delay", grids="each", decimals=5, terms={"asf": 1}, step=1e-4),
    Variable("asf", MICROSECOND, "additional secondary factor: delay beyond an all-sea path",
             "Additional secondary factor", grids="each", decimals=5, step=0.001),
    Variable("total_delay", MICROSECOND, "distance over c in vacuum, plus secondary delay",
             decimals=5),
    Variable("error_estimate", DECIBEL, "estimated numerical error in dB",
             "Numerical error estimate", Look((0, 0.5), lines=_SPECKLED), grids="each",
             decimals=3, step=0.01),
    Variable("quality", TEXT, "reasons for less trust; 0 when all is well",
             "Quality flags", Look(is_settable=False), grids="each", decimals=0,
             cf={"standard_name": "quality_flag",
                 "flag_masks": np.array([flag.value for flag in Quality], dtype=np.uint8),
                 "flag_meanings": " ".join(str(flag.name).lower() for flag in Quality)}),
    Variable("smooth_earth", FIELD,
             "field strength over a smooth earth of the transmitter's ground, in dB(uV/m)",
             "Smooth earth", Look((20, 100)),
             decimals=3, terms=_SPREADING, step=0.02),
    Variable("millington", FIELD, "field strength by Millington's mixed-path method, in dB(uV/m)",
             "Millington", Look((20, 100)),
             decimals=3, terms=_SPREADING, step=0.02),
    Variable("difference", DECIBEL, "field strength less that by Millington's method, in dB",
             "Difference from Millington", Look((-10, 10), "diverging", _SPECKLED),
             terms={"field_strength": 1, "millington": -1}, step=0.02),
    Variable("measured", FIELD, "measured field strength, in dB(uV/m)", decimals=3),
    Variable("residual", DECIBEL, "measured less predicted field strength, in dB",
             "Measured less predicted", Look((-10, 10), "diverging", is_settable=False),
             decimals=3),
    Variable("model_error", DECIBEL, "standard deviation of the model's error in dB",
             "Model error", Look((0, 4), lines=_SPECKLED), grids="each", decimals=3, step=0.05),
    Variable("measured_asf", MICROSECOND, "measured additional secondary factor", decimals=5),
    Variable("asf_residual", MICROSECOND, "measured less predicted ASF",
             decimals=5, shown=("ASF residual (µs)", 3)),
    Variable("loran_delay", MICROSECOND, "time of flight as PF + SF + ASF",
             decimals=5, shown=("Loran delay (µs)", 3)),
    Variable("signal_to_interference", DECIBEL,
             "strongest station over the power sum of the others, in dB",
             "Wanted to interfering signal", Look((0, 40), lines=(6, 15, 26))),

    Variable("noise", FIELD, "noise field strength in dB(uV/m)",
             "Noise", Look(palette="reversed"), grids="each", section="noise", decimals=3,
             step=0.02),
    Variable("signal_to_noise", DECIBEL, "signal over noise in dB",
             "Signal to noise", Look((-20, 60)), grids="each", section="noise", above="over noise",
             decimals=3, shown=("Signal to noise (dB)", 1),
             terms={"attenuation": 1, **_SPREADING, "noise": -1}, step=0.01),
    Variable("protection_margin", DECIBEL,
             "field over that needed against the interferers' ground waves in dB",
             "Protection margin",
             Look((-40, 40), "margin", (0,), blank="No interferer, or out of range",
                  remark="ground waves alone, so true only by day",
                  sides=("interfered by day", "clear by day")),
             section="interference", period="day", decimals=3,
             shown=("Protection margin (dB)", 1)),
    Variable("interference_free_percent", NUMBER, "share of a contour that is free of interference",
             shown=("Free of interference (%)", 1)),
    Variable("population", NUMBER, "people in a contour", shown=("People", 0)),
    Variable("population_served", NUMBER, "those who are served", shown=("People served", 0)),
    Variable("stations_used", NUMBER, "stations strong enough for a fix",
             "Stations used", Look(palette="count", is_settable=False), grids="joint",
             section="positioning", decimals=0),
    Variable("hdop", NUMBER, "horizontal dilution of precision",
             "Horizontal dilution of precision", _ACCURACY._replace(is_settable=False),
             grids="joint", section="positioning", decimals=4),
    Variable("position_accuracy", METRE, "repeatable accuracy, as 2drms",
             "Repeatable accuracy (2drms)", _ACCURACY, grids="joint", section="positioning",
             decimals=3, shown=("Repeatable accuracy (m)", 1)),
    Variable("echo_to_noise", DECIBEL, "radar's echo over the noise at its site in dB",
             "Echo to noise", Look((-20, 80)), grids="each", section="radar",
             above="echo over noise", decimals=3, shown=("Echo to noise (dB)", 1),
             terms={"attenuation": 2, PATTERN: 1, LOG_DISTANCE: -40}, step=0.01),
    Variable("radar_count", NUMBER, "radars whose echo from here is strong enough",
             "Radars that see it", Look(palette="count", is_settable=False), grids="joint",
             section="radar", decimals=0),
    Variable("crossing_angle", DEGREE, "angle nearest to 90 at which two of those radars cross",
             "Best crossing angle", Look((0, 90), lines=(30,), blank="Fewer than two radars"),
             grids="joint", section="radar", decimals=2, shown=("Crossing angle (°)", 0)),
    *(Variable(f"field_strength_{side}", FIELD,
               f"{which} field within the ground's bounds, in dB(uV/m)",
               f"{which.title()} field", Look((20, 100)), grids="each", decimals=3,
               shown=(f"{which.title()} field (dBµV/m)", 1), terms={"field_strength": 1}, step=0.02,
               bounds="field_strength")
      for side, which in (("low", "least"), ("high", "greatest"))),
    *(Variable(f"asf_{side}", MICROSECOND, f"{which} ASF within the ground's bounds",
               f"{which.title()} ASF", grids="each", decimals=5,
               shown=(f"{which.title()} ASF (µs)", 3), terms={"asf": 1}, step=0.001, bounds="asf")
      for side, which in (("low", "least"), ("high", "greatest"))),
    Variable("time_of_flight", MICROSECOND, "time of flight through the air and over the ground",
             decimals=5),
    *(Variable(f"distance_{side}", KILOMETRE, f"a contour's distance on the {which} ground",
               shown=(f"Median, {which} ground", 1))
      for side, which in (("low", "poorer"), ("high", "better"))),

    Variable("sky_wave", FIELD, "median sky wave at night, in dB(uV/m)",
             "Sky wave by night", Look((20, 100)), grids="each", section="skywave", period="night",
             decimals=3, shown=("Sky wave (dBµV/m)", 1), step=0.02),
    Variable("ground_to_sky", DECIBEL, "ground wave over the night's median sky wave, in dB",
             "Ground wave over sky wave", Look((-40, 40), "margin", sides=_STRONGER),
             grids="each", section="skywave", period="night", above="over the sky wave",
             decimals=3, shown=("Ground over sky (dB)", 1),
             terms={"attenuation": 1, **_SPREADING, "sky_wave": -1}, step=0.01),
    Variable("sky_delay", MICROSECOND, "delay of the night's first hop behind the ground wave",
             section="skywave", period="night", decimals=3, shown=("Sky delay (µs)", 1)),
    Variable("sky_wave_day", FIELD, "sky wave on a summer day, in dB(uV/m)",
             "Sky wave by day", Look((20, 100), remark=_BY_DAY), grids="each", section="skywave",
             needs="skywave.by_day", period="day", decimals=3, step=0.02),
    Variable("ground_to_sky_day", DECIBEL, "ground wave over a summer day's sky wave, in dB",
             "Ground wave over sky wave by day",
             Look((-40, 40), "margin", (-6, 0, 6), remark=_BY_DAY, sides=_STRONGER),
             grids="each", section="skywave", needs="skywave.by_day", period="day", decimals=3,
             terms={"field_strength": 1, "sky_wave_day": -1}, step=0.01),
    Variable("sky_delay_day", MICROSECOND, "delay of the day's first hop behind the ground wave",
             section="skywave", needs="skywave.by_day", period="day", decimals=3),
    Variable("protection_margin_night", DECIBEL,
             "field over that needed against the night's ground waves and 10% sky waves, in dB",
             "Protection margin by night",
             Look((-40, 40), "margin", (0,), blank="No interferer, or out of range",
                  remark="against ground waves, and sky waves exceeded 10% of the time",
                  sides=("interfered by night", "clear by night")),
             section="interference", needs="skywave", period="night", decimals=3,
             shown=("Margin by night (dB)", 1)),
    Variable("interference_free_night_percent", NUMBER, "share of a contour that is free by night",
             shown=("Free by night (%)", 1)),
    Variable("population_served_night", NUMBER, "those who are served by night",
             shown=("People served by night", 0)),
    Variable("stations_used_night", NUMBER, "stations that serve for a fix by night",
             "Stations used by night", Look(palette="count", is_settable=False), grids="joint",
             section="positioning", needs="skywave", period="night", decimals=0),
    Variable("position_accuracy_night", METRE, "repeatable accuracy by night, as 2drms",
             "Repeatable accuracy by night (2drms)", _ACCURACY, grids="joint",
             section="positioning", needs="skywave", period="night", decimals=3,
             shown=("Repeatable by night (m)", 1)),
    Variable("position_accuracy_outage", METRE,
             "worst repeatable accuracy with any one station off, as 2drms",
             "Repeatable accuracy with a station off (2drms)", _ACCURACY, grids="joint",
             section="positioning", needs="positioning.outages", decimals=3,
             shown=("Repeatable with one off (m)", 1)),
    Variable("critical_station", TEXT, "the station whose loss does the most harm",
             "The station that is most missed",
             Look(palette="stations", blank=_NO_FIX, is_settable=False),
             grids="joint", section="positioning", needs="positioning.outages", decimals=0),

    Variable("equivalent_distance", FIELD,
             "field strength by the FCC's equivalent-distance method, in dB(uV/m)",
             "Equivalent distance", Look((20, 100)), terms=_SPREADING, step=0.02),
    Variable("equivalent_difference", DECIBEL,
             "field strength less that by equivalent distance, in dB",
             "Difference from equivalent distance", Look((-10, 10), "diverging", _SPECKLED),
             terms={"field_strength": 1, "equivalent_distance": -1}, step=0.02),
    Variable("site", TEXT, "name of the candidate site"),
    Variable("power_needed", POWER,
             "power that serves the share of the places from here",
             "Power needed", Look(palette="reversed", top=90)),
    Variable("share_served", PERCENT,
             "share of the places that the configured power serves from here",
             "Share served", Look((0, 100))),
    Variable("noise_night", FIELD, "noise field strength by night in dB(uV/m)",
             "Noise by night", Look(palette="reversed"), grids="each", section="noise",
             needs="skywave", period="night", decimals=3, step=0.02),
    Variable("signal_to_noise_night", DECIBEL, "ground wave over the night's noise in dB",
             "Signal to noise by night", Look((-20, 60)), grids="each", section="noise",
             needs="skywave", period="night", above="over the night's noise", decimals=3,
             shown=("Signal to noise by night (dB)", 1),
             terms={"attenuation": 1, **_SPREADING, "noise_night": -1}, step=0.01),
    *(Variable(f"protection_margin{night}{side}", DECIBEL,
               f"{which} protection margin{when} within the ground's bounds, in dB",
               section="interference", needs="skywave" if night else "",
               period="night" if night else "day", decimals=3,
               shown=(f"{which.title()} margin{when} (dB)", 1), bounds=f"protection_margin{night}")
      for night, when in (("", ""), ("_night", " by night"))
      for side, which in ((LOW, "least"), (HIGH, "greatest"))),
    Variable("area_percent", NUMBER, "share of an area that lies in a contour",
             shown=("Of the area (%)", 1)),
    *(Variable(f"{name}{side}", NUMBER, f"{which} {words} within the ground's bounds",
               shown=(f"{words.capitalize()}, {which}", 0))
      for name, words in (("population", "people"), ("population_served", "people served"),
                          ("population_served_night", "people served by night"))
      for side, which in ((LOW, "fewest"), (HIGH, "most"))),
    Variable("chainage", KILOMETRE, "distance along a route from its start", decimals=5),
    Variable("route", TEXT, "name of the route that the receiver lies on"),
    Variable("availability", PERCENT, "share of a year's hours in which the signal serves",
             "Availability", Look((0, 100)), grids="each", section="availability",
             above="of the year", decimals=3, shown=("Availability (%)", 2), is_yearly=True),
    *(Variable(f"availability{side}", PERCENT, f"{which} availability within the ground's bounds",
               f"{which.title()} availability", Look((0, 100)), grids="each",
               section="availability", decimals=3, shown=(f"{which.title()} availability (%)", 2),
               bounds="availability", is_yearly=True)
      for side, which in ((LOW, "least"), (HIGH, "greatest"))),
    Variable("position_availability", PERCENT,
             "share of a year's hours in which the fix is within the limit",
             "Availability of the fix", Look((0, 100), lines=(95, 99)), grids="joint",
             section="positioning", needs="availability positioning.limit", decimals=3,
             shown=("Availability of the fix (%)", 2), is_yearly=True),
    Variable("position_accuracy_absolute", METRE,
             "accuracy with a fixed map of the ASF, as 2drms",
             "Absolute accuracy (2drms)", _ACCURACY, grids="joint", section="positioning",
             needs="positioning.has_drift", decimals=3, shown=("Absolute accuracy (m)", 1),
             is_yearly=True),
    Variable("position_accuracy_differential", METRE,
             "accuracy with the nearest reference station's corrections, as 2drms",
             "Differential accuracy (2drms)", _ACCURACY, grids="joint", section="positioning",
             needs="positioning.has_references", decimals=3,
             shown=("Differential accuracy (m)", 1), is_yearly=True),
    Variable("reference_distance", KILOMETRE, "distance from the nearest reference station",
             decimals=5),
    Variable("reference_station", TEXT, "name of the nearest reference station"),
)
# fmt: on
VARIABLES = {each.name: each for each in _TABLE}
FIELD_STRENGTH = VARIABLES["field_strength"]
COVER = ("cover_thickness", "cover_conductivity", "cover_permittivity")
BOUNDS = tuple(each for each in _TABLE if each.bounds)
HEADLINES = tuple(each for each in _TABLE if each.above)
NOISES = tuple(each for each in _TABLE if each.section == "noise" and not each.above)
