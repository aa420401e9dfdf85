"""What a fit takes of a reading, and how far it trusts it."""

import math
from dataclasses import dataclass

from fieldapp.methods.rmt.values import Line, LineValues

# Stacking can't see the errors of calibration, line length and bearing. This share of abs(Z) is
# 2 % in resistivity and 0.6 degrees in phase.
ERROR_FLOOR_PCT = 1.0
# A tilt of the vertical coil by a third of a degree leaks this much into the tipper.
TIPPER_FLOOR = 0.005
# No ground gives an apparent resistivity outside these, so such a number carries nothing.
_LEAST_OHMM, _MOST_OHMM = 1e-6, 1e12
# A tipper beyond this says only that the horizontal field was missing.
_MOST_TIPPER = 1e6


@dataclass(frozen=True)
class Datum:
    """Any of resistivity, phase and tipper may be absent."""

    line: Line
    values: LineValues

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
        """Of ln abs(Z), and so also of the phase in radians, unless that has its own."""
        return min(max(self.values.error_pct or 0, ERROR_FLOOR_PCT), 1e4) / 100

    @property
    def phase_error_rad(self) -> float:
        if (stated_deg := self.values.phase_error_deg) is None:
            return self.error
        return min(max(math.radians(stated_deg), ERROR_FLOOR_PCT / 100), math.pi)

    @property
    def tipper(self) -> complex | None:
        """Only a cable's: a plane wave has none over layers."""
        pair = self.values.tipper
        if pair is None or self.line.cable is None or math.hypot(*pair) > _MOST_TIPPER:
            return None
        return complex(*pair)

    @property
    def tipper_error(self) -> float:
        floor = math.hypot(TIPPER_FLOOR, abs(self.tipper or 0) * ERROR_FLOOR_PCT / 100)
        return min(max(self.values.tipper_error or 0, floor), _MOST_TIPPER)
