"""What is reported of an RMT station: its spectral lines, its records and its layered model."""

from collections.abc import Sequence
from typing import Any

from fieldapp.core.verdict import Verdict
from fieldapp.methods.layers.results import LayeredStationResult, StaticShiftResult
from fieldapp.methods.results import FlagResult, ReadingResult, Result
from fieldapp.methods.rmt.section_fit_choices import RmtSectionResult


class EllipseResult(Result):
    """The polarisation ellipse of the horizontal electric or magnetic field."""

    azimuth_deg: float
    """Of the long axis, from x towards y."""
    ratio: float
    """The short axis over the long one."""


class RmtReadingResult(ReadingResult):
    """One component of the impedance at one frequency."""

    frequency_hz: float
    component: str
    rhoa_ohmm: float | None
    phase_deg: float | None
    coherence: float | None
    uncertainty_pct: float | None
    """The standard error of the apparent resistivity."""
    phase_error_deg: float | None
    zone: str
    """The source's field zone: `near`, `intermediate`, `far` or `wave`."""
    tipper_abs: float | None
    tipper_phase_deg: float | None
    source_length_m: float | None
    """The cable's length. This and the next three are None for a plane wave."""
    along_m: float | None
    offset_m: float | None
    source_azimuth_deg: float | None
    diagonal_ohm: list[float] | None
    """The real and imaginary parts of Zxx in an xy reading, and of Zyy in a yx one."""
    bearing_deg: float | None
    e_ellipse: EllipseResult | None
    h_ellipse: EllipseResult | None
    record: str | None
    """The id of the record that it came from."""
    fitted_ohmm: float | None = None
    fitted_phase_deg: float | None = None


class SourceCableResult(Result):
    """A grounded cable, and where the station lies from its middle."""

    length_m: float
    along_m: float
    offset_m: float
    azimuth_deg: float | None = None


class ChannelLevelResult(Result):
    """How strong one channel's signal was. `peak` and `rms` are shares of the full scale."""

    channel: str
    peak: float
    rms: float
    clipped: float
    """The share of the samples that sit at the full scale."""


class RmtRecordResult(Result, extra="allow"):
    """One recorded time series.

    The fields from `band` to `cable` are its position. That is reported as it is stored, with any
    other keys that it has.
    """

    id: str
    band: str | None = None
    base_hz: float | None = None
    current_a: float | None = None
    duty: float | None = None
    seconds: float | None = None
    cable: SourceCableResult | None = None
    verdict: Verdict
    struck: bool
    superseded: bool
    flags: list[FlagResult]
    rejected_hz: list[float]
    """Where a line was found, but was coherent in neither component."""
    frames: int | None
    levels: list[ChannelLevelResult]
    simulated: bool
    readings: list[RmtReadingResult] | None = None
    """Only where the record is reported by itself. A station lists its readings apart."""

    def to_dict(self) -> dict[str, Any]:
        keys = super().to_dict()
        if self.readings is not None:
            keys["readings"] = [reading.to_dict() for reading in self.readings]
        return keys


class TensorElementResult(Result):
    """A complex number with the standard error of each of its parts."""

    real: float
    imag: float
    error: float | None


class TensorResult(Result):
    """The impedances in ohms and the tipper at one frequency, from two crossed cables.

    An element is None if its channel wasn't recorded.
    """

    frequency_hz: float
    is_plane_wave: bool
    """Both cables are so far away that the tensor is the ground's own."""
    zxx: TensorElementResult | None = None
    zxy: TensorElementResult | None = None
    zyx: TensorElementResult | None = None
    zyy: TensorElementResult | None = None
    tx: TensorElementResult | None = None
    ty: TensorElementResult | None = None


class RmtStationResult(LayeredStationResult):
    """An RMT sounding. A misfit is None unless data of its kind were fitted."""

    readings: Sequence[RmtReadingResult] = ()
    records: list[RmtRecordResult]
    tensor: list[TensorResult] | None = None
    section: RmtSectionResult | None = None
    """On a line's first station, whose `misfit_pct` and `misfit_all_pct` are then the section's."""
    model_misfit_pct: float | None = None
    """Beside a `section`, the misfit of the station's own layers."""
    phase_misfit_deg: float | None = None
    tipper_misfit: float | None = None
    ves_misfit_pct: float | None = None
    static_shifts: list[StaticShiftResult] | None = None
    resolution: dict[str, float] | None = None
    """The resolution matrix's diagonal, for each value of the model that isn't fixed."""
    anisotropy: list[float] | None = None
    """Each layer's sqrt(rho_v / rho_h), in an anisotropic model."""
