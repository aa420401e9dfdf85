"""RMT stations over an area, at one frequency."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import distinct_names
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import Picture, PictureOptions
from fieldapp.methods.layers.maps import Mapped, map_picture, placed
from fieldapp.methods.rmt.section_curves import (
    Quantity,
    common_frequency_hz,
    curve_of,
    rough_frequency,
    source_notes,
)

KINDS = ("rhoa", "phase")


def area_map(kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
    quantity: Quantity = "phase_deg" if kind == "phase" else "rhoa_ohmm"
    measured = [(one, curve) for one in stations if (curve := curve_of(one, quantity))]
    rows, points_m, lost = placed([one for one, _curve in measured])
    on_map, curves = zip(*(measured[n] for n in rows), strict=True)
    frequency_hz = options.cut_at or common_frequency_hz(curves)
    values = [curve.at(frequency_hz) for curve in curves]
    if all(value is None for value in values):
        raise UserError(_("No station reaches {frequency:g} Hz.", frequency=frequency_hz))

    notes = [*source_notes(on_map, frequency_hz), *lost]
    at = rough_frequency(frequency_hz)
    title, unit = (
        (_("Phase of the impedance at {frequency}", frequency=at), _("degrees"))
        if kind == "phase"
        else (_("Apparent resistivity at {frequency}", frequency=at), _("ohm m"))
    )
    names = list(distinct_names(one.station for one in on_map).values())
    layer = Mapped(title, unit, quantity, names, points_m, values, notes=notes)
    picture = map_picture(layer, log=kind != "phase")
    return replace(picture, report={"frequency_hz": frequency_hz, **picture.report})
