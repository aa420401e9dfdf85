"""What an RMT station holds: records of time series, and a reading for each spectral line.

x is along the station's first electric line, y across it, and z down. Time goes as exp(+iwt).
"""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from fieldapp.core.records import FrozenModel, Reading
from fieldapp.physics.em.cable_weights import distances_m
from fieldapp.physics.em.magnetotellurics import apparent_resistivity_ohmm, impedance_magnitude_ohm

Channel = Literal["ex", "ey", "hx", "hy", "hz"]
Component = Literal["xy", "yx"]
Frequency = Annotated[float, Field(gt=1e-7, lt=1e9)]
Pair = tuple[float, float]
"""A complex number's real and imaginary parts."""

# Stacking can't see the errors of calibration, line length and bearing. This share of abs(Z) is
# 2 % in resistivity and 0.6 degrees in phase.
ERROR_FLOOR_PCT = 1.0
# A tilt of the vertical coil by a third of a degree leaks this much into the tipper.
TIPPER_FLOOR = 0.005
# No ground gives an apparent resistivity outside these, so such a number carries nothing.
_LEAST_OHMM, _MOST_OHMM = 1e-6, 1e12
# A tipper beyond this says only that the horizontal field was missing.
_MOST_TIPPER = 1e6


class SourceCable(FrozenModel):
    """A grounded cable, and where the station lies from its middle, in the cable's own axes."""

    length_m: float = Field(gt=0, le=1e5)
    along_m: float = Field(ge=-1e6, le=1e6)
    offset_m: float = Field(ge=-1e6, le=1e6)
    azimuth_deg: float = 0.0
    """The turn from the station's x to the cable, towards y. A crossed cable has 90."""

    @property
    def nearest_m(self) -> float:
        """From the station to the nearest point of the wire."""
        return distances_m(self.length_m, (self.along_m, self.offset_m))[0]


class SpectralLine(FrozenModel):
    """A spectral line and a component: a reading's position.

    With no cable, the source is a plane wave.
    """

    frequency_hz: Frequency
    component: Component = "xy"
    cable: SourceCable | None = None


class Ellipse(FrozenModel):
    """The polarisation ellipse of a horizontal field."""

    azimuth_deg: float
    """Of the long axis, from x towards y."""
    ratio: float
    """The short axis over the long one."""


class LineFields(FrozenModel):
    """Ex, Ey, Hx, Hy and Hz of one source, for a horizontal magnetic field of 1 A/m.

    Their common phase is arbitrary. A channel that wasn't recorded is zero.
    """

    values: tuple[Pair, Pair, Pair, Pair, Pair]
    errors: tuple[float, float, float, float, float]

    @property
    def amplitudes(self) -> list[complex]:
        return [complex(*pair) for pair in self.values]

    @classmethod
    def of(cls, values: Iterable[complex], errors: Iterable[float]) -> "LineFields":
        """Only the digits that mean something are stored."""
        pairs = [(float(f"{value.real:.7g}"), float(f"{value.imag:.7g}")) for value in values]
        return cls.model_validate({"values": pairs, "errors": [f"{size:.3g}" for size in errors]})


class LineValues(FrozenModel):
    """What is measured at a spectral line.

    Over a half-space the phase is 45 degrees in both components.
    """

    rhoa_ohmm: Annotated[float, Field(ge=0, le=1e15)] | None = None
    phase_deg: float | None = None
    error_pct: float | None = None
    """The standard error of abs(Z), which is half that of the resistivity."""
    phase_error_deg: float | None = None
    """Only where a file states one that doesn't follow from `error_pct`."""
    coherence: float | None = None
    tipper: Pair | None = None
    """Hz/Hy in an xy reading, and Hz/Hx in a yx one."""
    tipper_error: float | None = None
    diagonal_ohm: Pair | None = None
    """Zxx in an xy reading, and Zyy in a yx one. With it, the reading is a row of the tensor."""
    diagonal_error_ohm: float | None = None
    bearing_deg: float | None = None
    """Of the source, from x towards y, from 0 to 180."""
    e_ellipse: Ellipse | None = None
    h_ellipse: Ellipse | None = None
    fields: LineFields | None = None
    """Only of a cable's record. Those of two crossed cables give the tensor."""


def phase_error_deg(values: LineValues) -> float | None:
    """The phase's standard error: as stated, or else as it follows from the error of Z.

    That is the angle at which the circle of Z's error is seen from the origin. An error of half of
    abs(Z) is 30 degrees, and one of all of it or more is 90.
    """
    if values.phase_deg is None:
        return None
    if values.phase_error_deg is not None or values.error_pct is None:
        return values.phase_error_deg
    return math.degrees(math.asin(min(abs(values.error_pct) / 100, 1)))


def error_pct_of_phase(error_deg: float) -> float:
    """The error of abs(Z) that gives this error of the phase."""
    return 100 * math.sin(math.radians(min(abs(error_deg), 90)))


def with_phase_error(values: LineValues, error_deg: float | None) -> LineValues:
    """Keep a file's error of the phase, unless it only repeats what the error of Z gives."""
    implied_deg = phase_error_deg(values)
    if error_deg is None or (
        implied_deg is not None and math.isclose(abs(error_deg), implied_deg, rel_tol=1e-7)
    ):
        return values
    return values.model_copy(update={"phase_error_deg": abs(error_deg)})


