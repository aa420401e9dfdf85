"""A line of loop soundings, drawn as one picture."""

from collections.abc import Sequence
from statistics import geometric_mean

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import log_axis
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import Picture, PictureOptions
from fieldapp.methods.layers.sections import (
    LayerColumn,
    Traverse,
    geoelectric,
    keep_stations_with,
    layer_columns,
    pseudosection,
    traverse_of,
)
from fieldapp.methods.loop.inversion import depth_seen_m
from fieldapp.methods.loop.setup import Setup, is_baseline
from fieldapp.methods.loop.station import LoopStation
from fieldapp.physics.units import HZ_PER_KHZ

KINDS = ("pseudo", "geoelectric")

_Curve = dict[float, float]
"""Apparent resistivities by rising frequency."""


def section(kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
    """Draw the section of one of `KINDS`.

    A baseline was swept somewhere else, and takes no place on the line.
    """
    soundings = [station for station in line if not is_baseline(station.station)]
    too_few = _("A section needs two soundings with readings.")
    if len(soundings) < 2:
        raise UserError(too_few)
    placed, curves = keep_stations_with(traverse_of(soundings, options), _curve, too_few)
    return _pseudosection(placed, curves) if kind == "pseudo" else _geoelectric(placed)


def _pseudosection(line: Traverse[Assessment], curves: Sequence[_Curve]) -> Picture:
    scale = log_axis(_("ohm m"), [rhoa for curve in curves for rhoa in curve.values()], 1, 2)
    y = log_axis(_("Frequency, kHz"), [hz / HZ_PER_KHZ for curve in curves for hz in curve], 1, 1.1)
    logs = [
        (np.log([hz / HZ_PER_KHZ for hz in curve]), np.log(list(curve.values())))
        for curve in curves
    ]
    report: list[dict[str, object]] = [
        {"frequency_hz": list(curve), "rhoa_ohmm": list(curve.values())} for curve in curves
    ]
    return line.picture(
        _("Apparent resistivity"), (pseudosection(line, logs, y, scale), report), {}
    )


def _geoelectric(line: Traverse[Assessment]) -> Picture:
    line, layers = keep_stations_with(
        line, _layers, _("This section needs two stations with a model.")
    )
    curves = [_curve(sounding) or {} for sounding in line.soundings]
    loops = [Setup.checked(sounding.station.setup).loop for sounding in line.soundings]
    depths_m = [
        max(depth_seen_m(hz, rhoa_ohmm, loop) for hz, rhoa_ohmm in curve.items())
        for curve, loop in zip(curves, loops, strict=True)
    ]
    measured_ohmm = [rhoa_ohmm for curve in curves for rhoa_ohmm in curve.values()]
    shown = geoelectric(line, layers, depths_m, measured_ohmm, smooth=False)
    return line.picture(_("Geoelectric section"), shown, layer_columns(layers))


def _curve(station: Assessment) -> _Curve | None:
    if not isinstance(station, LoopStation):
        return None
    repeats: dict[float, list[float]] = {}
    for increment, rhoa_ohmm in station.sweep.used_increments:
        repeats.setdefault(increment.frequency_hz, []).append(rhoa_ohmm)
    return {hz: geometric_mean(repeats[hz]) for hz in sorted(repeats)} or None


def _layers(station: Assessment) -> LayerColumn | None:
    if not isinstance(station, LoopStation) or not station.interpretation:
        return None
    return LayerColumn.of(station.interpretation)
