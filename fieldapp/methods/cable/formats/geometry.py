"""Where a table's cables lie on the picket scale, and its rows with them."""

from collections.abc import Sequence
from statistics import median

from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.records import Record
from fieldapp.methods.cable.formats.profiles import TableProfile
from fieldapp.methods.cable.setup import Setup

# Pickets and offsets may each be rounded to the metre.
_AGREEMENT_M = 1.0


def cable_places_m(profiles: Sequence[TableProfile], warnings: list[str]) -> list[float]:
    """Where each profile crosses its cable. One that doesn't say goes by the cable's others."""
    stated = [_stated_m(one, warnings) for one in profiles]
    places_m = {
        one.cable: at_m for one, at_m in zip(profiles, stated, strict=True) if at_m is not None
    }
    cables = list(dict.fromkeys(one.cable for one in profiles))
    unplaced = [cable for cable in cables if cable not in places_m]
    step_m = Setup().cable_step_m
    last_m = max(places_m.values(), default=-step_m)
    places_m |= {cable: last_m + number * step_m for number, cable in enumerate(unplaced, 1)}
    if unplaced and len(cables) > 1:
        text = _(
            "the cables' pickets are not given, so they are laid {step_m:g} m apart, in their "
            "order. Add a column cable_at_m.",
            step_m=step_m,
        )
        warnings.append(text)
    elif unplaced and not any("offset" in one.part.columns for one in profiles):
        warnings.append(_("the cable is taken to lie at picket 0. Add cable_at_m or offset_m."))
    return [
        places_m[one.cable] if at_m is None else at_m
        for one, at_m in zip(profiles, stated, strict=True)
    ]


def _stated_m(profile: TableProfile, warnings: list[str]) -> float | None:
    pairs = ((one.value("x"), one.value("offset")) for one in profile.records)
    implied_m = [x_m - off_m for x_m, off_m in pairs if x_m is not None and off_m is not None]
    given_m = profile.records[0].value("cable_at")
    if not implied_m:
        return given_m
    at_m = round(median(implied_m), 6) if given_m is None else given_m
    astray = sum(abs(one_m - at_m) > _AGREEMENT_M for one_m in implied_m)
    if astray:
        text = _(
            "the pickets of {station} don't agree with its offsets. The offsets count.",
            station=quoted(profile.name),
        )
        warnings.append(text)
    return at_m if 2 * astray < len(implied_m) else given_m


def picket_m(record: Record, cable_at_m: float) -> float | None:
    offset_m = record.value("offset")
    return record.value("x") if offset_m is None else round(offset_m + cable_at_m, 6)
