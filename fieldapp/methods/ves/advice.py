"""Whether a sounding is deep enough, and the words for the base that it is to find."""

import math
from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Advice
from fieldapp.methods.layers.results import TargetResult
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.inversion import VesFit
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.stitching import StitchedCurve

# A spacing is worth its walk if it should take this share off the range, in the logarithm.
_WORTHWHILE_NARROWING = 0.1
# The soil and the water table make steps that pass for a base until a deeper one shows. So where
# the crew names no target depth, a sounding must see this deep.
_USUAL_TARGET_M = 25.0


def next_spacing(curve: StitchedCurve, planned: Sequence[Spacing]) -> Spacing:
    """The plan's first spacing beyond the curve's end, or else one usual step beyond it."""
    last = curve.spacings[-1]
    if further := [spacing for spacing in planned if spacing.ab2_m > last.ab2_m]:
        return min(further, key=lambda spacing: spacing.ab2_m)
    return last.moved(float(f"{last.ab2_m * limits.SPACING_STEP:.2g}"), last.mn2_m)


def depth_advice(
    curve: StitchedCurve, fit: VesFit, target_m: float | None, following: Spacing
) -> Advice:
    """Say whether a sounding that seeks no base is deep enough, or to go on to `following`.

    With a target depth only that counts, since a resolved layer may hide another above it.
    """
    reach_m = _reach_m(curve)
    if target_m is not None:
        if reach_m >= target_m:
            return _enough(_("Deep enough: it sees the target of {depth:g} m.", depth=target_m))
    elif len(curve.ab2_m) >= limits.FEWEST_SPACINGS and fit.layers > 1:
        if _last_layer_is_resolved(fit, reach_m):
            return _enough(_("Deep enough: the last layer is resolved."))
        if _ends_on_insulator(curve):
            return _enough(_("Deep enough: the curve ends at 45 degrees, on a resistive base."))
    text = _(
        "It sees to about {depth} m. Go deeper, to {name} {length:g} m.",
        depth=rounded(reach_m, 2),
        name=following.array.spacing_name,
        length=following.ab2_m,
    )
    return _deeper(text)


def pending_advice(rough_estimate: str = "") -> Advice:
    """Stands in while the base is worked out. It keeps the plan's reserve open to the crew."""
    return Advice(False, "", (rough_estimate or _("Working out the depth to the base")) + "...")


def target_advice(
    target: TargetResult,
    narrowing: float,
    curve: StitchedCurve,
    target_m: float | None,
    following: Spacing,
) -> Advice:
    """Say where the base is, and whether `following` is still worth measuring.

    `narrowing` is the share of ln(high / low) that a reading there is expected to take off.
    """
    found = f"{target_text(target)}. "
    spacing = _("{name} {length:g} m", name=following.array.spacing_name, length=following.ab2_m)
    if target.depth_m is None:
        if target_m is None or target.low_m < target_m:
            return _deeper(found + _("Go deeper, to {spacing}.", spacing=spacing))
        return _enough(found + _("Deep enough: it sees the target of {depth:g} m.", depth=target_m))
    if narrowing >= _WORTHWHILE_NARROWING:
        return _deeper(found + _("Go deeper: {spacing} would narrow that.", spacing=spacing))
    # A base that has only just shown is put too shallow, and no one spacing would narrow it much.
    needed_m = max(limits.PAST_LAST_BOUNDARY * target.depth_m, target_m or _USUAL_TARGET_M)
    is_short = len(curve.ab2_m) < limits.FEWEST_SPACINGS or _reach_m(curve) < needed_m
    if is_short or target.is_doubtful:
        return _deeper(found + _("Go deeper, to {spacing}, to confirm it.", spacing=spacing))
    return _enough(found + _("Deep enough: {spacing} would hardly narrow that.", spacing=spacing))


def target_text(target: TargetResult) -> str:
    """As "Base at 31 m (22 to 44)"."""
    low = rounded(target.low_m, 2)
    if target.depth_m is None and target.kind == "resistive":
        return _("No resistive base down to {depth} m", depth=low)
    if target.depth_m is None:
        return _("No conductive base down to {depth} m", depth=low)
    depths = {"depth": rounded(target.depth_m, 2), "low": low, "high": rounded(target.high_m, 2)}
    if target.is_doubtful:
        return _("Perhaps a base at {depth} m ({low} to {high})", **depths)
    return _("Base at {depth} m ({low} to {high})", **depths)


def target_table(target: TargetResult) -> Table:
    kind = _("Resistive base") if target.kind == "resistive" else _("Conductive base")
    columns = (_("Probability"), _("Depth, m"), _("90 % range, m"))
    low, high = rounded(target.low_m), rounded(target.high_m)
    span = f"> {low}" if target.high_m is None else f"{low}-{high}"
    return Table(columns, ((f"{target.probability:.2f}", rounded(target.depth_m), span),), kind)


def _reach_m(curve: StitchedCurve) -> float:
    return curve.ab2_m[-1] * limits.DEPTH_PER_AB2


def _deeper(text: str) -> Advice:
    return Advice(False, _("go deeper"), text)


def _enough(text: str) -> Advice:
    return Advice(True, _("deep enough"), text)


def _last_layer_is_resolved(fit: VesFit, reach_m: float) -> bool:
    known = fit.uncertainty[fit.layers - 1] < math.log(limits.RESOLVED_FACTOR)
    is_past_it = reach_m >= limits.PAST_LAST_BOUNDARY * fit.earth.depth_m[-1]
    return bool(known) and is_past_it and fit.misfit_pct <= limits.MISFIT_PCT


def _ends_on_insulator(curve: StitchedCurve) -> bool:
    """Such a base never shows its resistivity, so waiting for it would never end."""
    start = max(
        (n for n, ab2_m in enumerate(curve.ab2_m) if ab2_m * limits.BRANCH_SPAN <= curve.ab2_m[-1]),
        default=0,
    )
    rise = math.log(curve.rhoa_ohmm[-1] / curve.rhoa_ohmm[start])
    return rise >= limits.INSULATOR_SLOPE * math.log(curve.ab2_m[-1] / curve.ab2_m[start])
