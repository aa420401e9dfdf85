"""A sounding's tables and plots, as data."""

import math
from collections.abc import Iterator, Sequence

from fieldapp.core.i18n import _, ngettext
from fieldapp.core.plot import Axis, Plot, Role, Series, Table
from fieldapp.core.text import rounded
from fieldapp.methods.interface import Judged
from fieldapp.methods.ves.layers import LayeredFit
from fieldapp.methods.ves.observations import segment_key
from fieldapp.methods.ves.spacing import Array
from fieldapp.methods.ves.stitching import Curve
from fieldapp.methods.ves.values import Reduced
from fieldapp.physics.dc import Earth, apparent_resistivity_ohmm

# Room around the data on a log axis, as a factor.
_MARGIN = 1.3
# Layers widen the resistivity axis by at most this factor, or one that isn't resolved would
# flatten the curve.
_LAYER_REACH = 4.0


def summary(fit: LayeredFit) -> str:
    layers = ngettext("{count} layer", "{count} layers", fit.layers)
    misfit = _("misfit {percent:.1f} %", percent=fit.misfit_pct)
    return "  ".join(filter(None, (fit.curve_type, layers, misfit)))


def readings_table(array: Array, reduced: Sequence[Reduced]) -> Table:
    """Columns that no reading fills are left out."""
    columns: dict[str, list[float | None]] = {
        _("U mV"): [_milli(one.values.voltage_v) for one in reduced],
        _("I mA"): [_milli(one.values.current_a) for one in reduced],
        _("U/I ohm"): [None if one.values.current_a else one.resistance_ohm for one in reduced],
        _("rho"): [one.rhoa_ohmm for one in reduced],
        _("mV/V"): [one.values.chargeability_mvv for one in reduced],
        _("SP mV"): [_milli(one.values.sp_v) for one in reduced],
    }
    shown = {
        title: cells
        for title, cells in columns.items()
        if any(cell is not None for cell in cells) or title == _("rho")
    }
    rows = tuple(
        (
            f"{one.spacing.ab2_m:g}",
            f"{one.spacing.half_mn_m:.4g}" if one.spacing.half_mn_m else "-",
            *(rounded(cells[row]) for cells in shown.values()),
        )
        for row, one in enumerate(reduced)
    )
    return Table((array.spacing_name, "MN/2", *shown), rows)


def _milli(value: float | None) -> float | None:
    return None if value is None else value * 1e3


def layers_table(fit: LayeredFit, unresolved: Sequence[str], misfit_all_pct: float) -> Table:
    """A value that the data don't settle is marked with a question mark."""
    earth = fit.earth

    def cell(name: str, value: float) -> str:
        return rounded(value) + ("?" if name in unresolved else "")

    rows = []
    for index, rho_ohmm in enumerate(earth.rho_ohmm):
        number, below = index + 1, ("", "")
        if index < len(earth.thickness_m):
            below = cell(f"h{number}", earth.thickness_m[index]), rounded(earth.depth_m[index])
        rows.append((str(number), cell(f"rho{number}", rho_ohmm), *below))
    legend = _("Misfit to all readings, unstitched: {percent:.1f} %.", percent=misfit_all_pct)
    if unresolved:
        legend += " " + _("? marks a value that the data don't settle.")
    return Table((_("Layer"), _("rho, ohm m"), _("h, m"), _("Depth, m")), tuple(rows), legend)


