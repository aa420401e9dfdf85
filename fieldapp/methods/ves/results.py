"""What is reported of a VES sounding or profile, and of its readings."""

from collections.abc import Sequence

from fieldapp.methods.layers.results import LayeredStationResult, TargetResult
from fieldapp.methods.results import ReadingResult, Result


class VesReadingResult(ReadingResult):
    """One reading. The order of the fields is that of the exported columns."""

    x_m: float | None = None
    """Only in a profile: where the middle of the array stands."""
    y_m: float | None = None
    ab2_m: float
    mn2_m: float | None
    electrodes_m: list[float | None]
    """The places of A, B, M and N. A remote electrode has None."""
    factor_m: float | None
    """The geometric factor K, if the geometry is known."""
    voltage_v: float | None
    current_a: float | None
    resistance_ohm: float | None
    rhoa_ohmm: float | None
    uncertainty_pct: float
    deviation_pct: float | None
    """The scatter of the stack."""
    sp_v: float | None
    chargeability_mvv: float | None
    phase_mrad: float | None
    fitted_ohmm: float | None = None
    """The model's apparent resistivity at these electrodes."""


class CurveResult(Result):
    """The stitched curve, with one value for each AB/2. A profile's is empty."""

    ab2_m: list[float]
    rhoa_ohmm: list[float]


class GateResult(Result):
    """One AB/2 that was read with a short MN and with a long one."""

    ab2_m: float
    mn2_m: list[float | None]
    """The short MN/2, and then the long one."""
    ratio: float
    """The long MN's apparent resistivity over the short one's."""


class VesStationResult(LayeredStationResult):
    """A sounding, or a profile, which has no curve, gates or model."""

    array: str
    curve: CurveResult
    stitch: str | None = None
    """The MN segment to whose level the others were scaled."""
    gates: list[GateResult]
    curve_type: str | None = None
    """The customary letters, such as H or KQ."""
    conductance_s: list[float] | None = None
    """S = h / rho of each layer but the last."""
    transverse_ohmm2: list[float] | None = None
    """T = h rho of each layer but the last."""
    target: TargetResult | None = None
    """Only where a base is sought. It is None if there is no curve to seek it in."""
    deep_enough: bool | None = None
    advice: str | None = None
    readings: Sequence[VesReadingResult] = ()
