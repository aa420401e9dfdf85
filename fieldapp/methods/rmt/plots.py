"""An RMT station's plots, as data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, SeriesRole, linear_axis, log_axis
from fieldapp.methods.assessment import JudgedReading
from fieldapp.methods.layers.bounds import drawn_values
from fieldapp.methods.layers.plots import layers_plot, target_depths_m
from fieldapp.methods.rmt.interpretation import RmtInterpretation
from fieldapp.methods.rmt.values import LineReading, Spectrum, phase_error_deg
from fieldapp.physics.em.magnetotellurics import niblett_bostick
from fieldapp.physics.units import HZ_PER_KHZ, UV_PER_V

# Layers widen the resistivity axis by at most this factor around the rest.
_LAYER_REACH = 30.0
# An error bar of the whole value would have no lower end on a log axis.
_LONGEST_BAR = 0.9


def curve_plot(
    data: Sequence[LineReading],
    judged: Sequence[JudgedReading],
    fitted: Sequence[tuple[float, float, complex | None]],
    phase: bool,
) -> Plot | None:
    """The resistivity or the phase against frequency, by component, with the fit."""
    points: dict[tuple[SeriesRole, str], list[tuple[float, float, float]]] = {}
    fits: dict[object, list[tuple[float, float]]] = {}
    for index, (datum, verdict) in enumerate(zip(data, judged, strict=True)):
        value = datum.values.phase_deg if phase else datum.values.rhoa_ohmm or None
        if value is None or not verdict.in_force:
            continue
        khz, share = datum.line.frequency_hz / HZ_PER_KHZ, (datum.values.error_pct or 0) / 100
        error = (
            (phase_error_deg(datum.values) or 0) if phase else min(2 * share, _LONGEST_BAR) * value
        )
        key = (
            (SeriesRole.READINGS, str(datum.line.component))
            if verdict.used
            else (SeriesRole.REJECTED, _("not used"))
        )
        points.setdefault(key, []).append((khz, value, error))
        if fitted and verdict.used:
            cable = datum.line.cable
            response = fitted[index][1] if phase else fitted[index][0]
            fits.setdefault((cable, cable and datum.line.component), []).append((khz, response))
    if not points:
        return None
    series = [
        Series(SeriesRole.FIT, "" if n else _("fit"), *zip(*sorted(curve_points), strict=True))
        for n, curve_points in enumerate(fits.values())
    ]
    series += [
        Series(*key, *zip(*curve_points, strict=True)) for key, curve_points in points.items()
    ]
    x = log_axis(_("Frequency, kHz"), [x for curve in series for x in curve.x], least=3)
    values = [y for curve in series for y in curve.y]
    y = (
        linear_axis(_("Phase, degrees"), [0, 90, *values], 0.02)
        if phase
        else log_axis(_("Resistivity, ohm m"), values)
    )
    return Plot(x, y, tuple(series), name="phase" if phase else "")


def depth_plot(
    used: Sequence[tuple[LineReading, str]], model: RmtInterpretation | None
) -> Plot | None:
    """The layers, and the Niblett-Bostick transform, which holds only for a plane wave."""
    transformed = (
        niblett_bostick(datum.line.frequency_hz, datum.values.rhoa_ohmm, datum.values.phase_deg)
        for datum, zone in used
        if zone in {"far", "wave"} and datum.values.rhoa_ohmm and datum.values.phase_deg
    )
    points = sorted(point for point in transformed if point)
    depths_m, shown = [depth_m for depth_m, _rho in points], [rho for _depth, rho in points]
    if model:
        depths_m += [*model.earth.depth_m, *target_depths_m(model.target)]
    if not depths_m:
        return None
    x = log_axis(_("Depth, m"), depths_m, margin=2)
    series = (
        [Series(SeriesRole.READINGS, _("Niblett-Bostick"), *zip(*points, strict=True))]
        if points
        else []
    )
    if model is None:
        return Plot(x, log_axis(_("Resistivity, ohm m"), shown), tuple(series), name="layers")
    earth, bounds, vertical_ohmm = model.earth, model.shown_bounds, []
    if tuple(earth.vertical_ohmm) != tuple(earth.rho_ohmm):
        vertical_ohmm = drawn_values("rhov", earth.vertical_ohmm, bounds)
    layers_ohmm = drawn_values("rho", earth.rho_ohmm, bounds) + vertical_ohmm
    middle = float(np.median(shown or layers_ohmm))
    shown += np.clip(layers_ohmm, middle / _LAYER_REACH, middle * _LAYER_REACH).tolist()
    plot = layers_plot(model, x, shown, reach=1, vertical_ohmm=vertical_ohmm)
    return replace(plot, series=(*plot.series, *series), name="layers")


def spectrum_plot(spectrum: Spectrum, accepted_hz: Sequence[float]) -> Plot | None:
    """The last record's electric field, with a mark on each line that is used."""
    if len(spectrum.frequency_hz) != len(spectrum.e_v_per_m):
        return None  # It is damaged, but no reading rests on it.
    points = [
        (hz / HZ_PER_KHZ, e * UV_PER_V)
        for hz, e in zip(spectrum.frequency_hz, spectrum.e_v_per_m, strict=True)
        if hz > 0 and e > 0
    ]
    if len(points) < 2:
        return None
    khz, level = (np.array(column) for column in zip(*points, strict=True))
    series = [Series(SeriesRole.CURVE, _("spectrum"), tuple(khz.tolist()), tuple(level.tolist()))]
    if accepted_hz:
        nearest = np.abs(np.log(khz[:, None] * HZ_PER_KHZ / np.array(accepted_hz))).argmin(axis=0)
        series.append(
            Series(
                SeriesRole.READINGS,
                _("accepted lines"),
                tuple(khz[nearest].tolist()),
                tuple(level[nearest].tolist()),
            )
        )
    x, y = log_axis(_("Frequency, kHz"), series[0].x, 1, 2), log_axis(_("E, uV/m"), series[0].y)
    return Plot(x, y, tuple(series), name="spectrum")
