"""One day's network, or one profile, judged and interpreted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import HasReducedTables, reading_fields, station_fields
from fieldapp.methods.bodies.explanation import Explanation
from fieldapp.methods.bodies.profile import AnomalyProfile, ProfilePoints
from fieldapp.methods.bodies.station import ProfileStation
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.grav import plots
from fieldapp.methods.grav.checks import mgal_text
from fieldapp.methods.grav.corrections import topographic_errors_mgal
from fieldapp.methods.grav.reduction import GravityReduction
from fieldapp.methods.grav.results import GravityReading, GravityReadingOnMap, GravityResult
from fieldapp.methods.grav.setup import chosen_corrections, chosen_setup
from fieldapp.methods.gravmag.interpretation import explain_gravity
from fieldapp.methods.walk.fieldwork import picket_text
from fieldapp.physics.arrays import Floats
from fieldapp.physics.scatter import rms


class GravityStation(ProfileStation, HasReducedTables):
    """The assessment of a gravity network or profile."""

    result_key = "corrected_mgal"

    def __init__(self, station: Station, fit: FitOptions | None) -> None:
        self.station = station
        choices = fit.choices if fit else {}
        self._setup = chosen_setup(station.setup, choices)
        self._reduced = GravityReduction(station, self._setup, chosen_corrections(choices))
        self.judged = self._reduced.judged
        self.values = [
            self._reduced.anomaly_mgal(occupation) for occupation in self._reduced.occupations
        ]
        self._flag_and_fit(list(self._reduced.station_flags()), fit)

    @property
    def label(self) -> str:
        return _("Bouguer anomaly, mGal") if self._reduced.has_heights else _("Gravity, mGal")

    @cached_property
    def _readings_by_point(self) -> dict[str, list[int]]:
        """The indices of the readings that are on the profile."""
        by_point: dict[str, list[int]] = {}
        for occupation in self._reduced.occupations:
            if self.judged[occupation.index].used and self.values[occupation.index] is not None:
                by_point.setdefault(occupation.point, []).append(occupation.index)
        return by_point

    @cached_property
    def points(self) -> ProfilePoints:
        """One for each point, however often it was read."""
        by_point = self._readings_by_point
        adjusted = [self._reduced.points[name] for name in by_point]
        if self._reduced.has_heights or self._reduced.is_network:
            values = [point.anomaly_mgal for point in adjusted]
        else:
            means = (
                np.array([self.values[n] for n in indices]).mean() for indices in by_point.values()
            )
            values = list(means)
        return ProfilePoints(
            np.array([point.x_m for point in adjusted], dtype=float),
            np.array(values, dtype=float),
            [self._reduced.places[name] for name in by_point],
        )

    def explain(self, profile: AnomalyProfile, fit: FitOptions) -> Explanation:
        explanation = explain_gravity(profile, fit, self._topographic_errors(profile))
        if explanation.bodies and not (self._reduced.has_heights or self._reduced.is_anomaly):
            cause = _("The values are not corrected for height, so a hill would pass for a body.")
            remedy = _("Add the heights, or set heights=applied if the values are an anomaly.")
            flag = Flag("relief_unknown", Verdict.OK, cause, remedy)
            return replace(explanation, flags=(*explanation.flags, flag))
        if len(profile.x_m) or not self._reduced.points:
            return explanation
        summary = _("The points have no positions, so no bodies are fitted")
        return replace(explanation, summary=summary)

    def _topographic_errors(self, profile: AnomalyProfile) -> list[Floats]:
        """A ready anomaly may have been reduced with a wrong density too, so it has them also."""
        heights_m = [self._reduced.elevations_m.get(name) for name in self._readings_by_point]
        ground = np.array([profile.point_x_m, heights_m], dtype=float).T
        ground = ground[np.isfinite(ground).all(axis=1)]
        if 2 * len(ground) <= len(profile.x_m):
            return []
        return topographic_errors_mgal(profile.x_m, ground, self._setup.density_gcm3)

    @property
    def _drift_mgal_h(self) -> float | None:
        network = self._reduced.network
        rates = list(network.adjusted.drift_mgal_h.values()) if network else []
        return float(np.mean(rates)) if rates else None

    def station_result(self) -> GravityResult:
        network = self._reduced.network
        residuals = plots.tied_residuals_mgal(network) if network else None
        return GravityResult(
            **station_fields(self),
            **self.fit_fields(),
            points=list(self._reduced.points.values()),
            drift_mgal_h=self._drift_mgal_h,
            closure_rms_mgal=None if residuals is None else rms(residuals),
            corrections=self._reduced.corrections(),
            density_gcm3=self._setup.density_gcm3,
        )

    def reading_result(self, index: int) -> GravityReading:
        occupation, setup = self._reduced.occupations[index], self._setup
        place = self.place_fields(index)
        result_type = (
            GravityReadingOnMap if place and "elevation_m" not in place else GravityReading
        )
        return result_type(
            **reading_fields(self.judged[index]),
            # The levelled height takes the place of the receiver's.
            **place | occupation.values.model_dump(exclude={"tide_applied"}),
            point=occupation.point,
            tide_applied=occupation.values.tide_applied or setup.tide == "applied",
            added_tide_mgal=occupation.tide_mgal,
            corrected_mgal=self._reduced.corrected_mgal(occupation),
            profile_mgal=self.values[index],
            x_m=occupation.reading.position.get("x_m"),
            site_latitude=setup.latitude,
            site_longitude=setup.longitude,
            heights=setup.heights,
            density_gcm3=setup.density_gcm3,
            closure_mgal=setup.closure_mgal,
        )

    def headline(self, index: int) -> str:
        occupation, value = self._reduced.occupations[index], self.values[index]
        position = occupation.reading.position
        where = _("Point {name}", name=occupation.point) if "point" in position else None
        shown = mgal_text(occupation.values.gravity_mgal if value is None else value)
        return f"{where or picket_text(position['x_m'])}: {shown}"

    def summary(self) -> str:
        if self.explanation and self.explanation.summary:
            return self.explanation.summary
        if (rate := self._drift_mgal_h) is None:
            return ""
        return _("Drift {rate:+.3f} mGal/h", rate=rate)

    def table(self) -> Table:
        rows = tuple(
            (occupation.point, f"{occupation.values.gravity_mgal:.3f}", plots.cell(value))
            for occupation, value in zip(self._reduced.occupations, self.values, strict=True)
        )
        return Table((_("Point"), _("mGal"), _("Reduced")), rows)

    def reduced_tables(self) -> Sequence[Table]:
        return [plots.corrections_table(self._reduced.corrections())]

    def model_table(self) -> Table | None:
        """Where there are no bodies, the points' values are the result."""
        return super().model_table() or self._points_table()

    def further_tables(self) -> Sequence[Table]:
        points = self._points_table() if super().model_table() else None
        return [*super().further_tables(), *([points] if points else []), *self.reduced_tables()]

    def _points_table(self) -> Table | None:
        points = list(self._reduced.points.values())
        is_reduced_here = self._reduced.is_network or self._reduced.has_heights
        return plots.points_table(points) if points and is_reduced_here else None

    def findings(self) -> Mapping[str, Sequence[Json]]:
        firsts = {
            occupation.point: occupation.index for occupation in reversed(self._reduced.occupations)
        }
        points = [
            {"point": name, **self.place_fields(firsts[name]), **point.to_dict()}
            for name, point in self._reduced.points.items()
        ]
        return {"points": points, **super().findings()}

    def curve(self) -> Plot | None:
        return super().curve() or plots.points_plot(list(self._reduced.points.values()))

    def further_plots(self) -> Sequence[Plot]:
        network = self._reduced.network
        drift = plots.drift_plot(network) if network else None
        return [*super().further_plots(), *([drift] if drift else [])]
