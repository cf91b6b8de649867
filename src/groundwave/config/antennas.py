"""Antennas: one tower, a table of gains, or an array of towers."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field, model_validator

from groundwave.config.named_columns import Headers
from groundwave.config.section import KeyProblem, Section
from groundwave.config.tower_shapes import Shape
from groundwave.physics.antennas import COLUMNS, Pattern, Towers, monopole_field
from groundwave.physics.sky import is_am
from groundwave.readers.gains import DEEPEST_NULL, Fields, Gains
from groundwave.readers.units import ANGLE, Angle, FieldStrength, Quantity

MAX_TOWERS = 64
_RESISTANCE = Quantity("resistance", dict.fromkeys(("ohm", "ohms", "Ω"), "1"), ("ohm",), bare=True)

Turn = Annotated[Angle, ANGLE.between(-360, 360)]


class Tower(Shape):
    """One tower of an array, placed from a common reference point."""

    field_ratio: float = Field(gt=0, le=1000)
    """Its field, relative to that of the reference tower."""
    phase: Turn = 0.0
    """In degrees; positive leads."""
    spacing: Annotated[Angle, ANGLE.between(0, 7200)] = 0.0
    """From the reference point, in electrical degrees."""
    orientation: Turn = 0.0
    """Its bearing from the reference point, in degrees clockwise from true north."""


class Augmentation(Section):
    """A rise in the standard pattern, as in 47 CFR 73.152."""

    azimuth: Turn
    """Of its middle, in degrees."""
    span: Annotated[Angle, ANGLE.between(0.01, 360)]
    """Its whole width, in degrees."""
    field: FieldStrength
    """The field at 1 km at its middle."""


class Antenna(Shape):
    """An antenna, which is omnidirectional if it has neither `gains` nor `towers`.

    Its shape serves each of an array's towers that has none of its own.
    """

    # These stand first because `gains` is read with them.
    columns: dict[str, str] = Field(default_factory=dict, exclude=True)
    """For azimuth, gain, relative_field or field: its header in the table of gains."""
    ignore: Headers = Field(default=(), exclude=True)
    """The headers of columns in that table that are to be passed over."""
    sheet: str | None = Field(default=None, exclude=True)
    """The sheet of gains to read, in a workbook that has several."""
    gains: Gains | None = None
    """The path of a table of gain by azimuth, or the gains themselves: {0: 0 dB, 90: -6 dB}."""
    towers: Annotated[tuple[Tower, ...], Field(min_length=1, max_length=MAX_TOWERS)] | None = None
    """A directional array, as in 47 CFR 73.150."""
    omnidirectional: bool = False
    """Take it so, even if the station is listed as directional."""
    pattern: Pattern | None = None
    """Which of an array's patterns to use. By default it is standard in the AM band."""
    k: FieldStrength | None = None
    """An array's multiplying constant at 1 km, or one tower's field. By default, by the power."""
    q: FieldStrength | None = None
    """The standard pattern's Q, where a licence gives another than the rule."""
    rotation: Turn = 0.0
    """Turns the whole pattern clockwise, in degrees."""
    augmentations: Annotated[tuple[Augmentation, ...], Field(max_length=100)] = ()
    loss: Annotated[float, _RESISTANCE, _RESISTANCE.between(0, 1e4)] | None = None
    """With input_power: the loss resistance of each tower. The default is 1 ohm."""

    misplaced: ClassVar = dict.fromkeys(("table", "file", "path"), "did you mean gains?")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.gains and self.towers:
            raise ValueError("give gains or towers, not both")
        if self.omnidirectional and self.is_directional:
            raise KeyProblem("omnidirectional", "has a pattern beside it; keep one")
        if (self.sheet or self.columns or self.ignore) and not self.gains:
            raise KeyProblem("gains", "is missing; give the workbook or the table that is meant")
        vars(self).update(sheet=None, columns={}, ignore=())  # it has been read
        if not self.towers and (
            (self.k and (self.gains or not self.height)) or self.pattern == "standard"
        ):
            raise KeyProblem("towers", "is missing; k and pattern describe an array")
        for key in ("q", "augmentations"):
            if getattr(self, key) and (self.pattern == "theoretical" or not self.towers):
                raise KeyProblem(key, "belongs to the standard pattern; add pattern: standard")
        if len({bool(each.height) for each in self._shapes}) > 1:
            raise KeyProblem(
                "towers", "has a height for only some; give each its own, or one for all"
            )
        if self.loss is not None and not self.has_heights:
            raise KeyProblem("loss", "is that of a tower; give its height too")
        if self.towers and self.array().cancel():
            raise KeyProblem("towers", "cancel in every direction; give their spacing")
        return self

    @property
    def is_directional(self) -> bool:
        return bool(self.gains or self.towers)

    @property
    def has_heights(self) -> bool:
        return bool(self._shapes[0].height)

    @property
    def has_vertical_part(self) -> bool:
        """Say whether anything is known of how its field changes with elevation."""
        return bool(self.towers) or self.has_heights

    @property
    def _shapes(self) -> list[Shape]:
        return [each if each.height else self for each in self.towers or ()] or [self]

    def pattern_at(self, frequency: float) -> Pattern:
        """Return its pattern at a frequency in Hz. 47 CFR 73.150(a) prescribes an AM array's."""
        is_am_array = is_am(frequency) and len(self.towers or ()) > 1
        is_standard = is_am_array or self.q or self.augmentations
        return self.pattern or ("standard" if is_standard else "theoretical")

    def relative_field(
        self,
        azimuth: ArrayLike,
        elevation: ArrayLike,
        frequency: float,
        power: float,
        k: float | None,
    ) -> NDArray[np.float64]:
        """Return the field over that along the ground from a short monopole of `power` W.

        Angles are in degrees and the frequency in Hz. Any `k` in V/m sets the pattern's size.
        """
        azimuth, towers = np.asarray(azimuth, float) - self.rotation, self.array(frequency)
        if self.towers:
            field = towers.field(azimuth, elevation, power, self.pattern_at(frequency), k, self.q)
            field = field / monopole_field(power)
        else:
            azimuths, gains = np.array(self.gains or [(0.0, 1.0)]).T
            field = np.interp(azimuth, azimuths, gains, period=360) * towers.factor(0.0, elevation)
            field *= k / monopole_field(power) if k else 1.0
        return np.asarray(np.maximum(field, DEEPEST_NULL))

    def scaled(self, factor: float) -> "Antenna":
        """Return it with each constant that holds its strength so many times as large."""
        rises = (a.model_copy(update={"field": a.field * factor}) for a in self.augmentations)
        constants = {key: (own := getattr(self, key)) and own * factor for key in ("k", "q")}
        return self.model_copy(update=constants | {"augmentations": tuple(rises)})

    def strength_of_fields(self) -> float | None:
        """Return the RMS in V/m of a pattern that is given in fields."""
        if not isinstance(self.gains, Fields):
            return None
        azimuths, fields = np.array(self.gains).T
        around = np.interp(np.arange(0, 360, 0.1), azimuths, fields, period=360)
        # A needle of a beam must stay within the gains that can be written down again.
        return float(max(np.sqrt(np.mean(around**2)), fields.max() / 49))

    def relative_to(self, field: float) -> "Antenna":
        """Return it with its pattern of fields as gains over a field in V/m."""
        gains = tuple((azimuth, own / field) for azimuth, own in self.gains or ())
        return self.model_copy(update={"gains": gains})

    def array(self, frequency: float | None = None) -> Towers:
        """Return its towers, or its one. They have their heights only at a frequency in Hz."""
        towers = self.towers or (Tower(field_ratio=1),)
        ratios, phases, spacings, bearings = np.array(
            [[getattr(each, key) for each in towers] for key in COLUMNS]
        )
        masts = (each.mast(frequency) for each in self._shapes if frequency and each.height)
        rises = ((each.azimuth, each.span, each.field) for each in self.augmentations)
        return Towers(ratios, phases, spacings, bearings, tuple(masts), tuple(rises))


def _shorthand(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.lower() in ("omnidirectional", "omni"):
        return {"omnidirectional": True}
    if "." not in value and "/" not in value:
        raise ValueError("give omnidirectional, the path of a table of gains, or towers")
    return {"gains": value}


AntennaChoice = Annotated[
    Antenna, BeforeValidator(_shorthand, json_schema_input_type=Antenna | str)
]
