"""What a reading says of its signal, place and ratio, and a profile of its coil and cable."""

import math
from collections.abc import Iterator, Mapping

from fieldapp.core.i18n import _, ngettext
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.cable import limits
from fieldapp.methods.cable.fit.placement import fit_placement
from fieldapp.methods.cable.values import CableValues, ReducedProfile
from fieldapp.physics.em.cable_weights import distances_m
from fieldapp.physics.em.effective_resistivity import (
    EffectiveResistivity,
    InversionOutcome,
    PicketGeometry,
)

# Below this an amplitude is zero in any unit, and a ratio with it would overflow.
_NOTHING = 1e-30


def has_signal(amplitude: float) -> bool:
    return amplitude > _NOTHING


def cable_distance_m(place: PicketGeometry) -> float:
    return distances_m(place.length_m, (place.along_m, place.offset_m))[0]


def is_on_cable(place: PicketGeometry) -> bool:
    return cable_distance_m(place) < limits.ON_CABLE_M


def place_flags(place: PicketGeometry) -> Iterator[Flag]:
    """Flag a picket on the cable, near it, or near its end."""
    if is_on_cable(place):
        cause = _("This picket lies on the cable, where the field gives no resistivity.")
        remedy = _("Go on to the next picket, or correct the cable's place in the set-up.")
        yield Flag("on_cable", Verdict.CHECK, cause, remedy)
    elif (distance_m := cable_distance_m(place)) < limits.NEAR_CABLE_M:
        cause = _("The cable is only {metres:.3g} m away.", metres=distance_m)
        remedy = _("Tape the distance to it, or leave this picket out.")
        yield Flag("near_cable", Verdict.CHECK, cause, remedy)
    inside_m = place.length_m / 2 - abs(place.along_m)
    if (
        inside_m < 0
        or math.hypot(inside_m, place.offset_m) < limits.NEAR_END_SHARE * place.length_m
    ):
        cause = _("This picket is near the cable's end, or beyond it.")
        remedy = _("Keep to the cable's middle part, or move the cable along.")
        yield Flag("near_end", Verdict.CHECK, cause, remedy)


def signal_flags(
    values: CableValues, amplitudes: Mapping[str, float], weak: float
) -> Iterator[Flag]:
    """Flag an overload, or an amplitude that is missing, weak or noisy."""
    if values.overload:
        cause = _("The receiver is overloaded.")
        yield Flag("overload", Verdict.REDO, cause, _("Lower its gain or the current, and repeat."))
        return
    remedy = _("Check the lead, the frequency and that the current is on, and repeat.")
    if (values.hy, values.hz, values.ex) == (None, None, None):
        yield Flag("missing", Verdict.REDO, _("It has no amplitude."), _("Read the picket again."))
    elif faint := [
        key
        for key, amplitude in amplitudes.items()
        if amplitude < weak or not has_signal(amplitude)
    ]:
        value = rounded(amplitudes[faint[0]])
        cause = _("{component} is too weak: {value}.", component=faint[0].title(), value=value)
        yield Flag("weak", Verdict.REDO, cause, remedy)
    elif (scatter_pct := values.deviation_pct or 0) > limits.NOISY_PCT:
        verdict = Verdict.REDO if scatter_pct > limits.TOO_NOISY_PCT else Verdict.CHECK
        cause = _("The amplitude scatters by {percent:.0f} %.", percent=scatter_pct)
        yield Flag("noisy", verdict, cause, _("Hold the coil still, or raise the current."))


def ratio_flags(effective: EffectiveResistivity) -> Iterator[Flag]:
    """Flag a ratio that gives only a lower bound, or that no half-space gives."""
    if effective.outcome is InversionOutcome.AT_LEAST:
        cause = _(
            "The ratio is near its ceiling: {value} ohm m is only a lower bound.",
            value=rounded(effective.rho_ohmm),
        )
        yield Flag("lower_bound", Verdict.CHECK, cause, _("Use a higher frequency."))
    elif effective.outcome is InversionOutcome.TOO_HIGH:
        cause = _("No half-space gives so high a ratio here.")
        remedy = _("Level the coil, check the cable's place, and try a higher frequency.")
        yield Flag("no_half_space", Verdict.CHECK, cause, remedy)
    elif effective.outcome is InversionOutcome.TOO_LOW:
        cause = _("No half-space gives so low a ratio here.")
        remedy = _("Check the sensor and the cable's place, and look for a pipe or a fence.")
        yield Flag("no_half_space", Verdict.CHECK, cause, remedy)


def placement_flags(profile: ReducedProfile) -> Iterator[Flag]:
    """Flag a cable that doesn't lie where the set-up says, and a coil that is held askew."""
    is_near = (abs(profile.offset_m) <= limits.PLACEMENT_REACH_M).any()
    if not is_near or (found := fit_placement(profile)) is None:
        return
    if abs(found.shift_m) > max(limits.SHIFT_M, limits.PLACEMENT_ERRORS * found.shift_error_m):
        stated_m = profile.setup.cable_at_m
        cause = _(
            "The cable seems to cross at picket {found} m, and not at {stated:.8g} m.",
            found=round(stated_m + found.shift_m),
            stated=stated_m,
        )
        remedy = _("Tape the distance to it, and correct the cable's picket in the set-up.")
        yield Flag("cable_misplaced", Verdict.CHECK, cause, remedy)
    if abs(found.tilt_deg) > max(limits.TILT_DEG, limits.PLACEMENT_ERRORS * found.tilt_error_deg):
        cause = ngettext(
            "The coil seems tilted by {count} degree.",
            "The coil seems tilted by {count} degrees.",
            round(abs(found.tilt_deg)),
        )
        remedy = (
            _("Level it. It dips towards the higher pickets, or the ground rises there.")
            if found.tilt_deg > 0
            else _("Level it. It dips towards the lower pickets, or the ground rises there.")
        )
        yield Flag("coil_tilt", Verdict.CHECK, cause, remedy)


def missing_flag(component: str) -> Flag:
    cause = _("This picket has no usable {component}.", component=component.title())
    return Flag("missing", Verdict.CHECK, cause, _("Read it, or the picket has no resistivity."))


def conductor_flag() -> Flag:
    cause = _("A spike that its neighbours' Hz confirms: a conductor lies just under the surface.")
    return Flag("shallow_conductor", Verdict.CHECK, cause, _("Note any pipe, fence or wire here."))


def swapped_flag() -> Flag:
    cause = _("Hy and Hz look swapped: the other way round, they match their neighbours.")
    return Flag("swapped", Verdict.REDO, cause, _("Read both again, with the coil level for Hy."))


def current_step_flag(factor: float) -> Flag:
    cause = _("The current seems to have changed by {percent:+.0f} %.", percent=100 * (factor - 1))
    remedy = _("Check the generator and the groundings, and repeat this picket.")
    return Flag("current_step", Verdict.CHECK, cause, remedy)
