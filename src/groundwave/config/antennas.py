"""Horizontal patterns: omnidirectional, a table of gains, or an array of towers."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field, model_validator

from groundwave.config.section import KeyProblem, Section
from groundwave.readers.gains import DEEPEST_NULL, Fields, Gains
from groundwave.readers.units import ANGLE, Angle, FieldStrength
from groundwave.solver.quantities import MONOPOLE_FIELD

MAX_TOWERS = 64

Turn = Annotated[Angle, ANGLE.between(-360, 360)]


def monopole_field(power: float) -> float:
    """E = 299.85 mV/m · √(P/1 kW) at 1 km from a short monopole, in V/m, for P in W."""
    return float(MONOPOLE_FIELD * math.sqrt(power / 1e3))


def monopole_power(field: float) -> float:
    """Return the inverse of `monopole_field`."""
    return float(1e3 * (field / MONOPOLE_FIELD) ** 2)


class Tower(Section):
    """One tower of an array, placed from a common reference point."""

    field_ratio: float = Field(gt=0, le=1000)
    """Its field, relative to that of the reference tower."""
    phase: Turn = 0.0
    """In degrees; positive leads."""
    spacing: Annotated[Angle, ANGLE.between(0, 7200)] = 0.0
    """From the reference point, in electrical degrees."""
    orientation: Turn = 0.0
    """Its bearing from the reference point, in degrees clockwise from true north."""


class Antenna(Section):
    """An antenna, which is omnidirectional if it has neither `gains` nor `towers`."""

    # It stands first because `gains` is read with it.
    sheet: str | None = Field(default=None, exclude=True)
    """The sheet of gains to read, in a workbook that has several."""
    gains: Gains | None = None
    """The path of a table of gain by azimuth, or the gains themselves: {0: 0 dB, 90: -6 dB}."""
    towers: Annotated[tuple[Tower, ...], Field(min_length=1, max_length=MAX_TOWERS)] | None = None
    """A directional array, as in 47 CFR 73.150."""
    pattern: Literal["theoretical", "standard"] = "theoretical"
    """Which of an array's patterns to use."""
    k: FieldStrength | None = None
    """An array's multiplying constant at 1 km. By default it follows from the strength."""
    q: FieldStrength | None = None
    """The standard pattern's Q, where a licence gives another than the rule."""
    rotation: Turn = 0.0
    """Turns the whole pattern clockwise, in degrees."""

    misplaced: ClassVar = dict.fromkeys(("table", "file", "path"), "did you mean gains?")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.gains and self.towers:
            raise ValueError("give gains or towers, not both")
        if self.sheet and not self.gains:
            raise KeyProblem("gains", "is missing; give the workbook that has the sheet")
        vars(self)["sheet"] = None  # it has been read
        if not self.towers and (self.k or self.pattern == "standard"):
            raise KeyProblem("towers", "is missing; k and pattern describe an array")
        if self.q and self.pattern != "standard":
            raise KeyProblem("q", "belongs to the standard pattern; add pattern: standard")
        if self.towers and self.array_rms() < 1e-6 * self._root_sum_square():
            raise KeyProblem("towers", "cancel in every direction; give their spacing")
        return self

    def relative_field(self, azimuth: ArrayLike, power: float) -> NDArray[np.float64]:
        """Return the field at each azimuth (degrees) over that of a monopole of `power` W."""
        azimuth = np.asarray(azimuth, dtype=np.float64) - self.rotation
        if self.gains:
            azimuths, gains = np.array(self.gains).T
            field = np.interp(azimuth, azimuths, gains, period=360)
        elif self.towers:
            field = self._array_field(azimuth, power) / monopole_field(power)
        else:
            field = np.ones_like(azimuth)
        return np.asarray(np.maximum(field, DEEPEST_NULL))

    def split_strength(self) -> tuple[float, "Antenna"] | None:
        """Split a pattern of fields into its RMS in V/m and an antenna with gains over that."""
        if not isinstance(self.gains, Fields):
            return None
        azimuths, fields = np.array(self.gains).T
        around = np.interp(np.arange(0, 360, 0.1), azimuths, fields, period=360)
        # A needle of a beam must stay within the gains that can be written down again.
        rms = float(max(np.sqrt(np.mean(around**2)), fields.max() / 99))
        gains = tuple((azimuth, field / rms) for azimuth, field in self.gains)
        return rms, self.model_copy(update={"gains": gains})

    def array_rms(self) -> float:
        """Return the root mean square of the array factor around the horizon."""
        # A sum over equal steps is exact for a periodic function with fewer harmonics than steps.
        return float(np.sqrt(np.mean(self._array_factor(np.arange(0, 360, 0.5)) ** 2)))

    def _array_field(self, azimuth: NDArray[np.float64], power: float) -> NDArray[np.float64]:
        """Return the horizontal field of an array at 1 km in V/m, by 47 CFR 73.150.

        Theoretical: E = k·|array factor|. Standard: 1.05·√(E² + Q²), where Q is the greater of
        0.025·k·√ΣF² and 10 mV/m·√(P/1 kW), with P taken as 1 kW when it is less.
        """
        k = self.k or monopole_field(power) / math.sqrt(self._radiated_share())
        theoretical = k * self._array_factor(azimuth)
        if self.pattern == "theoretical":
            return theoretical
        kilowatts = max(power / 1e3, 1.0)
        q = self.q or max(0.025 * k * self._root_sum_square(), 10e-3 * math.sqrt(kilowatts))
        return 1.05 * np.hypot(theoretical, q)

    def _array_factor(self, azimuth: NDArray[np.float64]) -> NDArray[np.float64]:
        """|Σ F exp(i(S cos(φᵢ − φ) + ψ))|, toward the azimuths φ in degrees."""
        total = np.zeros(azimuth.shape, dtype=np.complex128)
        for tower in self.towers or ():
            lead = tower.spacing * np.cos(np.radians(tower.orientation - azimuth)) + tower.phase
            total += tower.field_ratio * np.exp(1j * np.radians(lead))
        return np.abs(total)

    def _radiated_share(self) -> float:
        """Return the array's power over that of one short tower with F = 1.

        Σᵢⱼ FᵢFⱼ cos(ψᵢ − ψⱼ)·m(Sᵢⱼ), where m(S) = 1.5 (sin S/S + cos S/S² − sin S/S³) is the mutual
        resistance of two short towers S radians apart, over their own.
        """
        towers = self.towers or ()
        current = np.array([t.field_ratio * np.exp(1j * np.radians(t.phase)) for t in towers])
        place = np.array([t.spacing * np.exp(1j * np.radians(t.orientation)) for t in towers])
        apart = np.radians(np.abs(place[:, None] - place))
        s = np.maximum(apart, 1e-2)  # nearer than this the formula cancels, and its series serves
        far = 1.5 * (np.sin(s) / s + np.cos(s) / s**2 - np.sin(s) / s**3)
        mutual = np.where(apart < 1e-2, 1 - apart**2 / 5, far)
        return float((current.conj() @ mutual @ current).real)

    def _root_sum_square(self) -> float:
        return math.hypot(*(tower.field_ratio for tower in self.towers or ()))


def _shorthand(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.lower() in ("omnidirectional", "omni"):
        return {}
    if "." not in value and "/" not in value:
        raise ValueError("give omnidirectional, the path of a table of gains, or towers")
    return {"gains": value}


AntennaChoice = Annotated[
    Antenna, BeforeValidator(_shorthand, json_schema_input_type=Antenna | str)
]
