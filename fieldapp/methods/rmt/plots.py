"""An RMT station's plots, as data, and its errors as text."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, Series, SeriesRole, linear_axis, log_axis
from fieldapp.methods.assessment import JudgedReading
from fieldapp.methods.layers.bounds import drawn_values
from fieldapp.methods.layers.plots import layers_plot, target_depths_m
from fieldapp.methods.rmt.interpretation import RmtInterpretation
from fieldapp.methods.rmt.limits import LEAST_COHERENCE
from fieldapp.methods.rmt.values import LineReading, Spectrum, phase_error_deg
from fieldapp.physics.em.magnetotellurics import niblett_bostick
from fieldapp.physics.units import HZ_PER_KHZ

# Layers widen the resistivity axis by at most this factor around the rest.
_LAYER_REACH = 30.0
# An error bar of the whole value would have no lower end on a log axis.
_LONGEST_BAR = 0.9
# The tipper's axis reaches at least the first, so that noise doesn't look like a feature. One over
# the second says only that the horizontal field was missing.
_SMALL_TIPPER, _LARGEST_TIPPER = 0.1, 1e3
_MICRO_PER_UNIT = 1e6


def curve_plot(
    data: Sequence[LineReading],
    judged: Sequence[JudgedReading],
    fitted: Sequence[tuple[float, float, complex | None]],
    phase: bool,
) -> Plot | None:
    """The resistivity or the phase against frequency, by component, with the fit."""
    points: list[tuple[float, float] | None] = []
    fits: dict[object, list[tuple[float, float]]] = {}
    for index, (datum, verdict) in enumerate(zip(data, judged, strict=True)):
        value = datum.values.phase_deg if phase else datum.values.rhoa_ohmm or None
        if value is None:
            points.append(None)
            continue
        khz, share = datum.line.frequency_hz / HZ_PER_KHZ, (datum.values.error_pct or 0) / 100
        error = (
            (phase_error_deg(datum.values) or 0) if phase else min(2 * share, _LONGEST_BAR) * value
        )
        points.append((value, error))
        if fitted and verdict.used:
            cable = datum.line.cable
            response = fitted[index][1] if phase else fitted[index][0]
            fits.setdefault((cable, cable and datum.line.component), []).append((khz, response))
    if not (series := _by_component(data, judged, points, {"xy": "xy", "yx": "yx"})):
        return None
    series[:0] = _fit_series(fits.values())
    x = _frequency_axis(series)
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


def spectrum_plots(spectrum: Spectrum, accepted_hz: Sequence[float]) -> Iterator[Plot | None]:
    """The last record's electric and magnetic channels, with a mark on each line that is used."""
    for field, together, label, name in (
        ("e", {_("Ex and Ey"): spectrum.e_v_per_m}, _("E, uV/m"), "spectrum"),
        ("h", {_("Hx and Hy"): spectrum.h_a_per_m}, _("H, uA/m"), "magnetic"),
    ):
        channels = {
            channel.capitalize(): levels
            for channel, levels in sorted(spectrum.channels.items())
            if channel[0] == field
        }
        yield _spectrum_plot(spectrum.frequency_hz, channels or together, accepted_hz, label, name)


def _spectrum_plot(
    frequency_hz: Sequence[float],
    channels: Mapping[str, Sequence[float]],
    accepted_hz: Sequence[float],
    label: str,
    name: str,
) -> Plot | None:
    if any(len(levels) != len(frequency_hz) for levels in channels.values()):
        return None  # It is damaged, but no reading rests on it.
    khz = np.array(frequency_hz) / HZ_PER_KHZ
    micro = np.array(list(channels.values())) * _MICRO_PER_UNIT
    series = [
        Series(SeriesRole.COMPARED, channel, tuple(khz[on].tolist()), tuple(levels[on].tolist()))
        for channel, levels in zip(channels, micro, strict=True)
        if (on := (khz > 0) & (levels > 0)).sum() > 1
    ]
    if not series:
        return None
    x = log_axis(_("Frequency, kHz"), [x for curve in series for x in curve.x], 1, 2)
    y = log_axis(label, [y for curve in series for y in curve.y])
    if accepted_hz:
        is_drawn = (khz > 0) & (micro.max(axis=0) > 0)
        khz, highest = khz[is_drawn], micro.max(axis=0)[is_drawn]
        nearest = np.abs(np.log(khz[:, None] * HZ_PER_KHZ / np.array(accepted_hz))).argmin(axis=0)
        marks = tuple(khz[nearest].tolist()), tuple(highest[nearest].tolist())
        series.append(Series(SeriesRole.READINGS, _("accepted lines"), *marks))
    return Plot(x, y, tuple(series), name=name)


