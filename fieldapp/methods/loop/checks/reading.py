"""What is wrong with one reading, whatever the others say."""

from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.frequencies import frequency_text
from fieldapp.methods.loop.baseline import Resonance
from fieldapp.methods.loop.increments import Increment
from fieldapp.methods.loop.values import LoopValues

# The meter's statuses for an overload of its bridge, and of its source.
_OVERLOADS = {1, 3}


def meter_flag(values: LoopValues) -> Flag | None:
    """The flag of a reading that the meter itself reports as bad, or that lacks a value."""
    if values.status in _OVERLOADS:
        remedy = _("Check the loop for a break or a short, set the range to auto, and repeat.")
        return Flag("overload", Verdict.REDO, _("The meter is overloaded."), remedy)
    if values.status:
        cause = _("The meter reports status {status:+d}, not a good reading.", status=values.status)
        return Flag("meter_status", Verdict.REDO, cause, _("Check the leads, and repeat."))
    if not values.has_increments and None in (values.resistance_ohm, values.inductance_h):
        cause = _("The resistance or the inductance is missing.")
        return Flag("no_value", Verdict.REDO, cause, _("Read both again."))
    return None


def circuit_flag(hz: float, impedance_ohm: complex | None, resonance: Resonance) -> Flag | None:
    """The flag of a reading near the loop's resonance, or of one that no loop can give."""
    if resonance.is_near(hz):
        cause = _(
            "The loop resonates near {frequency}, too close to use this reading.",
            frequency=frequency_text(float(f"{resonance.frequency_hz:.3g}")),
        )
        remedy = _("End the sweep here, or use fewer turns or a smaller loop.")
        return Flag("resonance", Verdict.CHECK, cause, remedy)
    if impedance_ohm is not None and min(impedance_ohm.real, impedance_ohm.imag) <= 0:
        cause = _("R or L isn't positive: the loop is broken, or past its resonance.")
        remedy = _("Check the wire and the clips, and repeat. If they are sound, end the sweep.")
        return Flag("not_a_loop", Verdict.REDO, cause, remedy)
    return None


def increment_flag(increment: Increment, rhoa_ohmm: float | None) -> Flag | None:
    """The flag of increments that have the wrong sign, are too small, or suit no ground."""
    is_wrong = [(ohm or 0) < -increment.accuracy_ohm for ohm in increment.parts_ohm]
    if any(is_wrong):
        cause = (
            _("The inductance rose, but eddy currents can only lower it.")
            if is_wrong[1]
            else _("The resistance fell, but eddy currents can only raise it.")
        )
        remedy = _(
            "Move away from steel, check the loop's shape, and repeat; or renew the baseline."
        )
        return Flag("wrong_sign", Verdict.REDO, cause, remedy)
    if not increment.clear_ohm:
        cause = _(
            "The increments are below the meter's accuracy of {ohm} ohm.",
            ohm=rounded(increment.accuracy_ohm, 2),
        )
        remedy = _("Go on to higher frequencies, or use a larger loop.")
        return Flag("below_accuracy", Verdict.CHECK, cause, remedy)
    if rhoa_ohmm is None:
        cause = _("No ground gives this loop such increments.")
        remedy = _("Check the units, the loop's size, turns and height, and look for metal.")
        return Flag("impossible", Verdict.REDO, cause, remedy)
    return None
