"""What can be wrong with a reading of the air or of a sample, and every threshold's reason.

A step is the value of the meter's last digit.
"""

from collections.abc import Iterator

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.soil.drift import AirLevels
from fieldapp.methods.soil.values import SoilValues, with_unit
from fieldapp.physics.potential.susceptibility import frequency_dependence_pct
from fieldapp.physics.units import KGM3_PER_GCM3

# Two air readings of a steady meter differ by this many steps, from rounding and noise alone.
NOISE_STEPS = 2.5
# The change of the air around a sample, as a share of the sample. The correction may be wrong by
# half of it, so the first is the customary standard for repeats, and the second spoils a reading.
DRIFT, SPOILING_DRIFT = 0.05, 0.2
# Less than this is not worth a redo even on the weakest sample.
SPOILING_STEPS = 10
# A zeroed meter wanders by a few 1e-5 SI. An air reading beyond this has something near the sensor.
FARTHEST_AIR_SI = 20e-5
# The customary standard for repeats, as a share.
REPEAT = 0.05
# Water, quartz and calcite, the diamagnetic parts of a soil, are all above -2e-5 SI.
LOWEST_SI = -3e-5
# Superparamagnetic grains alone lose about 15 % over a decade of frequency, and nothing gains.
MOST_DEPENDENCE_PCT = 16.0
# Loose peat and solid ore. Outside them the mass or the volume is in the wrong unit.
LIGHTEST_KGM3, HEAVIEST_KGM3 = 50.0, 5500.0


def overflow_flag() -> Flag:
    cause = _("The meter is at the end of its scale.")
    remedy = _("Move metal away. If it stays, use range 1.0 or a smaller sample.")
    return Flag("overflow", Verdict.REDO, cause, remedy)


def air_flags(values: SoilValues) -> Iterator[Flag]:
    """Flag an air reading that is far from zero."""
    if abs(values.reading_si) > FARTHEST_AIR_SI + values.step_si:
        cause = _("The air reads {value}, far from zero.", value=with_unit(values.reading_si))
        remedy = _("Clear the sensor of soil and metal. Strike this out, or zero the meter.")
        yield Flag("air_level", Verdict.CHECK, cause, remedy)


def drift_flags(
    value: float, values: SoilValues, air: AirLevels, is_air_due: bool
) -> Iterator[Flag]:
    """Flag a sample around which the air has moved, or was not read.

    `is_air_due` says that the air after it is the operator's next reading.
    """
    if air.change_si is None:
        if not values.corrected and (air.before_si is None or not is_air_due):
            cause = (
                _("There is no air reading before it, so the drift is unknown.")
                if air.before_si is None
                else _("There is no air reading after it, so the drift is unknown.")
            )
            yield Flag("no_air", Verdict.CHECK, cause, _("Read air, sample and air again."))
        return
    change, step = abs(air.change_si), values.step_si
    if change > max(DRIFT * abs(value), NOISE_STEPS * step):
        spoils = change > max(SPOILING_DRIFT * abs(value), SPOILING_STEPS * step)
        cause = _("The air moved by {change} around the sample.", change=with_unit(air.change_si))
        remedy = _("Shade the sensor, let it settle, and read the sample again.")
        yield Flag("drift", Verdict.REDO if spoils else Verdict.CHECK, cause, remedy)


def sample_flags(value: float, values: SoilValues, density_kgm3: float | None) -> Iterator[Flag]:
    """Flag a susceptibility or a density that no soil has."""
    if not values.per_mass and value < LOWEST_SI - NOISE_STEPS * values.step_si:
        cause = _("{value} is more negative than any soil.", value=with_unit(value))
        remedy = _("Look for metal in the sample, and read the air with the sensor empty.")
        yield Flag("negative", Verdict.REDO, cause, remedy)
    if density_kgm3 and not LIGHTEST_KGM3 <= density_kgm3 <= HEAVIEST_KGM3:
        cause = _(
            "No soil has a density of {density:.3g} g/cm3.", density=density_kgm3 / KGM3_PER_GCM3
        )
        yield Flag("density", Verdict.CHECK, cause, _("Check the sample's mass and volume."))


def repeat_flags(value: float, difference: float, values: SoilValues) -> Iterator[Flag]:
    """Flag repeats that differ by more than the meter's noise and the usual standard."""
    if difference > max(REPEAT * abs(value), NOISE_STEPS * values.step_si):
        cause = _(
            "The repeats of this sample differ by {difference}.",
            difference=with_unit(difference, values.per_mass),
        )
        remedy = _("Seat the sample alike, read once more, and strike the odd one out.")
        yield Flag("repeat", Verdict.CHECK, cause, remedy)


def dependence_flags(low: float, high: float, step: float) -> Iterator[Flag]:
    """Flag a frequency dependence that no soil has.

    Only what the meter's last digit can't explain counts.
    """
    if (percent := frequency_dependence_pct(low, high)) is None:
        return
    doubt_pct = 100 * NOISE_STEPS * step / low
    if not -doubt_pct <= percent <= MOST_DEPENDENCE_PCT + doubt_pct:
        cause = _("No soil has a frequency dependence of {percent:.1f} %.", percent=percent)
        remedy = _("Check the LF/HF switch and the sample, and read both again.")
        yield Flag("frequency_dependence", Verdict.CHECK, cause, remedy)
