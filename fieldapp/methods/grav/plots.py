"""The table and the plots of an adjusted network."""

from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, PlotLabel, Series, SeriesRole, Table, linear_axis
from fieldapp.methods.grav.adjustment import GravityNetwork
from fieldapp.methods.grav.results import CorrectionResult, GravityPoint
from fieldapp.physics.arrays import Floats

_MARGIN = 0.08
# More names than this would run into each other.
_MOST_NAMES = 40


def cell(value_mgal: float | None) -> str:
    return "-" if value_mgal is None else f"{round(value_mgal, 3) + 0.0:.3f}"


def corrections_table(corrections: Sequence[CorrectionResult]) -> Table:
    labels = {"height": _("Free air and slab"), "latitude": _("Latitude"), "terrain": _("Terrain")}
    rows = tuple(
        (
            labels[correction.name],
            _("yes") if correction.applied else _("no: {reason}", reason=correction.reason),
        )
        for correction in corrections
    )
    return Table((_("Correction"), _("Applied")), rows)


def points_table(points: Sequence[GravityPoint]) -> Table:
    optional = {
        _("Free air"): [point.free_air_mgal for point in points],
        _("Bouguer"): [point.bouguer_mgal for point in points],
        _("Latitude"): [point.latitude_correction_mgal for point in points],
        _("Terrain"): [point.terrain_correction_mgal for point in points],
    }
    shown = {title: values for title, values in optional.items() if set(values) != {None}}
    if shown.keys() & {_("Latitude"), _("Terrain")}:
        shown[_("Anomaly")] = [point.anomaly_mgal for point in points]
    rows = [
        (
            point.point,
            cell(point.relative_mgal),
            cell(point.error_mgal),
            str(point.visits),
            *(cell(values[index]) for values in shown.values()),
        )
        for index, point in enumerate(points)
    ]
    legend = _("Relative to point {name}.", name=points[0].point)
    return Table((_("Point"), _("mGal"), "+/-", _("Visits"), *shown), tuple(rows), legend)


def points_plot(points: Sequence[GravityPoint]) -> Plot | None:
    """For a network whose points have no pickets."""
    if not points:
        return None
    order = tuple(float(number) for number in range(1, len(points) + 1))
    values, errors = zip(
        *((point.relative_mgal, point.error_mgal) for point in points), strict=True
    )
    reach = [point.relative_mgal + sign * point.error_mgal for point in points for sign in (-1, 1)]
    marks = map(PlotLabel, order, values, (point.point for point in points))
    return Plot(
        linear_axis(_("Points, in the order visited"), order, _MARGIN),
        linear_axis(_("Gravity, mGal"), reach, _MARGIN),
        (Series(SeriesRole.READINGS, _("adjusted"), order, values, errors),),
        marks=tuple(marks) if len(points) <= _MOST_NAMES else (),
    )


def tied_residuals_mgal(network: GravityNetwork) -> Floats | None:
    """Of the visits to repeated points, unless the drift alone could absorb them."""
    return (
        network.adjusted.residual_mgal[network.observed.is_tied]
        if network.adjusted.redundancy
        else None
    )


def drift_plot(network: GravityNetwork) -> Plot | None:
    """The meter's drift against time, or None if none was found."""
    if not network.adjusted.drift_mgal_h:
        return None
    tied, hours, zero = network.observed.is_tied, network.observed.hours, network.adjusted.zero_mgal
    seen = (zero + network.adjusted.residual_mgal)[tied].tolist()
    return Plot(
        linear_axis(_("Hours from the first reading"), hours.tolist(), _MARGIN / 2),
        linear_axis(_("Drift, mGal"), [*seen, *zero.tolist()], _MARGIN),
        (
            Series(
                SeriesRole.READINGS, _("repeated points"), tuple(hours[tied].tolist()), tuple(seen)
            ),
            Series(SeriesRole.FIT, _("drift removed"), tuple(hours.tolist()), tuple(zero.tolist())),
        ),
        name="drift",
    )
