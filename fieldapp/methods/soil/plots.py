"""A point's profile by horizon, and the plots side by side."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Series, SeriesRole, linear_axis
from fieldapp.core.records import Json
from fieldapp.methods.interface import Picture
from fieldapp.methods.soil.reduction import Reduction
from fieldapp.methods.soil.setup import plot_of
from fieldapp.methods.soil.summary import (
    Measure,
    horizon_statistics,
    measure_label,
    measure_of,
    plot_name,
    statistics_table,
)
from fieldapp.methods.soil.values import CENTIMETRE_M, Position

_MARGIN = 0.12
_Spot = tuple[float, float]


def profile_plot(point: Reduction) -> Plot | None:
    """Against depth. If a sample has none, they stand in their order."""
    samples = list(point.samples.values())
    planned = [Position.checked(step.position) for step in point.station.plan]
    depths_m = [one.depth_m for one in (*planned, *(s.position for s in samples)) if not one.is_air]
    has_depths = all(one.position.depth_m is not None for one in samples)
    levels = [
        (one.position.depth_m or 0.0) / CENTIMETRE_M if has_depths else number
        for number, one in enumerate(samples, 1)
    ]
    measure = measure_of(horizon_statistics([point]))
    unit = measure.unit
    low = [measure.of_sample(one) for one in samples]
    high = [one.high_si for one in samples]
    series = [
        _series(label, [(x / unit, y) for x, y in zip(own, levels, strict=True) if x is not None])
        for label, own in ((_("low frequency"), low), (_("high frequency"), high))
        if any(value is not None for value in own)
    ]
    if not series:
        return None
    marks = tuple(
        PlotLabel(value / unit, level, one.position.horizon or one.position.sample)
        for one, value, level in zip(samples, low, levels, strict=True)
        if value is not None and (one.position.horizon or one.position.sample)
    )
    # It spans the plan too, so that it stays still while the profile grows.
    if has_depths:
        y = _downwards(_("Depth, cm"), [(one or 0.0) / CENTIMETRE_M for one in depths_m])
    else:
        y = replace(_downwards(_("Sample"), levels), counts=True)
    return Plot(
        _from_zero(measure, [x for one in series for x in one.x]), y, tuple(series), marks=marks
    )


def plots_picture(points: Sequence[Reduction]) -> Picture:
    """Each horizon's mean and deviation, plot by plot."""
    by_plot: dict[tuple[str, str], list[Reduction]] = {}
    for point in points:
        by_plot.setdefault(plot_of(point.station), []).append(point)
    plots = [rows for own in by_plot.values() if (rows := horizon_statistics(own))]
    rows = [row for own in plots for row in own]
    measure = measure_of(rows)
    unit = measure.unit
    spots: dict[str, list[tuple[float, float, float]]] = {}
    for number, own in enumerate(plots, 1):
        means = ((row, measure.statistic(row, "mean")) for row in own[:-1] or own)
        drawn = [(row, mean) for row, mean in means if mean is not None]
        for place, (row, mean) in enumerate(drawn):
            x = number + 0.5 * ((place + 0.5) / len(drawn) - 0.5)
            spot = x, mean / unit, (measure.statistic(row, "deviation") or 0.0) / unit
            spots.setdefault(row.horizon or _("all"), []).append(spot)
    if not spots:
        raise UserError(_("No sample has a reading that can be used."))
    series = tuple(
        Series(SeriesRole.READINGS, name, *zip(*own, strict=True)) for name, own in spots.items()
    )
    y = _from_zero(measure, [mean + error for own in spots.values() for _x, mean, error in own])
    names = tuple(PlotLabel(n, y.at(0.93), plot_name(own[0])) for n, own in enumerate(plots, 1))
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