def coherence_plot(data: Sequence[LineReading], judged: Sequence[JudgedReading]) -> Plot | None:
    """Each line's coherence between E and H, over the least that is accepted."""
    points = [
        None if datum.values.coherence is None else (datum.values.coherence, 0.0) for datum in data
    ]
    if not (series := _by_component(data, judged, points, {"xy": "Ex, Hy", "yx": "Ey, Hx"})):
        return None
    x = _frequency_axis(series)
    series.append(Series(SeriesRole.CURVE, _("limit"), (x.low, x.high), (LEAST_COHERENCE,) * 2))
    y = linear_axis(_("Coherence"), [1, *(y for curve in series for y in curve.y)], 0.1)
    return Plot(x, y, tuple(series), name="coherence")


def tipper_plot(
    data: Sequence[LineReading],
    judged: Sequence[JudgedReading],
    fitted: Sequence[tuple[float, float, complex | None]],
) -> Plot | None:
    """The size of each line's tipper, with the model's where the source is a cable."""
    points = [
        (size, min(abs(datum.values.tipper_error or 0), size))
        if datum.values.tipper and (size := math.hypot(*datum.values.tipper)) < _LARGEST_TIPPER
        else None
        for datum in data
    ]
    if not (series := _by_component(data, judged, points, {"xy": "Hz/Hy", "yx": "Hz/Hx"})):
        return None
    fits: dict[object, list[tuple[float, float]]] = {}
    for datum, verdict, (_rhoa, _phase, tipper) in zip(data, judged, fitted, strict=False):
        if verdict.used and datum.tipper is not None and tipper and abs(tipper) < _LARGEST_TIPPER:
            point = datum.line.frequency_hz / HZ_PER_KHZ, abs(tipper)
            fits.setdefault((datum.line.cable, datum.line.component), []).append(point)
    series[:0] = _fit_series(fits.values())
    sizes = [0, _SMALL_TIPPER, *(y for curve in series for y in curve.y)]
    y = linear_axis(_("Tipper"), sizes, 0.03)
    return Plot(_frequency_axis(series), y, tuple(series), name="tipper")


def _by_component(
    data: Sequence[LineReading],
    judged: Sequence[JudgedReading],
    points: Sequence[tuple[float, float] | None],
    labels: Mapping[str, str],
) -> list[Series]:
    """A series for each component, and one of the lines not used, from values and their errors."""
    rows: dict[tuple[SeriesRole, str], list[tuple[float, float, float]]] = {}
    for datum, verdict, point in zip(data, judged, points, strict=True):
        if point and verdict.in_force:
            key = (
                (SeriesRole.READINGS, labels[datum.line.component])
                if verdict.used
                else (SeriesRole.REJECTED, _("not used"))
            )
            rows.setdefault(key, []).append((datum.line.frequency_hz / HZ_PER_KHZ, *point))
    return [Series(*key, *zip(*curve, strict=True)) for key, curve in rows.items()]


def _fit_series(curves: Iterable[list[tuple[float, float]]]) -> list[Series]:
    return [
        Series(SeriesRole.FIT, "" if n else _("fit"), *zip(*sorted(curve), strict=True))
        for n, curve in enumerate(curves)
    ]


def _frequency_axis(series: Sequence[Series]) -> Axis:
    return log_axis(_("Frequency, kHz"), [x for curve in series for x in curve.x], least=3)


def error_text(error_pct: float | None) -> str:
    """An error for a table. No measurement has none, so a stated zero is an unknown one."""
    if not error_pct:
        return "-"
    return "<0.1" if abs(error_pct) < 0.1 else f"{abs(error_pct):.1f}"
