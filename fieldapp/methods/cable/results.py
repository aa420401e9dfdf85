"""What is reported of a long-cable profile: its readings, anomalous zones and drill targets."""

from collections.abc import Sequence
from typing import Literal

from fieldapp.methods.results import ReadingResult, Result, StationResult

ZoneKind = Literal["conductive", "resistive"]
Confidence = Literal["firm", "doubtful"]
Rival = Literal[
    "cover",
    "pipe",
    "topography",
    "tilt",
    "coil_height",
    "cable_position",
    "layers",
    "noise",
    "beyond_profile",
    "misfit",
    "redo",
]
"""What else would explain a zone."""


class CableReadingResult(ReadingResult):
    """One reading, with the picket's other component. Amplitudes are as the receiver shows them."""

    offset_m: float
    """The picket's distance across the cable, with its sign."""
    hy: float | None
    hz: float | None
    ex: float | None
    rho_eff_ohmm: float | None
    """The resistivity of the half-space that gives the measured ratio."""
    lower_bound: bool
    """The ratio is near its ceiling, so the resistivity is at least `rho_eff_ohmm`."""
    component: str | None
    """The component that was read. None for a table's row that holds a pair."""
    x_m: float
    along_m: float
    frequency_hz: float
    source_length_m: float
    current_a: float | None
    deviation_pct: float | None
    overload: bool
    elevation_m: float | None
    """The picket's, or the station's if no picket has one."""
    # The rest repeat the profile's set-up, so that an exported table can be read back.
    cable: str
    cable_at_m: float
    sensor: str
    mn_m: float | None
    coil_mv_per_nt: float | None
    weak: float | None
    boreholes: str | None


class ZoneResult(Result):
    """An anomalous zone under one profile."""

    offset_m: float
    depth_m: float
    x_m: float
    kind: ZoneKind
    strength_pct: float
    """By how much it changes Hy above it."""
    intersections: int
    """How many intersections of normals lie in it."""
    bracketed: bool
    """There are pickets on both of its flanks."""
    rank: int
    body: str
    """The name of the drill target that it belongs to."""
    confidence: Confidence
    """That of the target."""
    outline_m: list[list[float]]
    """The offset and the depth of each corner."""


class TargetResult(Result):
    """A body that links zones across profiles, and the place to drill it."""

    rank: int
    body: str
    kind: ZoneKind
    profile: str
    """Where its anomaly is the strongest. The fields down to `strength_pct` are of that place."""
    cable: str
    along_m: float
    x_m: float
    offset_m: float
    depth_m: float
    hole_m: float | None
    """How deep to drill. Only a firm target has a hole."""
    strength_pct: float
    profiles: list[str]
    """All that cross it."""
    confidence: Confidence
    rivals: list[Rival]
    """What else would explain it, the likeliest first. A firm target has none."""
    advice: str | None
    """Which measurement would settle a doubtful target."""
    evidence: list[str]
    """The further frequencies and the soundings that it was judged with."""


class ExplanationResult(Result):
    """What the fit found under a profile besides bodies."""

    tilt_deg: float
    coil_height_m: float
    """Above the cable, beyond what the elevations say."""
    cable_shift_m: float
    """The cable's true picket less the stated one."""
    pipes_x_m: list[float]
    """The pickets of pipes or fences."""
    cover_x_m: list[float]
    cover_s: list[float]
    """The cover's conductance beyond the host's at each of `cover_x_m`. Empty if it is even."""


class CableStationResult(StationResult):
    """One profile for one cable position. From `zones` on, it is None unless interpreted."""

    readings: Sequence[CableReadingResult] = ()
    profile: str
    cable: str
    cable_at_m: float
    sensor: str
    mn_m: float | None
    coil_mv_per_nt: float | None
    weak: float | None
    boreholes: str | None
    along_m: float
    frequency_hz: float
    source_length_m: float
    zones: list[ZoneResult] | None = None
    targets: list[TargetResult] | None = None
    """The bodies that are best drilled on this profile."""
    algorithm: str | None = None
    normal: str | None = None
    """Which normal field was taken."""
    coefficient: float | None = None
    """Metres of normal for each unit of the readings."""
    host_rho_ohmm: float | None = None
    noise_pct: float | None = None
    misfit_pct: float | None = None
    explanation: ExplanationResult | None = None
