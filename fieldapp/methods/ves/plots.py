"""A sounding's plots, as data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, Series, SeriesRole, linear_axis, log_axis, staircase
from fieldapp.methods.assessment import JudgedReading
from fieldapp.methods.layers.plots import layers_plot, target_depths_m
from fieldapp.methods.layers.sections import SHOWN_REACH
from fieldapp.methods.ves.interpretation import VesInterpretation
from fieldapp.methods.ves.observations import segment_key
from fieldapp.methods.ves.stitching import StitchedCurve
from fieldapp.methods.ves.values import ReducedReading
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm


def sounding_plot(
    reduced: Sequence[ReducedReading],
    judged: Sequence[JudgedReading],
    curve: StitchedCurve,
    model: VesInterpretation | None,
) -> Plot | None:
    """Readings by MN, the stitched curve, the fitted one, and the layers against depth."""
    readings = list(_reading_series(reduced, judged))
    if not readings:
        return None
    ab2_m = [x for series in readings for x in series.x]
    rho_ohmm = [y for series in readings for y in series.y] + list(curve.rhoa_ohmm)
    name = reduced[0].spacing.array.spacing_name
    lines = [Series(SeriesRole.CURVE, _("stitched"), curve.ab2_m, curve.rhoa_ohmm)]
    if model is None:
        x, y = log_axis(_("{name}, m", name=name), ab2_m), _resistivity_axis(rho_ohmm)
        return Plot(x, y, (*lines, *readings))

    depths_m = [*model.earth.depth_m[:1], *target_depths_m(model.target)]
    depths_m = [max(depth_m, min(ab2_m) / 5) for depth_m in depths_m]
    x = log_axis(_("{name} and depth, m", name=name), ab2_m + depths_m)
    layers = layers_plot(model, x, rho_ohmm, SHOWN_REACH)
    fitted = apparent_resistivity_ohmm(
        model.earth, [spacing.electrodes for spacing in curve.spacings]
    )
    lines.append(Series(SeriesRole.FIT, _("fit"), curve.ab2_m, tuple(abs(fitted).tolist())))
    earths = list(layers.series)
    if model.options.layers.smooth:
        smooth, _misfit_pct = model.smooth
        earths.insert(
            0, staircase(SeriesRole.SMOOTH, _("smooth"), smooth.rho_ohmm, smooth.depth_m, x)
        )
    return replace(layers, series=(*earths, *lines, *readings))


def chargeability_plot(
    used: Sequence[ReducedReading], model: VesInterpretation | None
) -> Plot | None:
    """The apparent chargeability, its fit, and that of the layers against depth."""
    points = [(reading.spacing.ab2_m, reading.values.chargeability_mvv) for reading in used]
    measured = sorted((ab2_m, value) for ab2_m, value in points if value is not None)
    if not measured:
        return None
    series = [Series(SeriesRole.READINGS, _("readings"), *zip(*measured, strict=True))]
    x = log_axis(_("{name} and depth, m", name=used[0].spacing.array.spacing_name), series[0].x)
    shown = [0, *series[0].y]
    if model and model.chargeability:
        layers, fitted = model.chargeability
        curve = dict(sorted(zip((ab2_m for ab2_m, _value in points), fitted, strict=True)))
        series[:0] = [
            staircase(SeriesRole.MODEL, _("layers"), layers, model.earth.depth_m, x),
            Series(SeriesRole.FIT, _("fit"), tuple(curve), tuple(curve.values())),
        ]
        shown.append(min(max(layers), SHOWN_REACH * max(shown)))
    y = linear_axis(_("Chargeability, mV/V"), shown, margin=0.05)
    return Plot(x, y, tuple(series), name="chargeability")


def line_plot(names: Sequence[str], curves: Sequence[StitchedCurve]) -> Plot:
    """The stitched curves of several soundings, over one another."""
    series = tuple(
        Series(SeriesRole.COMPARED, name, curve.ab2_m, curve.rhoa_ohmm)
        for name, curve in zip(names, curves, strict=True)
    )
    name = curves[0].spacings[0].array.spacing_name
    x = log_axis(_("{name}, m", name=name), [x for curve in series for x in curve.x])
    return Plot(x, _resistivity_axis([y for curve in series for y in curve.y]), series)


def _reading_series(
    reduced: Sequence[ReducedReading], judged: Sequence[JudgedReading]
) -> Iterator[Series]:
    """A series per MN, and one of the readings in force that aren't used."""
    segments: dict[tuple[int, float], list[ReducedReading]] = {}
    rejected = []
    for reading, verdict in zip(reduced, judged, strict=True):
        if verdict.used:
            segments.setdefault(segment_key(reading.spacing), []).append(reading)
        elif verdict.in_force and reading.positive_ohmm:
            rejected.append(reading)
    if len(segments) > 3 and all(len(members) == 1 for members in segments.values()):
        segments = {(0, 0): [reading for members in segments.values() for reading in members]}
    for (_number, mn2_m), members in sorted(segments.items()):
        label = _("{name} {length:g} m", name="MN/2", length=mn2_m) if mn2_m else _("readings")
        yield _points(SeriesRole.READINGS, label, members)
    if rejected:
        yield _points(SeriesRole.REJECTED, _("not used"), rejected)


def _points(role: SeriesRole, label: str, members: Sequence[ReducedReading]) -> Series:
    x = tuple(reading.spacing.ab2_m for reading in members)
    return Series(role, label, x, tuple(reading.positive_ohmm or math.nan for reading in members))


def _resistivity_axis(rho_ohmm: Sequence[float]) -> Axis:
    return log_axis(_("Resistivity, ohm m"), rho_ohmm)
