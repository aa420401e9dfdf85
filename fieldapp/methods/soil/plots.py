"""A point's profile by horizon, and the plots side by side."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Series, SeriesRole, linear_axis
from fieldapp.core.records import Json
from fieldapp.methods.interface import Picture
from fieldapp.methods.soil.plot_statistics import (
    Measure,
    horizon_statistics,
    measure_label,
    measure_of,
    plot_name,
    statistics_table,
)
from fieldapp.methods.soil.reduction import SoilReduction
from fieldapp.methods.soil.setup import plot_of
from fieldapp.methods.soil.values import CENTIMETRE_M, SoilPosition

_MARGIN = 0.12
_Spot = tuple[float, float]


def profile_plot(point: SoilReduction) -> Plot | None:
    """A point's susceptibility against depth. If a sample has no depth, all go by their order."""
    samples = list(point.samples.values())
    planned = [SoilPosition.checked(step.position) for step in point.station.plan]
    depths_m = [
        position.depth_m
        for position in (*planned, *(s.position for s in samples))
        if not position.is_air
    ]
    has_depths = all(sample.position.depth_m is not None for sample in samples)
    levels = [
        (sample.position.depth_m or 0.0) / CENTIMETRE_M if has_depths else number
        for number, sample in enumerate(samples, 1)
    ]
    measure = measure_of(horizon_statistics([point]))
    unit = measure.unit
    low = [measure.sample_flags(sample) for sample in samples]
    high = [sample.high_si for sample in samples]
    series = [
        _series(
            label, [(x / unit, y) for x, y in zip(plot_rows, levels, strict=True) if x is not None]
        )
        for label, plot_rows in ((_("low frequency"), low), (_("high frequency"), high))
        if any(value is not None for value in plot_rows)
    ]
    if not series:
        return None
    marks = tuple(
        PlotLabel(value / unit, level, sample.position.horizon or sample.position.sample)
        for sample, value, level in zip(samples, low, levels, strict=True)
        if value is not None and (sample.position.horizon or sample.position.sample)
    )
    # It spans the plan too, so that it stays still while the profile grows.
    if has_depths:
        y = _downwards(_("Depth, cm"), [(depth_m or 0.0) / CENTIMETRE_M for depth_m in depths_m])
    else:
        y = replace(_downwards(_("Sample"), levels), counts=True)
    return Plot(
        _from_zero(measure, [x for curve in series for x in curve.x]), y, tuple(series), marks=marks
    )


def plots_picture(points: Sequence[SoilReduction]) -> Picture:
    """Each horizon's mean and deviation, plot by plot."""
    by_plot: dict[tuple[str, str], list[SoilReduction]] = {}
    for point in points:
        by_plot.setdefault(plot_of(point.station), []).append(point)
    plots = [rows for plot_points in by_plot.values() if (rows := horizon_statistics(plot_points))]
    rows = [row for plot_rows in plots for row in plot_rows]
    measure = measure_of(rows)
    unit = measure.unit
    spots: dict[str, list[tuple[float, float, float]]] = {}
    for number, plot_rows in enumerate(plots, 1):
        means = ((row, measure.statistic(row, "mean")) for row in plot_rows[:-1] or plot_rows)
        drawn = [(row, mean) for row, mean in means if mean is not None]
        for place, (row, mean) in enumerate(drawn):
            x = number + 0.5 * ((place + 0.5) / len(drawn) - 0.5)
            spot = x, mean / unit, (measure.statistic(row, "deviation") or 0.0) / unit
            spots.setdefault(row.horizon or _("all"), []).append(spot)
    if not spots:
        raise UserError(_("No sample has a reading that can be used."))
    series = tuple(
        Series(SeriesRole.READINGS, name, *zip(*horizon_spots, strict=True))
        for name, horizon_spots in spots.items()
    )
    y = _from_zero(
        measure,
        [mean + error for horizon_spots in spots.values() for _x, mean, error in horizon_spots],
    )
    names = tuple(
        PlotLabel(n, y.at(0.93), plot_name(plot_rows[0])) for n, plot_rows in enumerate(plots, 1)
    )
    plot = Plot(Axis(_("Plot"), 0.5, len(plots) + 0.5, counts=True), y, series, marks=names)
    note = _("{quantity}: the mean and standard deviation of the samples.", quantity=y.label)
    report: Json = {"statistics": [row.to_dict() for row in rows]}
    return Picture(_("Statistics per plot"), plot, statistics_table(rows), (note,), report)


def _series(label: str, spots: Sequence[_Spot]) -> Series:
    x, y = zip(*sorted(spots, key=lambda spot: spot[1]), strict=True)
    return Series(SeriesRole.COMPARED, label, x, y)


def _from_zero(measure: Measure, values: Sequence[float]) -> Axis:
    axis = linear_axis(measure_label(measure), [0.0, *values], _MARGIN)
    return replace(axis, low=0.0) if min(values) >= 0 else axis


def _downwards(label: str, levels: Sequence[float]) -> Axis:
    return Axis(label, 0.0, (1 + _MARGIN) * max(levels) or 1.0, down=True)
