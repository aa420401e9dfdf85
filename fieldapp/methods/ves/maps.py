"""Maps of soundings and profiles over an area."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import distinct_names
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import Picture, PictureOptions
from fieldapp.methods.layers.bounds import total_bound
from fieldapp.methods.layers.maps import FEWEST_SOUNDINGS, MapValues, map_picture, placed_soundings
from fieldapp.methods.layers.results import Range
from fieldapp.methods.ves.interpretation import VesInterpretation
from fieldapp.methods.ves.profile import VesProfile
from fieldapp.methods.ves.s_method import asymptote_s, base_depths, total_conductance_s
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.stitching import middle_spacing_m
from fieldapp.physics.arrays import Floats

KINDS = ("rhoa", "conductance", "transverse", "type", "base")


def area_map(kind: str, assessments: Sequence[Assessment], options: PictureOptions) -> Picture:
    """Draw the map of one of `KINDS`."""
    soundings = [
        station
        for station in assessments
        if isinstance(station, VesSounding) and station.interpretation
    ]
    profiles = [station for station in assessments if isinstance(station, VesProfile)]
    if kind == "rhoa" and profiles and len(soundings) < FEWEST_SOUNDINGS:
        layer = _of_profiles(profiles, options)
    else:
        rows, points_m, notes = placed_soundings(soundings)
        layer = _of_soundings(kind, [soundings[n] for n in rows], points_m, options)
        layer.notes += notes
        unsounded = ", ".join(
            other.station.name
            for other in assessments
            if other.station.place.borehole_m and other not in soundings
        )
        if kind == "base" and unsounded:
            note = _(
                "These boreholes have no sounding, and are left out: {names}.", names=unsounded
            )
            layer.notes.append(note)

    return map_picture(layer, log=kind != "base")


def _of_soundings(
    kind: str, soundings: Sequence[VesSounding], points_m: Floats, options: PictureOptions
) -> MapValues:
    names = list(distinct_names(sounding.station for sounding in soundings).values())
    models = [sounding.interpretation for sounding in soundings if sounding.interpretation]
    if kind == "rhoa":
        spacing_m = options.cut_at or middle_spacing_m([sounding.curve for sounding in soundings])
        values = [sounding.curve.at(spacing_m) for sounding in soundings]
        if not any(values):
            raise UserError(_("No sounding reaches a spacing of {length:g} m.", length=spacing_m))
        return MapValues(
            _rhoa_title(soundings[0], spacing_m), _("ohm m"), "rhoa_ohmm", names, points_m, values
        )
    if kind == "conductance":
        values = [total_conductance_s(sounding) or None for sounding in soundings]
        bounds = [
            None if asymptote_s(sounding) else _total_bound("conductance_s", model)
            for sounding, model in zip(soundings, models, strict=True)
        ]
        title, key = _("Total conductance"), "total_conductance_s"
        return MapValues(title, _("S, S"), key, names, points_m, values, bounds=bounds)
    if kind == "transverse":
        values = [sum(model.earth.transverse_ohmm2) or None for model in models]
        bounds = [_total_bound("transverse_ohmm2", model) for model in models]
        title, key = _("Total transverse resistance"), "total_transverse_ohmm2"
        return MapValues(title, _("T, ohm m2"), key, names, points_m, values, bounds=bounds)
    if kind == "type":
        types = [model.earth.curve_type or f"{model.fit.layers}" for model in models]
        note = _("A number is that of the layers, where they are too few for a type.")
        notes = [note] if any(name.isdigit() for name in types) else []
        return MapValues(
            _("Curve type"), _("Type"), "curve_type", names, points_m, types, notes=notes
        )
    base = base_depths(soundings, options.longitudinal_ohmm)
    columns: dict[tuple[str, str], Sequence[float]] = {
        ("total_conductance_s", _("S, S")): base.conductance_s,
        ("longitudinal_ohmm", _("H/S, ohm m")): base.longitudinal_ohmm,
    }
    values = [depth_m or None for depth_m in base.depth_m]
    title = _("Depth to the base")
    if options.longitudinal_ohmm:
        title = _("Depth to the base, by the S method")
    return MapValues(
        title,
        _("Depth, m"),
        "base_depth_m",
        names,
        points_m,
        values,
        columns,
        base.warnings,
        bounds=base.bounds,
    )


def _total_bound(key: str, model: VesInterpretation) -> Range | None:
    return total_bound(key, model.earth, model.shown_bounds, model.unresolved)


def _of_profiles(profiles: Sequence[VesProfile], options: PictureOptions) -> MapValues:
    """The map of profiles. A reading's x is the map's. Its y is its own, or its profile's."""
    used = [
        (profile, reading)
        for profile in profiles
        for walk in profile.by_spacing().values()
        for reading in walk
    ]
    spacings_m = sorted({reading.spacing.ab2_m for _profile, reading in used})
    spacing_m = options.cut_at or min(spacings_m, default=0)
    points = [
        (reading.spacing.x_m, y_m, reading.rhoa_ohmm)
        for profile, reading in used
        for y_m in [
            profile.station.place.y_m if reading.spacing.y_m is None else reading.spacing.y_m
        ]
        if y_m is not None and reading.spacing.ab2_m == spacing_m
    ]
    if not points:
        raise UserError(_("A map needs profiles that have a y, and readings at this spacing."))
    points_m, values = np.array(points)[:, :2], [value for _x_m, _y_m, value in points]
    title = _rhoa_title(profiles[0], spacing_m)
    return MapValues(title, _("ohm m"), "rhoa_ohmm", [""] * len(points), points_m, values)


def _rhoa_title(station: VesSounding | VesProfile, spacing_m: float) -> str:
    name = station.array.spacing_name
    return _("Apparent resistivity at {name} {length:g} m", name=name, length=spacing_m)
