"""What was measured at a spacing, and its reduction to an apparent resistivity."""

import math
import statistics
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

from pydantic import Field

from fieldapp.core.records import FrozenModel, Json, Reading
from fieldapp.core.text import WrittenNumber
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.spacing import Spacing

# No meter shows more, and beyond it products of values would overflow.
Measured = Annotated[float, Field(ge=-1e12, le=1e12)]


class VesValues(FrozenModel):
    """What was measured or written down at one spacing.

    The first of these that is present counts: U and I, resistances, a written resistivity.
    """

    voltage_v: Measured | None = None
    current_a: Measured | None = None
    resistances_ohm: tuple[Measured, ...] | None = None
    """U/I, once or as the repeats of a stack. Beside U and I, it is only compared with them."""
    written_rhoa_ohmm: Measured | None = None
    written_factor_m: Measured | None = None
    rounding_pct: float = 0.0
    """How far the rounding of the numbers that count may have moved the result."""
    written_rounding_pct: float | None = None
    """The same for the written numbers that are only compared."""
    deviation_pct: float | None = None
    stacks: Annotated[int, Field(ge=0, le=10**12)] | None = None
    clipped: bool | None = None
    current_assumed: bool | None = None
    """The meter doesn't report its current, so `current_a` is only what it was set to."""
    weak_v: float | None = None
    """The least voltage that this meter reads well."""
    sp_v: Measured | None = None
    chargeability_mvv: Measured | None = None
    decay_s: tuple[Measured, ...] | None = None
    """The integral chargeability in each of `windows_s`."""
    windows_s: tuple[float, ...] | None = None
    phase_mrad: Measured | None = None
    transmitter_v: Measured | None = None
    """The voltage between A and B, as the meter reported it."""


def rounding_pct(voltage: WrittenNumber, current_ma: WrittenNumber) -> float:
    """How far rounding may have moved U/I. A current in whole mA is a setting, and so exact."""
    return math.hypot(voltage.rounding_pct, 0 if current_ma.step >= 1 else current_ma.rounding_pct)


@dataclass(frozen=True)
class ReducedReading:
    """A reading with its spacing and values parsed, and its apparent resistivity worked out."""

    reading: Reading
    spacing: Spacing
    values: VesValues
    resistance_ohm: float | None
    rhoa_ohmm: float | None
    deviation_pct: float | None
    error: float
    """The standard error of ln rho_a: from the written digits, the stack and a floor."""

    @property
    def positive_ohmm(self) -> float | None:
        """The resistivity, if it can stand on a log axis."""
        return self.rhoa_ohmm if (self.rhoa_ohmm or 0) >= limits.ZERO_OHMM else None


def spacing_at(position: Json) -> Spacing:
    """The spacing of a stored position. A plan's few positions are only checked once each."""
    try:
        return _known_spacing(**position)
    except TypeError:  # It lists its electrodes, and a list is no key of a cache.
        return Spacing.model_validate(position)


@lru_cache(maxsize=1024, typed=True)
def _known_spacing(**position: Hashable) -> Spacing:
    return Spacing.model_validate(position)


def reduce_reading(reading: Reading) -> ReducedReading:
    """Work out a reading's apparent resistivity K U/I, keeping its sign, and its error."""
    spacing = spacing_at(reading.position)
    values = VesValues.model_validate(reading.values)
    resistance, deviation, stacks = None, values.deviation_pct, values.stacks or 1
    if values.voltage_v is not None and values.current_a is not None:
        if abs(values.current_a) >= limits.NO_CURRENT_A:
            resistance = values.voltage_v / values.current_a
    elif values.resistances_ohm:
        resistance, stacks = statistics.fmean(values.resistances_ohm), len(values.resistances_ohm)
        if stacks > 1 and resistance:
            deviation = 100 * statistics.stdev(values.resistances_ohm) / abs(resistance)

    rhoa = values.written_rhoa_ohmm
    if resistance is not None and spacing.is_complete:
        rhoa = spacing.factor_m * resistance
    elif resistance is not None and values.written_factor_m is not None:
        rhoa = values.written_factor_m * resistance

    # A rounded value is spread evenly over its last digit, which makes a deviation of 1/sqrt(3).
    error_pct = math.hypot(
        limits.ERROR_FLOOR_PCT,
        values.rounding_pct / math.sqrt(3),
        (deviation or 0) / math.sqrt(stacks),
    )
    return ReducedReading(
        reading, spacing, values, resistance, rhoa, deviation, min(error_pct / 100, 1)
    )
