"""The sections and maps of a method whose stations are `ProfileStation`s."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, PlotLabel, Series, SeriesRole, Table
from fieldapp.core.records import Place
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.bodies.profile import line_settings
from fieldapp.methods.bodies.station import ProfileStation
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.fit_options import MODEL_OPTIONS
from fieldapp.methods.gridding import interpolate_map
from fieldapp.methods.interface import DrawsMaps, DrawsSections, FitsBodies, Picture, PictureOptions
from fieldapp.methods.places import east_north_m
from fieldapp.methods.walk.plots import profile_plot, series_of


class ProfileMethod(FitsBodies, DrawsSections, DrawsMaps):
    """A method whose station is a profile, which buried bodies explain."""

    has_pickets = True
    fit_options = (*MODEL_OPTIONS, "bodies")
    sections, maps = ("bodies", "profile"), ("field",)

    def fit_settings(self) -> Sequence[Setting]:
        return line_settings()

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        """`bodies` is of the line's latest station that has a model, and `profile` of them all."""
        stations = _with_points(line)
        explained = [
            station for station in stations if station.explanation and station.explanation.curves
        ]
        if kind == "bodies" and explained:
            title, plot = (
                _("Bodies under {name}", name=explained[-1].station.name),
                explained[-1].plot(),
            )
        else:
            curves = [curve for station in stations if (curve := _curve(station)).x]
            title, plot = stations[0].label, profile_plot(stations, curves, stations[0].label)
        if plot is None:
            raise UserError(_("These points lie on no profile."))
        report = {
            "stations": [
                {"name": station.station.name, **station.station_result().method_values()}
                for station in stations
            ]
        }
        return Picture(title, plot, _table(stations), (), report)

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        profiles = _with_points(stations)
        places = [place for station in profiles for place in station.points.places]
        map_m, values = (
            east_north_m(places),
            np.concatenate([station.points.values for station in profiles]),
        )
        if not (placed := np.isfinite(map_m).all(axis=1)).any():
            raise UserError(_("A map needs points with coordinates."))
        plot = interpolate_map(
            map_m[placed], values[placed].tolist(), [""] * placed.sum(), profiles[0].label, False
        )
        plot = replace(
            plot, marks=(), series=(series_of(SeriesRole.DOTS, _("points"), *map_m[placed].T),)
        )
        for station in profiles:
            plot = _with_line(plot, station, places)
        report = {"points": int(placed.sum())}
        return Picture(self.title(), plot, _table(profiles), (), report)


def _with_points(assessments: Sequence[Assessment]) -> list[ProfileStation]:
    profiles = [
        station
        for station in assessments
        if isinstance(station, ProfileStation) and len(station.points.values)
    ]
    if not profiles:
        raise UserError(_("There is no usable reading yet."))
    return profiles


def _curve(station: ProfileStation) -> Series:
    points = station.points
    order = np.argsort(points.x_m)[: np.isfinite(points.x_m).sum()]
    return series_of(
        SeriesRole.COMPARED, station.station.name, points.x_m[order], points.values[order]
    )


def _with_line(plot: Plot, station: ProfileStation, places: Sequence[Place]) -> Plot:
    """The line that a station's points were taken along, with its bodies' numbers."""
    if station.profile is None or station.profile.ends_m is None or station.explanation is None:
        return plot
    # Degrees are projected about a set's first place, which differs between a station and a map.
    station_places = station.points.places
    shift_m = np.nanmedian(
        east_north_m([*places, *station_places])[len(places) :] - east_north_m(station_places),
        axis=0,
    )
    start_m, end_m = station.profile.ends_m + np.nan_to_num(shift_m)
    length_m = np.hypot(*(end_m - start_m))
    marks = [
        PlotLabel(east_m, north_m, str(number))
        for number, body in enumerate(station.explanation.bodies, 1)
        if 0 <= body.x_m <= length_m
        for east_m, north_m in [(start_m + (end_m - start_m) * body.x_m / length_m).tolist()]
    ]
    line = series_of(SeriesRole.GROUND, _("the profile"), *np.array([start_m, end_m]).T)
    return replace(plot, series=(*plot.series, line), marks=(*plot.marks, *marks))


def _table(stations: Sequence[ProfileStation]) -> Table:
    rows = tuple(
        (
            station.station.name,
            str(len(station.points.values)),
            rounded(float(np.ptp(station.points.values))),
            station.summary(),
        )
        for station in stations
    )
    return Table((_("Station"), _("Points"), _("Range"), _("Model")), rows)
