"""The growing curve of a profile."""

from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, Series, SeriesRole, linear_axis, log_axis
from fieldapp.methods.assessment import Assessment
from fieldapp.physics.arrays import Floats

_MARGIN = 0.03
# A rejected reading further off than this share of the curve's range would flatten the curve.
_REJECTED_REACH = 1.0


def series_of(role: SeriesRole, label: str, x: Floats, y: Floats) -> Series:
    return Series(role, label, tuple(x.tolist()), tuple(y.tolist()))


def reading_series(
    assessment: Assessment, values: Sequence[float | None], label: str
) -> list[Series]:
    """The readings along the profile, as series to plot.

    `values` has one for each reading. Those in force that aren't used stand apart.
    """
    kinds: dict[SeriesRole, list[tuple[float, float]]] = {
        SeriesRole.WALKED: [],
        SeriesRole.REJECTED: [],
    }
    for judged, value in zip(assessment.judged, values, strict=True):
        if value is not None and judged.in_force and "x_m" in judged.reading.position:
            role = SeriesRole.WALKED if judged.used else SeriesRole.REJECTED
            kinds[role].append((judged.reading.position["x_m"], value))
    return [
        Series(
            role,
            label if role is SeriesRole.WALKED else _("not used"),
            *zip(*sorted(points), strict=True),
        )
        for role, points in kinds.items()
        if points
    ]


def distance_axis(assessments: Sequence[Assessment]) -> Axis:
    """The axis along the profile.

    It spans the plan too, so that it stays still while the curve grows.
    """
    stations = [assessment.station for assessment in assessments]
    placed = [step.position for station in stations for step in station.plan]
    placed += [reading.position for station in stations for reading in station.readings]
    return linear_axis(
        _("Distance, m"),
        [position["x_m"] for position in placed if position.get("x_m") is not None] or [0.0],
        _MARGIN,
    )


def profile_plot(
    assessments: Sequence[Assessment], series: Sequence[Series], label: str, log: bool = False
) -> Plot | None:
    """A plot of series against distance, or None if they are empty."""
    if not (values := [y for curve in series for y in curve.y]):
        return None
    good = [y for curve in series if curve.role is not SeriesRole.REJECTED for y in curve.y]
    if not log and good and (reach := _REJECTED_REACH * (max(good) - min(good))):
        low, high = min(good) - reach, max(good) + reach
        values = [y for y in values if low <= y <= high]
    y = log_axis(label, values, least=3) if log else linear_axis(label, values, 2 * _MARGIN)
    return Plot(distance_axis(assessments), y, tuple(series))
