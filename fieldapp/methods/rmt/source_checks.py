"""Flags a station whose set-up and readings disagree about the transmitter."""

import math
from collections.abc import Collection, Iterator, Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.rmt.setup import RmtSetup
from fieldapp.methods.rmt.values import LineReading
from fieldapp.physics.units import HZ_PER_KHZ

# A carrier's frequency is measured to this share, and no two radio stations are in step as well.
_SAME_FREQUENCY = 1e-3
_FIRST_HARMONICS = (3, 5)


def check_sources(station: Station, data: Sequence[LineReading]) -> Iterator[Flag]:
    """`data` has an item for each of the station's readings."""
    setup = RmtSetup.model_validate(station.setup)
    cables = {datum.line.cable for datum in data if datum.line.cable}
    records = [record for record in station.records if not (record.pending or record.struck)]
    has_base = any(record.values["recording"].get("base_hz") for record in records)
    is_downloaded_blind = not has_base and any(record.origin.instrument for record in records)
    carriers_hz = {datum.line.frequency_hz for datum in data if is_downloaded_blind}
    if base_hz := base_among_carriers(carriers_hz):
        cause = _(
            "A transmitter's harmonics, of {khz:.4g} kHz, were taken for radio stations.",
            khz=base_hz / HZ_PER_KHZ,
        )
        remedy = _("Give the cable with `place`. Until then its field is taken as a plane wave.")
        yield Flag("cable_unknown", Verdict.CHECK, cause, remedy)
    elif setup.cable_count and records and not (has_base or cables):
        cause = _(
            "A cable is given, but the records were taken for radio stations: they show no "
            "harmonics of {khz} kHz.",
            khz=setup.base_khz,
        )
        remedy = _("Give the base frequencies that were sent, or an empty cable.")
        yield Flag("no_transmitter", Verdict.CHECK, cause, remedy)
    elif data and setup.has_ends and "rotated_deg" not in station.setup:
        try:
            expected, cause = setup.cables_at(station.place), ""
        except UserError as error:
            expected, cause = [], str(error)
        if not expected:
            cause = cause or _("The station has no place, so its source is taken as a plane wave.")
            yield Flag("cable_unplaced", Verdict.CHECK, cause, _("Give the station's place."))
        elif not cables or not cables <= set(expected):
            cause = _("The readings were computed for another place or cable than it has now.")
            yield Flag("stale_geometry", Verdict.CHECK, cause, _("Give the cable's ends again."))


def base_among_carriers(frequencies_hz: Collection[float]) -> float | None:
    """The lowest of these frequencies whose first odd harmonics are there too, if there is one."""
    for base_hz in sorted(frequencies_hz):
        estimates_hz = [
            hz / order
            for order in _FIRST_HARMONICS
            for hz in frequencies_hz
            if math.isclose(hz / order, base_hz, rel_tol=_SAME_FREQUENCY)
        ]
        if len(estimates_hz) == len(_FIRST_HARMONICS):
            return float(f"{estimates_hz[-1]:.5g}")
    return None
