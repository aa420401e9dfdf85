"""The field zone of a reading: how far it is from its source, in skin depths and wavelengths."""

import math
import statistics
from collections.abc import Sequence

from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import LineReading, SourceCable, SpectralLine
from fieldapp.physics.em.layered import LIGHT_M_PER_S, EmEarth, skin_depth_m

# In skin depths from the nearest point of the cable. The far zone starts later in line with it.
NEAR_SKIN_DEPTHS = 0.5
FAR_BROADSIDE, FAR_IN_LINE = 4.0, 5.0
# The k0 r beyond which displacement currents in the air change the electric field by 5 %.
WAVE_BROADSIDE, WAVE_IN_LINE, WAVE_ACROSS = 0.33, 1.0, 0.45
# A response this close to the plane wave's is far.
FAR_PCT, FAR_DEG = 5.0, 2.0


def zone_of(line: SpectralLine, rho_ohmm: float) -> str:
    """`near`, `intermediate`, `far` or `wave`, over a half-space.

    A reading is called `wave` only where it would otherwise be `far`.
    """
    if (cable := line.cable) is None:
        return "far"
    distance_m = cable.nearest_m
    depth_m = skin_depth_m(line.frequency_hz, max(rho_ohmm, 0))
    if distance_m <= NEAR_SKIN_DEPTHS * depth_m:
        return "near"
    if distance_m < _by_bearing(cable, FAR_BROADSIDE, FAR_IN_LINE) * depth_m:
        return "intermediate"
    return _far_or_wave(line)


def rough_zones(data: Sequence[LineReading]) -> list[str]:
    """Each reading's zone where there is no model.

    It goes by the higher resistivity, the line's or the curve's, to be sure.
    """
    known = [datum.values.rhoa_ohmm for datum in data if datum.values.rhoa_ohmm]
    middle_ohmm = statistics.median(known) if known else limits.USUAL_OHMM
    zones = []
    for datum in data:
        zone = zone_of(datum.line, max(middle_ohmm, datum.values.rhoa_ohmm or 0))
        # No plane wave has a phase outside its quadrant.
        is_no_plane_wave = datum.line.cable and not 0 <= (datum.values.phase_deg or 0) <= 90
        zones.append("intermediate" if is_no_plane_wave and zone != "near" else zone)
    return zones


def zones_by_model(lines: Sequence[SpectralLine], earth: EmEarth) -> list[str]:
    """As `zone_of`, but far is wherever this earth answers as it would to a plane wave."""
    zones = []
    for line, (is_plane, rhoa_ohmm) in zip(lines, _against_plane_wave(lines, earth), strict=True):
        by_rule = zone_of(line, rhoa_ohmm)
        if is_plane:
            zones.append(_far_or_wave(line))
        else:
            zones.append("intermediate" if by_rule == "far" else by_rule)
    return zones


def gives_plane_wave(data: Sequence[LineReading], earth: EmEarth | None) -> list[bool]:
    """Whether each reading's impedance may pass for a plane wave's.

    In the wave zone it mostly does, but not near a null of the cable's field.
    """
    if earth is None:
        return [zone in {"far", "wave"} for zone in rough_zones(data)]
    compared = _against_plane_wave([datum.line for datum in data], earth)
    return [is_plane for is_plane, _rhoa_ohmm in compared]


def _against_plane_wave(lines: Sequence[SpectralLine], earth: EmEarth) -> list[tuple[bool, float]]:
    """Whether each line's response is close to a plane wave's, and that wave's resistivity."""
    plane = responses(earth, [line.model_copy(update={"cable": None}) for line in lines])
    return [
        (
            100 * abs(real[0] / ideal[0] - 1) <= FAR_PCT and abs(real[1] - ideal[1]) <= FAR_DEG,
            ideal[0],
        )
        for real, ideal in zip(responses(earth, lines), plane, strict=True)
    ]


def _far_or_wave(line: SpectralLine) -> str:
    if (cable := line.cable) is None:
        return "far"
    x_is_along = abs(math.remainder(cable.azimuth_deg, 180)) <= 45
    is_along = x_is_along == (line.component == "xy")
    limit = _by_bearing(cable, WAVE_BROADSIDE, WAVE_IN_LINE) if is_along else WAVE_ACROSS
    in_air = 2 * math.pi * line.frequency_hz / LIGHT_M_PER_S
    return "wave" if in_air * math.hypot(cable.along_m, cable.offset_m) > limit else "far"


def _by_bearing(cable: SourceCable, broadside: float, in_line: float) -> float:
    share = math.cos(math.atan2(cable.offset_m, cable.along_m)) ** 2
    return broadside + share * (in_line - broadside)
