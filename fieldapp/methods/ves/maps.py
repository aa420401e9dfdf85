"""Soundings and profiles over an area."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.gridding import gridded
from fieldapp.methods.interface import Assessment, Picture, PictureOptions
from fieldapp.methods.places import map_points_m
from fieldapp.methods.ves.profile import Profile
from fieldapp.methods.ves.s_method import base_of, total_conductance_s
from fieldapp.methods.ves.sounding import Sounding
from fieldapp.methods.ves.stitching import middle_spacing_m
from fieldapp.physics.arrays import Floats

KINDS = ("rhoa", "conductance", "transverse", "type", "base")


@dataclass
class _Layer:
    """What a map shows: a value at each point, or None."""

    title: str
    unit: str
    key: str
    names: list[str]
    points_m: Floats
    values: Sequence[float | str | None]
    more: dict[tuple[str, str], Sequence[float]] = field(default_factory=dict)
    """Further columns, by their JSON key and their title."""
    notes: list[str] = field(default_factory=list)


def area_map(kind: str, assessments: Sequence[Assessment], options: PictureOptions) -> Picture:
    soundings = [one for one in assessments if isinstance(one, Sounding) and one.interpretation]
    profiles = [one for one in assessments if isinstance(one, Profile)]
    if kind == "rhoa" and profiles and len(soundings) < 3:
        layer = _of_profiles(profiles, options)
    else:
        points_m = (
            map_points_m([one.station for one in soundings]) if soundings else np.empty((0, 2))
        )
        placed = np.isfinite(points_m.sum(axis=1))
        if placed.sum() < 3:
            raise Refusal(_("A map needs three soundings with x and y, or with GNSS positions."))
        on_map = [one for one, known in zip(soundings, placed.tolist(), strict=True) if known]
        layer = _of_soundings(kind, on_map, points_m[placed], options)
        if lost := [one.station.name for one in soundings if one not in on_map]:
            layer.notes.append(
                _("These have no position, and are left out: {names}.", names=", ".join(lost))
            )

    plot = gridded(layer.points_m, layer.values, layer.names, layer.unit, log=kind != "base")
    columns = {(layer.key, layer.unit): layer.values, **layer.more}
    points = [
        {"name": name, "x_m": x_m, "y_m": y_m}
        | {key: own[row] for (key, _title), own in columns.items()}
        for row, (name, (x_m, y_m)) in enumerate(
            zip(layer.names, layer.points_m.tolist(), strict=True)
        )
    ]
    rows = tuple(
        (
            name,
            f"{x_m:.0f}",
            f"{y_m:.0f}",
            *(one if isinstance(one, str) else rounded(one) for one in own),
        )
        for name, (x_m, y_m), *own in zip(
            layer.names, layer.points_m, *columns.values(), strict=True
        )
    )
    table = Table((_("Station"), "x", "y", *(title for _key, title in columns)), rows)
    return Picture(layer.title, plot, table, tuple(layer.notes), {"stations": points})


def _of_soundings(
    kind: str, soundings: Sequence[Sounding], points_m: Floats, options: PictureOptions
) -> _Layer:
    names = [one.station.name for one in soundings]
    models = [one.interpretation for one in soundings if one.interpretation]
    if kind == "rhoa":
        spacing_m = options.spacing_m or middle_spacing_m([one.curve for one in soundings])
        values = [one.curve.at(spacing_m) for one in soundings]
        if not any(values):
            raise Refusal(_("No sounding reaches a spacing of {length:g} m.", length=spacing_m))
        return _Layer(
            _rhoa_title(soundings[0], spacing_m), _("ohm m"), "rhoa_ohmm", names, points_m, values
        )
    if kind == "conductance":
        values = [total_conductance_s(one) or None for one in soundings]
        return _Layer(
            _("Total conductance"), _("S, S"), "total_conductance_s", names, points_m, values
        )
    if kind == "transverse":
        values = [sum(one.transverse_ohmm2) or None for one in models]
        title = _("Total transverse resistance")
        return _Layer(title, _("T, ohm m2"), "total_transverse_ohmm2", names, points_m, values)
    if kind == "type":
        types = [one.earth.curve_type or f"{one.fit.layers}" for one in models]
        notes = [_("A number is that of the layers, where they are too few for a type.")]
        notes *= any(name.isdigit() for name in types)
        return _Layer(_("Curve type"), _("Type"), "curve_type", names, points_m, types, notes=notes)
    base = base_of(soundings, points_m, options.longitudinal_ohmm)
    more: dict[tuple[str, str], Sequence[float]] = {
        ("total_conductance_s", _("S, S")): base.conductance_s,
        ("longitudinal_ohmm", _("H/S, ohm m")): base.longitudinal_ohmm,
    }
    values = [depth_m or None for depth_m in base.depth_m]
    title = _("Depth to the base, by the S method")
    return _Layer(
        title, _("Depth, m"), "base_depth_m", names, points_m, values, more, base.warnings
    )


def _of_profiles(profiles: Sequence[Profile], options: PictureOptions) -> _Layer:
    """A reading's x is the map's. Its y is its own, or its profile's."""
    used = [(one, reading) for one in profiles for walk in one.walks().values() for reading in walk]
    spacings_m = sorted({reading.spacing.ab2_m for _one, reading in used})
    spacing_m = options.spacing_m or min(spacings_m, default=0)
    found = [
        (reading.spacing.x_m, y_m, reading.rhoa_ohmm)
        for one, reading in used
        for y_m in [one.station.place.y_m if reading.spacing.y_m is None else reading.spacing.y_m]
        if y_m is not None and reading.spacing.ab2_m == spacing_m
    ]
    if not found:
        raise Refusal(_("A map needs profiles that have a y, and readings at this spacing."))
    points_m, values = np.array(found)[:, :2], [value for _x_m, _y_m, value in found]
    title = _rhoa_title(profiles[0], spacing_m)
    return _Layer(title, _("ohm m"), "rhoa_ohmm", [""] * len(found), points_m, values)


def _rhoa_title(station: Sounding | Profile, spacing_m: float) -> str:
    name = station.array.spacing_name
    return _("Apparent resistivity at {name} {length:g} m", name=name, length=spacing_m)
