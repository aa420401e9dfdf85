"""A sounding's readings judged against each other, and stitched for the fit."""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading, worst_first
from fieldapp.methods.layers.fitting import UNRESOLVED_FACTOR
from fieldapp.methods.layers.interpretation import misfit_flag
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.curve_checks import check_curve, gates_of
from fieldapp.methods.ves.neighbours import neighbours_of
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.profile import is_profile
from fieldapp.methods.ves.range_step import RangeStep, find_range_step
from fieldapp.methods.ves.results import GateResult
from fieldapp.methods.ves.screening import Screening, screen, screen_among
from fieldapp.methods.ves.station import CheckedReadings
from fieldapp.methods.ves.stitching import DEFAULT_STITCH, StitchedCurve, log_shifts, stitched_curve
from fieldapp.methods.ves.values import ReducedReading

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stitched:
    """The readings of a sounding that are used, with the steps between MN segments taken out."""

    observations: Observations
    readings: tuple[ReducedReading, ...]
    """One for each row of the observations."""
    curve: StitchedCurve
    is_level_in_doubt: bool
    """The segments lie so far apart that the resistivities can't be taken at their word."""


@dataclass(frozen=True)
class _Screened:
    """A sounding's comparable readings as screened, with a range step undone if they have one."""

    observations: Observations
    screening: Screening
    range_step: RangeStep | None

    @classmethod
    def of(cls, checked: CheckedReadings) -> "_Screened":
        observations = Observations.of([checked.reduced[index] for index in checked.comparable])
        screening = screen(observations)
        if step := find_range_step(observations, screening):
            return cls(step.undone, step.screening, step)
        return cls(observations, screening, None)

    def can_speak_for(self, other: "_Screened") -> bool:
        """Whether this curve is of the other's array, and about as long."""
        own, theirs = self.observations, other.observations
        return bool(
            self.range_step is None
            and own.spacings[0].array is theirs.spacings[0].array
            and len(own.error) >= limits.FEWEST_TO_BEAR_OUT
            and own.ab2_m.min() <= theirs.ab2_m.min() * limits.NEIGHBOUR_SHORTFALL
            and own.ab2_m.max() >= theirs.ab2_m.max() / limits.NEIGHBOUR_SHORTFALL
        )


