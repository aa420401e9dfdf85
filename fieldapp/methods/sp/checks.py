"""What is wrong with a self-potential reading, and what to do about it."""

import math
from collections.abc import Iterator

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.sp import limits
from fieldapp.methods.sp.network import Closure
from fieldapp.methods.sp.values import SpValues


def millivolts(value_mv: float) -> str:
    return _("{value:.1f} mV", value=round(value_mv, 1) + 0.0)


def reading_flags(values: SpValues) -> Iterator[Flag]:
    """The flags that one reading earns by itself."""
    size_mv, deviation_mv = abs(values.raw_mv), values.deviation_mv or 0.0
    if deviation_mv > max(limits.UNSETTLED_MV, limits.UNSETTLED_SHARE * size_mv):
        wanders = deviation_mv > max(limits.WANDERING_MV, limits.WANDERING_SHARE * size_mv)
        cause = _("The reading has not settled: it varies by {by}.", by=millivolts(deviation_mv))
        remedy = _("Check the wire, seat the electrode in moist soil, wait and repeat.")
        yield Flag("unsettled", Verdict.REDO if wanders else Verdict.CHECK, cause, remedy)
    if size_mv > limits.NATURAL_MV:
        cause = _("{value} is more than the ground gives.", value=millivolts(values.raw_mv))
        remedy = _("Check the unit, and look for a pipeline or a live wire.")
        yield Flag("too_large", Verdict.CHECK, cause, remedy)


def pair_flags(pair_mv: float, before_mv: float | None) -> Iterator[Flag]:
    """The flags of a check of the electrodes, given the check before it."""
    if before_mv is not None and abs(pair_mv - before_mv) > limits.DRIFT_MV:
        cause = _(
            "The pair has drifted by {by} since its last check.", by=millivolts(pair_mv - before_mv)
        )
        remedy = _("Shade the electrodes, top them up, and check them more often.")
        yield Flag("drift", Verdict.CHECK, cause, remedy)
    elif abs(pair_mv) > limits.PAIR_MV:
        cause = _("The pair's own voltage is {value}.", value=millivolts(pair_mv))
        remedy = _("Clean the electrodes, and fill both with the same solution.")
        yield Flag("pair_voltage", Verdict.CHECK, cause, remedy)


def closure_flags(closure: Closure) -> Iterator[Flag]:
    """A flag if a loop misses by more than its number of legs allows."""
    allowed_mv = max(limits.REPEAT_MV, limits.CLOSURE_MV_PER_ROOT_LEG * math.sqrt(closure.legs))
    if abs(closure.misclosure_mv) > allowed_mv:
        cause = _(
            "The loop misses by {by}, where {allowed} is allowed.",
            by=millivolts(closure.misclosure_mv),
            allowed=millivolts(allowed_mv),
        )
        remedy = _("Look for a leg with the wrong sign, and repeat it.")
        yield Flag("closure", Verdict.CHECK, cause, remedy)


def untied_flag() -> Flag:
    cause = _("Nothing ties this reading's base to the readings before it.")
    remedy = _("Read the missing leg, or one picket from both bases.")
    return Flag("untied", Verdict.CHECK, cause, remedy)
