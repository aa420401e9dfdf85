"""Whether a sounding is deep enough."""

import math
from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Advice
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.fit.layers import VesFit
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.stitching import StitchedCurve


def depth_advice(
    curve: StitchedCurve, fit: VesFit, target_m: float | None, planned: Sequence[Spacing]
) -> Advice:
    """Say whether the sounding is deep enough, and if not, which spacing to go on to.

    With a target only its depth counts, since a resolved layer may hide another above it.
    """
    reach_m = curve.ab2_m[-1] * limits.DEPTH_PER_AB2
    if target_m is not None:
        if reach_m >= target_m:
            return _enough(_("Deep enough: it sees the target of {depth:g} m.", depth=target_m))
    elif len(curve.ab2_m) >= limits.FEWEST_SPACINGS and fit.layers > 1:
        if _last_layer_is_resolved(fit, reach_m):
            return _enough(_("Deep enough: the last layer is resolved."))
        if _ends_on_insulator(curve):
            return _enough(_("Deep enough: the curve ends at 45 degrees, on a resistive base."))

    last = curve.spacings[-1]
    further = [spacing.ab2_m for spacing in planned if spacing.ab2_m > last.ab2_m]
    next_m = min(further, default=float(f"{last.ab2_m * limits.SPACING_STEP:.2g}"))
    text = _(
        "It sees to about {depth} m. Go deeper, to {name} {length:g} m.",
        depth=rounded(reach_m, 2),
        name=last.array.spacing_name,
        length=next_m,
    )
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
