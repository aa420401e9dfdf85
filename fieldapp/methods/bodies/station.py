"""A profile that is reduced by its method, and then explained by bodies."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Series, SeriesRole, Table, linear_axis
from fieldapp.core.records import Json, Place
from fieldapp.core.verdict import Flag
from fieldapp.methods.assessment import ControlValue, HasFindings, HasModel
from fieldapp.methods.bodies.explanation import Explanation
from fieldapp.methods.bodies.profile import AnomalyProfile, ProfilePoints, profile_of
from fieldapp.methods.fit_options import FitOptions, with_saved_model
from fieldapp.methods.walk.plots import profile_plot, reading_series
from fieldapp.physics.arrays import Floats

_MARGIN = 0.05
# A bottom is poorly known, and one that is far down would squeeze the tops into a line.
_DEPTH_IN_TOPS, _DEPTH_ROOM = 6.0, 1.15


class ProfileStation(HasModel, HasFindings):
    """The assessment of a station that is a whole profile.

    A subclass sets `station`, `judged` and `values`, and then calls `_flag_and_fit`.
    """

    values: Sequence[float | None]
    """Each reading's reduced value."""
    explanation: Explanation | None = None
    profile: AnomalyProfile | None = None

    @property
    @abstractmethod
    def label(self) -> str:
        """The name of the reduced values, with their unit."""

    @abstractmethod
    def explain(self, profile: AnomalyProfile, fit: FitOptions) -> Explanation:
        """Fit the method's bodies to the profile."""

    def fit_fields(self) -> dict[str, Any]:
        """The fields of `BodyFit` for the station's result. There are none without a fit."""
        return self.explanation.result.given_fields() if self.explanation else {}

    def place_fields(self, index: int) -> dict[str, Any]:
        """Where a reading was taken, under the names that a table of points is read by."""
        place = self.station.readings[index].origin.place
        names = {"x_m": "easting_m", "y_m": "northing_m"}
        return (
            {names.get(key, key): value for key, value in place.as_json().items()} if place else {}
        )

    def _flag_and_fit(self, flags: Sequence[Flag], fit: FitOptions | None) -> None:
        """Set the station's flags, and fit bodies if that is asked for and there is time."""
        self.flags = tuple(flags)
        self.is_deferred = fit is not None and fit.fits and fit.is_hurried
        if fit is not None and fit.fits and not fit.is_hurried:
            self.profile = profile_of(self.points, self.station.setup, fit.choices)
            self.explanation = self.explain(self.profile, with_saved_model(self.station, fit))
            self.flags += (*self.profile.flags, *self.explanation.flags)

    @cached_property
    def points(self) -> ProfilePoints:
        used = [
            (judged.reading, value)
            for judged, value in zip(self.judged, self.values, strict=True)
            if judged.used and value is not None
        ]
        return ProfilePoints(
            np.array([reading.position.get("x_m") for reading, _value in used], dtype=float),
            np.array([value for _reading, value in used], dtype=float),
            [reading.origin.place or Place() for reading, _value in used],
        )

    def control_value(self, index: int) -> ControlValue | None:
        """A potential field's zero is arbitrary, so a difference is a share of its range."""
        position, value = self.station.readings[index].position, self.values[index]
        if value is None or not len(self.points.values):
            return None
        place = position.get("x_m", position.get("point"))
        return ControlValue(place, value, float(np.ptp(self.points.values)))

    def summary(self) -> str:
        return self.explanation.summary if self.explanation else ""

    def model_table(self) -> Table | None:
        return self.explanation.table if self.explanation else None

    def model_to_save(self) -> dict[str, Any] | None:
        model = self.explanation.model if self.explanation else None
        return None if model is None else dict(model)

    def further_tables(self) -> Sequence[Table]:
        return self.explanation.further_tables if self.explanation else ()

    def findings(self) -> Mapping[str, Sequence[Json]]:
        bodies = self.explanation.bodies if self.explanation else ()
        return {"bodies": [{"body": n, **body.to_dict()} for n, body in enumerate(bodies, 1)]}

    def curve(self) -> Plot | None:
        """The growing curve of the walk."""
        return profile_plot([self], reading_series(self, self.values, _("readings")), self.label)

    def plot(self) -> Plot | None:
        explanation = self.explanation
        if explanation is None or not explanation.curves:
            return self.curve()
        curves = tuple(explanation.curves)
        x = linear_axis(_("Distance, m"), [x_m for curve in curves for x_m in curve.x], _MARGIN / 2)
        label = explanation.curve_label or self.label
        above = Plot(
            x, linear_axis(label, [y for curve in curves for y in curve.y], _MARGIN), curves
        )
        return _section(explanation, above) if explanation.outlines else above

    def further_plots(self) -> Sequence[Plot]:
        if self.explanation is None or not self.explanation.curves:
            return ()
        curve = self.curve()
        readings = [replace(curve, name="readings")] if curve else []
        return [*readings, *self.explanation.further_plots]


def _section(explanation: Explanation, above: Plot) -> Plot:
    outlines = explanation.outlines
    tops_m, bottoms_m = (
        [float(end(outline.corners_m[:, 1])) for outline in outlines] for end in (np.min, np.max)
    )
    # A body wider than it is deep, such as a basin, is shown to its bottom.
    widest_m = max(float(np.ptp(outline.corners_m[:, 0])) for outline in outlines)
    depth_m = min(_DEPTH_ROOM * max(bottoms_m), max(_DEPTH_IN_TOPS * max(*tops_m, 1.0), widest_m))
    low, high = (above.x.low, 0.0), (above.x.high, depth_m)
    series = tuple(
        Series(
            SeriesRole.OPPOSITE if outline.is_opposite else SeriesRole.BODY,
            outline.label,
            tuple(x_m),
            tuple(z_m),
        )
        for outline in outlines
        for x_m, z_m in [_within(outline.corners_m, low, high).T.tolist()]
        if x_m
    )
    marks = tuple(
        PlotLabel(body.x_m, 0.0, str(number))
        for number, body in enumerate(explanation.bodies, 1)
        if above.x.low <= body.x_m <= above.x.high
    )
    depth = Axis(_("Depth, m"), 0.0, depth_m, down=True)
    return Plot(above.x, depth, series, marks=marks, above=above)


def _within(corners_m: Floats, low: tuple[float, float], high: tuple[float, float]) -> Floats:
    """The part of a polygon inside a box, cut by one side after another."""
    corners = list(corners_m)
    for axis, sign, limit in ((0, -1, low[0]), (0, 1, high[0]), (1, 1, high[1])):
        kept = []
        for start, end in zip(corners, [*corners[1:], *corners[:1]], strict=True):
            start_out, end_out = (sign * (corner[axis] - limit) for corner in (start, end))
            if start_out <= 0:
                kept.append(start)
            if start_out * end_out < 0:
                kept.append(start + (end - start) * start_out / (start_out - end_out))
        corners = kept
    return np.array(corners).reshape(-1, 2)
