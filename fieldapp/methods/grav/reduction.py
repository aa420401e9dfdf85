"""A station's readings, judged and reduced to a value on each point."""

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from fieldapp.core.i18n import _
from fieldapp.core.records import Place, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import judge_readings, must_be_redone
from fieldapp.methods.grav import adjustment, checks, limits
from fieldapp.methods.grav.corrections import Correction, latitude_correction, terrain_correction
from fieldapp.methods.grav.occupations import Occupation, occupations_of
from fieldapp.methods.grav.results import CorrectionResult, GravityPoint
from fieldapp.methods.grav.setup import CorrectionChoices, GravitySetup
from fieldapp.methods.walk.checks import Tolerances, neighbour_flags
from fieldapp.physics.potential.corrections import (
    elevation_correction_mgal,
    free_air_correction_mgal,
)

# More names would not fit the line of a flag.
_MOST_NAMED = 8


class GravityReduction:
    """A station's readings, judged, adjusted for drift and corrected to an anomaly."""

    def __init__(self, station: Station, setup: GravitySetup, choices: CorrectionChoices) -> None:
        self._setup, self._is_under_way = setup, station.is_under_way
        self.occupations = occupations_of(station, setup)
        self._choices = choices
        self._pickets_m = {
            occupation.point: occupation.reading.position["x_m"]
            for occupation in reversed(self.occupations)
            if "x_m" in occupation.reading.position
        }
        self.places = _first_places(self.occupations)
        sites = (station.place, *self.places.values())
        latitudes = (setup.latitude, *(site.latitude for site in sites))
        self._site_latitude = next((known for known in latitudes if known is not None), None)
        self._flags: list[list[Flag]] = [[] for _occupation in self.occupations]
        self._add(checks.meter_flags(self.occupations))
        self._add(adjustment.disagreements(self._valid(), setup.closure_mgal))
        self._add(adjustment.misclosures(self._valid(), setup.closure_mgal))
        self._adjust()
        if self._add(self._spikes()):
            self._adjust()
        if self.network:
            self._add(adjustment.fast_drifts(self.network, setup.closure_mgal))
        unstruck = {
            occupation.index for occupation in self.occupations if not occupation.reading.struck
        }
        places = [occupation.point for occupation in self.occupations]
        self.judged = judge_readings(station.readings, self._flags, unstruck, places)

    def corrected_mgal(self, occupation: Occupation) -> float | None:
        """Free of tide and drift, and relative to the first point."""
        if self.network is None:
            return None
        return occupation.value_mgal - self._zero_mgal(occupation)

    def anomaly_mgal(self, occupation: Occupation) -> float | None:
        """What the profile shows: with every correction that is applied."""
        if (value := self.corrected_mgal(occupation)) is None:
            return None
        is_relative = self.has_heights or self.is_network
        return self._anomaly_mgal(value if is_relative else occupation.value_mgal, occupation.point)

    def _anomaly_mgal(self, value_mgal: float, point: str) -> float | None:
        bouguer_mgal = self._bouguer_mgal(value_mgal, point) if self.has_heights else value_mgal
        if bouguer_mgal is None:
            return None
        added = (self._latitude.added_mgal, self._terrain.added_mgal)
        return bouguer_mgal + sum(added_mgal.get(point, 0.0) for added_mgal in added)

    def corrections(self) -> list[CorrectionResult]:
        """Which corrections are applied, and why the others are not."""
        reasons = {
            "height": self._reason_to_skip(None) or self._lack_of_heights(),
            "latitude": self._latitude.reason,
            "terrain": self._terrain.reason,
        }
        return [
            CorrectionResult(name=name, applied=reason is None, reason=reason)
            for name, reason in reasons.items()
        ]

    @property
    def is_anomaly(self) -> bool:
        """Whether the values were corrected before they came here."""
        return self._setup.heights == "applied" or any(
            occupation.values.reduced for occupation in self.occupations
        )

    def _reason_to_skip(self, choice: str | None) -> str | None:
        if choice == "off":
            return _("it is switched off")
        return _("the values are an anomaly already") if self.is_anomaly and not choice else None

    def _lack_of_heights(self) -> str | None:
        if 2 * len(self.elevations_m.keys() & self._names) > len(self._names):
            return None
        return _("too few points have heights") if self.elevations_m else _("there are no heights")

    def _latitude_correction(self) -> Correction:
        if reason := self._reason_to_skip(self._choices.latitude_correction):
            return Correction(reason=reason)
        # The adjusted points come first, since the correction counts from the first of them.
        places = {name: self.places[name] for name in (*self._names, *self.places)}
        return latitude_correction(places, self._pickets_m, self._site_latitude)

    def _terrain_correction(self) -> Correction:
        reason = self._reason_to_skip(self._choices.terrain_correction) or self._lack_of_heights()
        if reason:
            return Correction(reason=reason)
        # A rejected point is no part of the ground: its height may be the blunder.
        ground = {
            name: self.elevations_m[name] for name in self._names if name in self.elevations_m
        }
        places = [self.places[name] for name in ground]
        return terrain_correction(ground, self._pickets_m, places, self._setup.density_gcm3)

    @property
    def is_network(self) -> bool:
        """Otherwise it is a list of values, with no time or repeat to reduce them by."""
        return self._is_timed or bool(self.network and self.network.adjusted.drift_mgal_h)

    def station_flags(self) -> Iterator[Flag]:
        valid = self._valid()
        if self._is_timed and any(occupation.tide_mgal is None for occupation in valid):
            cause = _("The tide, up to 0.3 mGal, is not removed: the place or date is unknown.")
            remedy = _("Set the latitude and longitude, or that the meter removes the tide.")
            yield Flag("no_tide", Verdict.CHECK, cause, remedy)
        if self.is_network and (untimed := sum(not occupation.is_timed for occupation in valid)):
            cause = _("Readings with no time: {count}. Their order stands in.", count=untimed)
            yield Flag("no_time", Verdict.CHECK, cause, _("Add the times, for drift and tide."))
        if self._heights and (
            lacking := [point for point in self.points if point not in self._heights]
        ):
            cause = _(
                "These points have no height: {names}.", names=", ".join(lacking[:_MOST_NAMED])
            )
            remedy = (
                _("They are left off the profile until they have one.")
                if self.has_heights
                else _("The profile is not corrected for height until most have one.")
            )
            yield Flag("no_height", Verdict.CHECK, cause, remedy)
        yield from checks.second_points(self.occupations, self._flags, self._setup.closure_mgal)
        if self._is_timed and not self._is_under_way:
            yield from self._loose_ends(valid)

    def _loose_ends(self, valid: list[Occupation]) -> Iterator[Flag]:
        days: dict[int, set[str]] = {}
        for occupation in sorted(valid, key=lambda occupation: occupation.day):
            days.setdefault(occupation.day, set()).add(occupation.point)
        drifts = self.network.adjusted.drift_mgal_h if self.network else {}
        if any(len(points) > 1 and day not in drifts for day, points in days.items()):
            cause = _("No point was visited twice in the day, so the drift is not removed.")
            yield Flag("no_drift", Verdict.CHECK, cause, _("Read the first point again."))
        linked = set(next(iter(days.values()), ()))
        for _pass in days:
            linked = linked.union(*(points for points in days.values() if points & linked))
        if len(linked) < len(self.points):
            cause = _("A day shares no point with the others, so its level is unknown.")
            yield Flag("no_tie", Verdict.CHECK, cause, _("Read a point of each day in one loop."))

    def _add(self, found: Iterable[tuple[int, Flag]]) -> bool:
        """Whether there was any."""
        flags = list(found)
        for index, flag in flags:
            self._flags[index].append(flag)
        return bool(flags)

    def _valid(self) -> list[Occupation]:
        return [
            occupation
            for occupation, flags in zip(self.occupations, self._flags, strict=True)
            if not occupation.reading.struck and not must_be_redone(occupation.reading, flags)
        ]

    def _adjust(self) -> None:
        valid = self._valid()
        self._is_timed = any(
            occupation.is_timed and not occupation.values.reduced for occupation in valid
        )
        jumps_h = [
            occupation.hours
            for occupation in valid
            if any(flag.code == "jump" for flag in self._flags[occupation.index])
        ]
        self.network = adjustment.network_of(valid, jumps_h)
        self._names = list(self.network.names) if self.network else []
        self.elevations_m = self._point_elevations_m()
        self._heights = {} if self.is_anomaly else self.elevations_m
        self.has_heights = bool(self._heights) and not self._lack_of_heights()
        self._latitude, self._terrain = self._latitude_correction(), self._terrain_correction()
        self._zeros: dict[int, float] = {}
        self.points = {point.point: point for point in self._points()}
        if self.network:
            fit = self.network.adjusted
            zeros = fit.zero_mgal - fit.zero_mgal[0] - fit.residual_mgal[0]
            zeros += self.network.observed.value_mgal[0]
            for visit, zero in zip(self.network.visits, zeros.tolist(), strict=True):
                self._zeros |= {occupation.index: zero for occupation in visit}

    def _zero_mgal(self, occupation: Occupation) -> float:
        """A reading that is in no visit takes that of the last one before it that is."""
        before = (index for index in range(occupation.index, -1, -1) if index in self._zeros)
        return self._zeros[next(before, next(iter(self._zeros)))]

    def _point_elevations_m(self) -> dict[str, float]:
        heights: dict[str, list[float]] = {}
        for occupation in self.occupations:
            if occupation.values.elevation_m is not None and not occupation.reading.struck:
                heights.setdefault(occupation.point, []).append(occupation.values.elevation_m)
        return {point: median(heights_m) for point, heights_m in heights.items()}

    def _above_m(self, point: str) -> float | None:
        """Over the first point that has a height."""
        if point not in self._heights:
            return None
        return self._heights[point] - next(iter(self._heights.values()))

    def _bouguer_mgal(self, value_mgal: float, point: str) -> float | None:
        if (above_m := self._above_m(point)) is None:
            return None
        return value_mgal + elevation_correction_mgal(above_m, self._setup.density_gcm3)

    def _points(self) -> Iterator[GravityPoint]:
        if (network := self.network) is None:
            return
        for number, name in enumerate(network.names):
            value, above_m = float(network.adjusted.relative_mgal[number]), self._above_m(name)
            yield GravityPoint(
                point=name,
                relative_mgal=value,
                error_mgal=float(network.adjusted.error_mgal[number]),
                visits=int((network.observed.point == number).sum()),
                x_m=self._pickets_m.get(name),
                elevation_m=self._heights.get(name),
                free_air_mgal=None
                if above_m is None
                else value + free_air_correction_mgal(above_m),
                bouguer_mgal=self._bouguer_mgal(value, name),
                latitude_correction_mgal=self._latitude.added_mgal.get(name),
                terrain_correction_mgal=self._terrain.added_mgal.get(name),
                anomaly_mgal=self._anomaly_mgal(value, name),
            )

    def _spikes(self) -> list[tuple[int, Flag]]:
        """Only along a walked line: the points of a network are no neighbours of each other."""
        values = {
            occupation.index: (occupation.reading.position["x_m"], value)
            for occupation in self._valid()
            if "x_m" in occupation.reading.position
            and (
                occupation.reading.origin.file is None or "point" not in occupation.reading.position
            )
            and (value := self.anomaly_mgal(occupation)) is not None
        }
        # Repeats have been judged as visits and closures.
        tolerances = Tolerances(limits.SPIKE_MGAL, math.inf, checks.mgal_text)
        spikes = list(neighbour_flags(values, tolerances))
        if not spikes or not (terrain_mgal := self._terrain.added_mgal):
            return spikes
        # A wrong height spoils its neighbours' terrain too, so a spike must also show without that.
        simple = {
            index: (x_m, value - terrain_mgal[self.occupations[index].point])
            for index, (x_m, value) in values.items()
        }
        confirmed = dict(neighbour_flags(simple, tolerances))
        return [(index, flag) for index, flag in spikes if index in confirmed]


def _first_places(occupations: Sequence[Occupation]) -> dict[str, Place]:
    places = [(occupation.point, occupation.reading.origin.place) for occupation in occupations]
    known = {point: place for point, place in reversed(places) if place}
    return {point: known.get(point, Place()) for point, _place in places}