def impedance_ohm(line: SpectralLine, values: LineValues) -> complex | None:
    """Ex/Hy or Ey/Hx, with its sign."""
    if values.rhoa_ohmm is None or values.phase_deg is None:
        return None
    size = impedance_magnitude_ohm(line.frequency_hz, values.rhoa_ohmm)
    return cmath.rect(size, math.radians(values.phase_deg)) * (1 if line.component == "xy" else -1)


def resistivity_and_phase(line: SpectralLine, impedance: complex) -> tuple[float, float]:
    """The inverse of `impedance_ohm`."""
    turned = impedance if line.component == "xy" else -impedance
    rhoa_ohmm = apparent_resistivity_ohmm(line.frequency_hz, impedance)
    return rhoa_ohmm, math.degrees(cmath.phase(turned))


class Recording(FrozenModel):
    """All that turns a record's bytes into fields. Samples are interleaved, a frame at a time."""

    rate_hz: Frequency
    channels: tuple[Channel, ...] = Field(min_length=2)
    gain: tuple[float, ...]
    sample_type: str = Field(default="<i2", pattern=r"^[<>]([iu][124]|f[48])$")
    """As numpy names it. An integer's whole range is the full scale, and a float's is 1."""
    full_scale_mv: float = Field(gt=0)
    dipole_m: float = Field(gt=0)
    coil_mv_per_nt: float = Field(gt=0)
    coil_table: tuple[tuple[float, float, float], ...] = ()
    """Hz, mV/nT and degrees. Where there is one, it stands in for the flat response."""
    ex_table: tuple[tuple[float, float, float], ...] = ()
    ey_table: tuple[tuple[float, float, float], ...] = ()
    """An electric line's response: Hz, its share of the ideal voltage, and degrees."""
    band_hz: Pair | None = None
    base_hz: Frequency | None = None
    """The transmitter's frequency, whose harmonics are the lines. Without it, carriers are."""
    cable: SourceCable | None = None
    frames: int | None = None
    """How many the record was to have."""


class ChannelLevel(FrozenModel):
    """How strong one channel's signal was over a record."""

    channel: Channel
    peak: float
    """As a share of the full scale, and so is the next."""
    rms: float
    clipped: float
    """The share of the samples that sit at the full scale."""


class Spectrum(FrozenModel):
    """A record's amplitude spectrum.

    A few hundred points to draw, each the highest amplitude in its stretch of frequencies.
    """

    frequency_hz: tuple[float, ...] = ()
    e_v_per_m: tuple[float, ...] = ()
    h_a_per_m: tuple[float, ...] = ()
    channels: dict[Channel, tuple[float, ...]] = Field(default_factory=dict)
    """Each channel by itself. The two above are of both horizontal ones together."""


class MainsHum(FrozenModel):
    """What the harmonics of the mains did to a transmitter's lines."""

    mains_hz: int
    widened_hz: tuple[float, ...] = ()
    left_out_hz: tuple[float, ...] = ()
    error_pct: float = 0.0
    """The most that was added to the error of abs(Z) at a line that is kept."""


class RecordValues(FrozenModel):
    """What is known of a record as a whole."""

    recording: Recording
    frames: int
    """How many arrived."""
    levels: tuple[ChannelLevel, ...] = ()
    rejected_hz: tuple[float, ...] = ()
    """Where a line was found, but was coherent in neither component."""
    spectrum: Spectrum = Field(default_factory=Spectrum)
    dead: tuple[Channel, ...] = ()
    """Channels that are deaf to what the others hear."""
    unexcited: tuple[Channel, ...] = ()
    """Channels that the sources gave nothing to hear, so that their silence is no fault."""
    is_swapped: bool = False
    """Whether Ex and Ey seem to have changed places."""
    hum: MainsHum | None = None


@dataclass(frozen=True)
class LineReading:
    """A reading with its position, as the checks and the fit take it, and how far they trust it.

    Any of resistivity, phase and tipper may be absent.
    """

    line: SpectralLine
    values: LineValues

    @classmethod
    def of(cls, reading: Reading) -> "LineReading":
        line = SpectralLine.model_validate(reading.position)
        return cls(line, LineValues.model_validate(reading.values))

    @property
    def log_rhoa(self) -> float | None:
        rhoa_ohmm = self.values.rhoa_ohmm or 0
        return math.log(rhoa_ohmm) if _LEAST_OHMM <= rhoa_ohmm <= _MOST_OHMM else None

    @property
    def phase_rad(self) -> float | None:
        phase_deg = self.values.phase_deg
        return None if phase_deg is None else math.radians(math.remainder(phase_deg, 360))

    @property
    def error(self) -> float:
        """The standard error of ln abs(Z), with a floor.

        It is also that of the phase in radians, unless the phase has its own.
        """
        return min(max(self.values.error_pct or 0, ERROR_FLOOR_PCT), 1e4) / 100

    @property
    def phase_error_rad(self) -> float:
        if (stated_deg := self.values.phase_error_deg) is None:
            return self.error
        return min(max(math.radians(stated_deg), ERROR_FLOOR_PCT / 100), math.pi)

    @property
    def tipper(self) -> complex | None:
        """The tipper, if the source is a cable. A plane wave has none over layers."""
        pair = self.values.tipper
        if pair is None or self.line.cable is None or math.hypot(*pair) > _MOST_TIPPER:
            return None
        return complex(*pair)

    @property
    def tipper_error(self) -> float:
        floor = math.hypot(TIPPER_FLOOR, abs(self.tipper or 0) * ERROR_FLOOR_PCT / 100)
        return min(max(self.values.tipper_error or 0, floor), _MOST_TIPPER)
