"""RMT stations over an area, at one frequency."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.gridding import gridded
from fieldapp.methods.interface import Assessment, Picture, PictureOptions
from fieldapp.methods.places import map_points_m
from fieldapp.methods.rmt.section_curves import (
    Quantity,
    common_frequency_hz,
    curve_of,
    frequency_text,
    source_notes,
)

KINDS = ("rhoa", "phase")


def area_map(kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
    """`options.spacing_m` is the frequency, in Hz."""
    quantity: Quantity = "phase_deg" if kind == "phase" else "rhoa_ohmm"
    measured = [
        (one, curve)
        for one in stations
        if one.station.method == "rmt" and (curve := curve_of(one, quantity))
    ]
    points_m = (
        map_points_m([one.station for one, _curve in measured]) if measured else np.empty((0, 2))
    )
    placed = np.isfinite(points_m.sum(axis=1))
    if placed.sum() < 3:
        raise Refusal(_("A map needs three soundings with x and y, or with GNSS positions."))
    on_map, curves = zip(*(measured[n] for n in np.flatnonzero(placed)), strict=True)
    frequency_hz = options.spacing_m or common_frequency_hz(curves)
    values = [curve.at(frequency_hz) for curve in curves]
    if all(value is None for value in values):
        raise Refusal(_("No station reaches {frequency:g} Hz.", frequency=frequency_hz))

    notes = source_notes(on_map, frequency_hz)
    if lost := ", ".join(measured[n][0].station.name for n in np.flatnonzero(~placed)):
        notes += (_("These have no position, and are left out: {names}.", names=lost),)
    at = frequency_text(frequency_hz)
    title, unit = (
        (_("Phase of the impedance at {frequency}", frequency=at), _("degrees"))
        if kind == "phase"
        else (_("Apparent resistivity at {frequency}", frequency=at), _("ohm m"))
    )
    names = [one.station.name for one in on_map]
    plot = gridded(points_m[placed], values, names, unit, log=kind != "phase")
    rows = list(zip(names, points_m[placed].tolist(), values, strict=True))
    table = Table(
        (_("Station"), "x", "y", unit),
        tuple((name, f"{x:.0f}", f"{y:.0f}", rounded(value)) for name, (x, y), value in rows),
    )
    points = [{"name": name, "x_m": x, "y_m": y, quantity: value} for name, (x, y), value in rows]
    return Picture(title, plot, table, notes, {"frequency_hz": frequency_hz, "stations": points})