def sounding_plot(
    reduced: Sequence[Reduced], judged: Sequence[Judged], curve: Curve, fit: LayeredFit | None
) -> Plot | None:
    """Readings by MN, the stitched curve, the fitted one, and the layers against depth."""
    readings = list(_reading_series(reduced, judged))
    if not readings:
        return None
    ab2_m = [x for series in readings for x in series.x]
    rho_ohmm = [y for series in readings for y in series.y] + list(curve.rhoa_ohmm)
    name = reduced[0].spacing.array.spacing_name
    lines = [Series(Role.CURVE, _("stitched"), curve.ab2_m, curve.rhoa_ohmm)]
    if fit is None:
        x, y = _log_axis(_("{name}, m", name=name), ab2_m), _resistivity_axis(rho_ohmm)
        return Plot(x, y, (*lines, *readings))

    low, high = min(rho_ohmm) / _LAYER_REACH, max(rho_ohmm) * _LAYER_REACH
    shallowest = [max(depth, min(ab2_m) / 5) for depth in fit.earth.depth_m[:1]]
    x = _log_axis(_("{name} and depth, m", name=name), ab2_m + shallowest)
    y = _resistivity_axis(rho_ohmm + [min(max(rho, low), high) for rho in fit.earth.rho_ohmm])
    fitted = apparent_resistivity_ohmm(fit.earth, [one.electrodes for one in curve.spacings])
    lines.append(Series(Role.FIT, _("fit"), curve.ab2_m, tuple(abs(fitted).tolist())))
    return Plot(x, y, (_layer_series(fit.earth, x), *lines, *readings))


def line_plot(names: Sequence[str], curves: Sequence[Curve]) -> Plot | None:
    """The stitched curves of several soundings, over one another."""
    series = tuple(
        Series(Role.COMPARED, name, curve.ab2_m, curve.rhoa_ohmm)
        for name, curve in zip(names, curves, strict=True)
        if curve.spacings
    )
    if not series:
        return None
    name = next(spacing for curve in curves for spacing in curve.spacings).array.spacing_name
    x = _log_axis(_("{name}, m", name=name), [x for one in series for x in one.x])
    return Plot(x, _resistivity_axis([y for one in series for y in one.y]), series)


def _reading_series(reduced: Sequence[Reduced], judged: Sequence[Judged]) -> Iterator[Series]:
    """A series per MN, and one of the readings in force that aren't used."""
    segments: dict[tuple[int, float], list[Reduced]] = {}
    rejected = []
    for one, verdict in zip(reduced, judged, strict=True):
        if verdict.used:
            segments.setdefault(segment_key(one.spacing), []).append(one)
        elif verdict.in_force and one.positive_ohmm:
            rejected.append(one)
    if len(segments) > 3 and all(len(members) == 1 for members in segments.values()):
        segments = {(0, 0): [one for members in segments.values() for one in members]}
    for (_number, mn2_m), members in sorted(segments.items()):
        label = _("{name} {length:g} m", name="MN/2", length=mn2_m) if mn2_m else _("readings")
        yield _points(Role.READINGS, label, members)
    if rejected:
        yield _points(Role.REJECTED, _("not used"), rejected)


def _points(role: Role, label: str, members: Sequence[Reduced]) -> Series:
    x = tuple(one.spacing.ab2_m for one in members)
    return Series(role, label, x, tuple(one.positive_ohmm or math.nan for one in members))


def _layer_series(earth: Earth, axis: Axis) -> Series:
    """A staircase. Boundaries beyond the axis stay at its ends, so the layers keep their order."""
    edges = [axis.low, *(min(max(d, axis.low), axis.high) for d in earth.depth_m), axis.high]
    x = tuple(edge for layer in range(len(earth.rho_ohmm)) for edge in edges[layer : layer + 2])
    y = tuple(value for rho in earth.rho_ohmm for value in (rho, rho))
    return Series(Role.MODEL, _("layers"), x, y)


def _resistivity_axis(rho_ohmm: Sequence[float]) -> Axis:
    return _log_axis(_("Resistivity, ohm m"), rho_ohmm)


def _log_axis(label: str, values: Sequence[float]) -> Axis:
    """At least a decade long, so that the noise on a flat curve doesn't look like a feature."""
    low, high = min(values) / _MARGIN, max(values) * _MARGIN
    stretch = max(1.0, math.sqrt(10 * low / high))
    return Axis(label, low / stretch, high * stretch, log=True)
