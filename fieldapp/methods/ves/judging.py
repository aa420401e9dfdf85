"""A sounding's readings judged against each other, and stitched for the fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.layers.fitting import UNRESOLVED_FACTOR
from fieldapp.methods.layers.interpretation import misfit_flag
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.checks import check_curve, gates_of
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.profile import is_profile
from fieldapp.methods.ves.results import GateResult
from fieldapp.methods.ves.screening import RangeStep, Screening, find_range_step, screen
from fieldapp.methods.ves.station import CheckedReadings
from fieldapp.methods.ves.stitching import DEFAULT_STITCH, StitchedCurve, log_shifts, stitched_curve
from fieldapp.methods.ves.values import ReducedReading


@dataclass(frozen=True)
class Stitched:
    """The readings of a sounding that are used, with the steps between MN segments taken out."""

    observations: Observations
    readings: tuple[ReducedReading, ...]
    """One for each row of the observations."""
    curve: StitchedCurve
    is_level_in_doubt: bool
    """The segments lie so far apart that the resistivities can't be taken at their word."""


class JudgedSounding:
    """All that the checks say of a sounding, with no layered model."""

    def __init__(self, station: Station) -> None:
        self.checked = checked = CheckedReadings(station)
        self.expected_ohmm: dict[int, float] = {}
        """What the other readings predict for each screened reading, by its index."""
        self.gates: list[GateResult] = []
        self._range_step: RangeStep | None = None
        self._screened: tuple[Observations, Screening] | None = None
        self._stitched: dict[str, Stitched] = {}
        self.judged = checked.judged(self._screen() if checked.comparable else ())
        self._used = np.array([self.judged[index].used for index in checked.comparable], dtype=bool)
        self.flags = tuple(self._station_flags())

    def stitched(self, stitch: str | None = None) -> Stitched | None:
        """What is to be fitted, stitched in this way. None if no reading is used."""
        if self._screened is None or not self._used.any():
            return None
        stitch = stitch or DEFAULT_STITCH
        if stitch not in self._stitched:
            observations, screening = self._screened
            shifts = log_shifts(observations, screening, stitch)
            level = replace(observations, log_rhoa=observations.log_rhoa - shifts)
            indices = np.array(self.checked.comparable)[self._used].tolist()
            self._stitched[stitch] = Stitched(
                level.only(self._used),
                tuple(self.checked.reduced[index] for index in indices),
                stitched_curve(level, screening, self._used),
                self._stitch_factor > UNRESOLVED_FACTOR or self._range_step is not None,
            )
        return self._stitched[stitch]

    def flags_with_fit(self, misfit_pct: float | None) -> tuple[Flag, ...]:
        """The station's flags, once a model has been fitted this closely, if one has."""
        if (misfit_pct or 0) <= limits.MISFIT_PCT or self._has_few_readings:
            return self.flags
        remedy = _("The ground may not be layered: look at the flagged readings and the gates.")
        return (*self.flags, misfit_flag(misfit_pct or 0, remedy))

    def _screen(self) -> list[tuple[int, Flag]]:
        checked = self.checked
        observations = Observations.of([checked.reduced[index] for index in checked.comparable])
        screening = screen(observations)
        step_flags: list[tuple[int, Flag]] = []
        log_step = np.zeros(len(checked.comparable))
        if step := find_range_step(observations, screening):
            self._range_step, log_step = step, step.log_shift
            observations, screening = step.undone, step.screening
            step_flags = [(row, step.flag) for row in np.flatnonzero(log_step).tolist()]
        self._screened = observations, screening
        expected_ohmm = np.exp(screening.log_expected + log_step).tolist()
        self.expected_ohmm = dict(zip(checked.comparable, expected_ohmm, strict=True))
        for gate in gates_of(observations, screening):
            narrow, wide = (observations.spacings[row] for row in (gate.narrow, gate.wide))
            sizes_m = [narrow.mn2_m, wide.mn2_m]
            self.gates.append(GateResult(ab2_m=wide.ab2_m, mn2_m=sizes_m, ratio=gate.ratio))
        return [*step_flags, *check_curve(observations, screening, checked.planned)]

    @property
    def _stitch_factor(self) -> float:
        return math.exp(np.ptp(self._screened[1].log_shift[self._used])) if self._screened else 1

    @property
    def _has_few_readings(self) -> bool:
        used = set(self._screened[0].ab2_m[self._used]) if self._screened else ()
        return len(used) < limits.FEWEST_FOR_A_CURVE

    def _station_flags(self) -> Iterator[Flag]:
        if self._has_few_readings:
            cause = _("There are too few usable spacings for a curve.")
            yield Flag("few_readings", Verdict.CHECK, cause, _("Measure more spacings."))
            return
        if self._range_step:
            yield self._range_step.flag
        if self._stitch_factor > limits.WIDEST_STITCH:
            cause = _(
                "The MN segments lie apart by a factor of up to {factor:.1f}.",
                factor=self._stitch_factor,
            )
            remedy = _("The resistivities are in doubt by as much: look at the gates.")
            yield Flag("stitching", Verdict.CHECK, cause, remedy)


def judged_sounding(station: Station, related: RelatedStations) -> JudgedSounding:
    """The sounding as the checks see it. It is worked out once for each state of the station."""
    return related.of_station(station, JudgedSounding)


def stitched_of(station: Station, related: RelatedStations) -> Stitched | None:
    """A related station's used readings, stitched. None for a profile, or if none is used."""
    return None if is_profile(station) else related.of_station(station, JudgedSounding).stitched()
