"""The VES checks of a reading alone."""

import math
from collections.abc import Iterator, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.spacing import Array
from fieldapp.methods.ves.values import ReducedReading
from fieldapp.physics.units import MV_PER_V


def check_reading(reduced: ReducedReading) -> list[Flag]:
    """The flags that one reading earns by itself.

    A reading with no signal gets that one flag, since all else would only follow from it.
    """
    if dead := _no_signal(reduced):
        return [dead]
    return [*_signal(reduced), *_precision(reduced), *_geometry(reduced), *_written(reduced)]


def check_resolution(readings: Sequence[ReducedReading]) -> Iterator[tuple[int, Flag]]:
    """Find voltages that sit on the meter's last digit, however many digits it prints.

    A voltage falls with each wider spacing. One weak value that keeps coming back is a few steps
    of the converter, and so is all that is within a few times of it.
    """
    weak = {
        index: abs(reading.values.voltage_v)
        for index, reading in enumerate(readings)
        if reading.values.voltage_v
        and abs(reading.values.voltage_v)
        < (reading.values.weak_v or limits.WEAK_V) / limits.UNDER_FLOOR
    }
    spacings_at: dict[float, set[float]] = {}
    for index, voltage_v in weak.items():
        spacings_at.setdefault(voltage_v, set()).add(readings[index].spacing.ab2_m)
    stuck_v = [value for value, at in spacings_at.items() if len(at) >= limits.SAME_VOLTAGES]
    for index, voltage_v in weak.items():
        if stuck_v and voltage_v <= limits.LAST_DIGITS * min(stuck_v):
            cause = _("The voltage sits on the meter's last digit.")
            yield (
                index,
                Flag("last_digit", Verdict.REDO, cause, _("Raise the current or widen MN.")),
            )


def _no_signal(reduced: ReducedReading) -> Flag | None:
    values = reduced.values
    mend_ab = _("Check the AB wires and clamps, water the electrodes, and repeat.")
    if values.current_a is not None and abs(values.current_a) < limits.NO_CURRENT_A:
        return Flag("open_circuit", Verdict.REDO, _("No current flowed."), mend_ab)
    floor_v = (values.weak_v or limits.WEAK_V) * limits.OPEN_CIRCUIT_SHARE
    if values.current_assumed and abs(values.voltage_v or 0) < floor_v:
        cause = _("There is next to no voltage, so the current may not have flowed.")
        return Flag("open_circuit", Verdict.REDO, cause, mend_ab)
    if abs(reduced.rhoa_ohmm or 0) < limits.ZERO_OHMM:
        remedy = _("Check the MN wires, raise the current or widen MN, and repeat.")
        return Flag("no_signal", Verdict.REDO, _("The reading is zero."), remedy)
    return None


def _signal(reduced: ReducedReading) -> Iterator[Flag]:
    values = reduced.values
    if values.clipped:
        cause = _("The voltage or the current is at the end of the meter's range.")
        yield Flag("clipping", Verdict.REDO, cause, _("Lower the current and repeat."))
    if reduced.positive_ohmm is None:
        remedy = _("Swap the M and N leads, or A and B, and repeat.")
        yield Flag("polarity", Verdict.REDO, _("The resistivity is negative."), remedy)
    weak_v = values.weak_v or limits.WEAK_V
    if values.voltage_v is not None and abs(values.voltage_v) < weak_v:
        cause = _(
            "{voltage} mV is under this meter's floor of {floor:g} mV.",
            voltage=rounded(abs(values.voltage_v) * MV_PER_V),
            floor=weak_v * MV_PER_V,
        )
        yield Flag("weak_signal", Verdict.CHECK, cause, _("Raise the current or widen MN."))


def _precision(reduced: ReducedReading) -> Iterator[Flag]:
    rounding = reduced.values.rounding_pct
    if round(rounding, 6) > limits.ROUNDING_REMARK_PCT:
        grade = _graded(rounding, limits.ROUNDING_CHECK_PCT, limits.ROUNDING_REDO_PCT)
        cause = _("With so few digits it is known only to {percent:.0f} %.", percent=rounding)
        remedy = _("Read more digits, raise the current or widen MN.")
        yield Flag("few_digits", grade or Verdict.OK, cause, remedy)
    deviation = reduced.deviation_pct or 0
    if verdict := _graded(deviation, limits.DEVIATION_CHECK_PCT, limits.DEVIATION_REDO_PCT):
        cause = _("The stack scatters by {percent:.0f} %.", percent=deviation)
        remedy = _("Check the contact at M and N, then raise the current or the stacks.")
        yield Flag("stack_deviation", verdict, cause, remedy)


def _graded(value: float, check: float, redo: float) -> Verdict | None:
    value = round(value, 6)
    return Verdict.REDO if value >= redo else Verdict.CHECK if value > check else None


def _geometry(reduced: ReducedReading) -> Iterator[Flag]:
    spacing = reduced.spacing
    gradient_array = spacing.array in {Array.SCHLUMBERGER, Array.THREE_ELECTRODE}
    if gradient_array and (spacing.mn2_m or 0) > limits.WIDEST_MN * spacing.ab2_m:
        cause = _("MN is more than a third of AB.")
        yield Flag("mn_too_wide", Verdict.OK, cause, _("The fit allows for the true MN."))


def _written(reduced: ReducedReading) -> Iterator[Flag]:
    """Compare what was worked out on paper with what the measured values give."""
    values, spacing = reduced.values, reduced.spacing
    rounding_pct = values.rounding_pct + (values.written_rounding_pct or 0)
    tolerance = (limits.WRITTEN_PCT + rounding_pct) / 100
    written_ohm = values.resistances_ohm[0] if values.resistances_ohm else None
    for name, written, computed in (
        ("K", values.written_factor_m, spacing.factor_m if spacing.is_complete else None),
        ("U/I", written_ohm if values.voltage_v else None, reduced.resistance_ohm),
        ("K U/I", values.written_rhoa_ohmm, reduced.rhoa_ohmm),
    ):
        if (
            written
            and computed
            and not math.isclose(abs(written), abs(computed), rel_tol=tolerance)
        ):
            cause = _(
                "The written {written} disagrees with {name} = {computed}, which is used.",
                written=rounded(written, 4),
                name=name,
                computed=rounded(computed, 4),
            )
            remedy = _("Compare the row with the field journal.")
            yield Flag("written_mismatch", Verdict.CHECK, cause, remedy)
            return