class JudgedSounding:
    """All that the checks say of a sounding, with no layered model."""

    def __init__(self, checked: CheckedReadings, screened: _Screened | None) -> None:
        self.checked, self._screened = checked, screened
        self.expected_ohmm: dict[int, float] = {}
        """What the other readings predict for each screened reading, by its index."""
        self.gates: list[GateResult] = []
        self._stitched: dict[str, Stitched] = {}
        self.judged, recurring = self._judge(screened) if screened else checked.judge(())
        self._used = np.array([self.judged[index].used for index in checked.comparable], dtype=bool)
        self.flags = worst_first([*self._station_flags(), *recurring])

    @classmethod
    def alone(cls, station: Station) -> "JudgedSounding":
        checked = CheckedReadings(station)
        return cls(checked, _Screened.of(checked) if checked.comparable else None)

    def among(self, neighbours: Iterable["JudgedSounding"]) -> "JudgedSounding":
        """The sounding judged again with its neighbours, which are only looked at in a doubt."""
        if (own := self._screened) is None:
            return self
        chance = own.screening.slip_chance
        if (np.minimum(chance, 1 - chance) <= limits.POSSIBLE_CHANCE).all():
            return self
        curves = (neighbour._screened for neighbour in neighbours)
        usable = (curve.screening for curve in curves if curve and curve.can_speak_for(own))
        if not (consulted := list(islice(usable, limits.MOST_CONSULTED))):
            return self
        screening = screen_among(own.observations, own.screening, consulted)
        if (screening.outlier == own.screening.outlier).all():
            # The same readings are used, so the curve stays the one that the sounding gives alone.
            screening = replace(own.screening, slip_chance=screening.slip_chance)
        return JudgedSounding(self.checked, replace(own, screening=screening))

    def stitched(self, stitch: str | None = None) -> Stitched | None:
        """What is to be fitted, stitched in this way. None if no reading is used."""
        if self._screened is None or not self._used.any():
            return None
        stitch = stitch or DEFAULT_STITCH
        if stitch not in self._stitched:
            observations, screening = self._screened.observations, self._screened.screening
            shifts = log_shifts(observations, screening, stitch)
            level = replace(observations, log_rhoa=observations.log_rhoa - shifts)
            indices = np.array(self.checked.comparable)[self._used].tolist()
            self._stitched[stitch] = Stitched(
                level.only(self._used),
                tuple(self.checked.reduced[index] for index in indices),
                stitched_curve(level, screening, self._used),
                self._stitch_factor > UNRESOLVED_FACTOR or self._screened.range_step is not None,
            )
        return self._stitched[stitch]

    def flags_with_fit(self, misfit_pct: float | None) -> tuple[Flag, ...]:
        """The station's flags, once a model has been fitted this closely, if one has."""
        if (misfit_pct or 0) <= limits.MISFIT_PCT or self._has_few_readings:
            return self.flags
        reason = _("The ground may not be layered, so the model is less sure.")
        return (*self.flags, misfit_flag(misfit_pct or 0, reason).as_remark(reason))

    def _judge(self, screened: _Screened) -> tuple[tuple[JudgedReading, ...], list[Flag]]:
        observations, screening, step = (
            screened.observations,
            screened.screening,
            screened.range_step,
        )
        flags = list(check_curve(observations, screening, self.checked.planned))
        log_expected = screening.log_expected
        if step:
            flags[:0] = [(row, step.flag) for row in np.flatnonzero(step.log_shift).tolist()]
            log_expected = log_expected + step.log_shift
        expected_ohmm = np.exp(log_expected).tolist()
        self.expected_ohmm = dict(zip(self.checked.comparable, expected_ohmm, strict=True))
        for gate in gates_of(observations, screening):
            narrow, wide = (observations.spacings[row] for row in (gate.narrow, gate.wide))
            sizes_m = [narrow.mn2_m, wide.mn2_m]
            self.gates.append(GateResult(ab2_m=wide.ab2_m, mn2_m=sizes_m, ratio=gate.ratio))
        borne_out = np.abs(screening.log_off) < math.log(limits.BORNE_OUT)
        borne_out &= len(set(observations.ab2_m)) >= limits.FEWEST_TO_BEAR_OUT
        return self.checked.judge(flags, np.flatnonzero(borne_out).tolist())

    @property
    def _stitch_factor(self) -> float:
        screened = self._screened
        return math.exp(np.ptp(screened.screening.log_shift[self._used])) if screened else 1

    @property
    def _has_few_readings(self) -> bool:
        used = set(self._screened.observations.ab2_m[self._used]) if self._screened else ()
        return len(used) < limits.FEWEST_FOR_A_CURVE

    def _station_flags(self) -> Iterator[Flag]:
        if self._screened is None or self._has_few_readings:
            cause = _("There are too few usable spacings for a curve.")
            yield Flag("few_readings", Verdict.CHECK, cause, _("Measure more spacings."))
            return
        if self._screened.range_step:
            yield self._screened.range_step.flag
        if self._stitch_factor > limits.WIDEST_STITCH:
            yield self._stitching_flag(self._screened)
        scatter = self._screened.screening.scatter
        if scatter > limits.ROUGH_SCATTER and self._used.sum() >= limits.FEWEST_SPACINGS:
            cause = _("The readings scatter by about {percent:.0f} %.", percent=100 * scatter)
            remedy = _("Check the contacts, the cable and the tape, and repeat a few of them.")
            flag = Flag("scatter", Verdict.CHECK, cause, remedy)
            is_minor = scatter <= limits.FAULTY_SCATTER
            yield flag.as_remark(_("Uneven ground can do this.")) if is_minor else flag

    def _stitching_flag(self, screened: _Screened) -> Flag:
        """A remark, since a wide gate has its own flag, unless a wide step has no gate."""
        cause = _(
            "The MN segments lie apart by a factor of up to {factor:.1f}.",
            factor=self._stitch_factor,
        )
        is_wide = np.abs(screened.screening.steps) > math.log(limits.WIDEST_STITCH)
        if (is_wide & (screened.observations.step_error == limits.UNGATED_STEP)).any():
            remedy = _("Check MN, and read one spacing with both MN where it changes.")
            return Flag("stitching", Verdict.CHECK, cause, remedy)
        remedy = _("The resistivities are in doubt by as much: look at the gates.")
        return Flag("stitching", Verdict.OK, cause, remedy)


def judged_sounding(station: Station, related: RelatedStations) -> JudgedSounding:
    """The sounding as the checks see it among its neighbours. It is worked out only once."""
    alone = related.of_station(station, JudgedSounding.alone)

    def neighbours() -> Iterator[JudgedSounding]:
        for neighbour in neighbours_of(station, related):
            yield from filter(None, [_as_neighbour(neighbour, related)])

    return related.once(alone, lambda: alone.among(neighbours()))


def stitched_of(station: Station, related: RelatedStations) -> Stitched | None:
    """A related station's used readings, stitched. None for a profile, or if none is used."""
    judged = _as_neighbour(station, related)
    return judged.stitched() if judged else None


def _as_neighbour(station: Station, related: RelatedStations) -> JudgedSounding | None:
    """A related sounding, judged alone so that no chain of neighbours is followed."""
    try:
        return None if is_profile(station) else related.of_station(station, JudgedSounding.alone)
    except (UserError, ValueError):  # It is reported when its own turn comes to be judged.
        _log.debug("A related sounding can't be judged.", exc_info=True)
        return None
