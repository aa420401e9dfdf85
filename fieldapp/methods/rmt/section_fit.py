"""The 2D inversion of a line of RMT stations, from their far-zone readings."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import PlotLabel, Table
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitCancelled, FitOptions
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.inverted_line import check_line
from fieldapp.methods.inverted_section import InvertedSection, SectionCells, distance_text
from fieldapp.methods.layers.sections import Traverse, keep_stations_with, traverse_of
from fieldapp.methods.rmt.fit_choices import choices_of
from fieldapp.methods.rmt.section_fit_choices import (
    RmtSectionResult,
    SectionChoices,
    section_choices,
)
from fieldapp.methods.rmt.section_fit_data import (
    LOG_RHOA,
    PHASE,
    LineData,
    Mask,
    is_far,
    line_data,
    tipper_size,
)
from fieldapp.methods.rmt.section_fit_problem import SectionProblem, grid_under
from fieldapp.methods.rmt.section_fit_search import best_section, fits_the_other_strike
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EPSILON0
from fieldapp.physics.interruption import interruptible
from fieldapp.physics.scatter import rms
from fieldapp.physics.section.inversion import SectionFit, visibility

# The time grows as the square of the number of stations, and the memory too.
_FEWEST_PLACES, _MOST_STATIONS = 3, 120
# Stations that are nearer than this share of the mean gap stand at one place.
_SAME_PLACE = 0.03
# Ground that is steeper than this is more likely a wrong elevation, and the mesh can't follow it.
_STEEPEST = 1.0
# A static shift is named from this factor on.
_NAMED_SHIFT = 1.1
# Over this misfit, in errors, the section doesn't explain the data.
_POOR_MISFIT = 1.5
# A tipper across the strike speaks against that strike from this size on, if it is also this many
# times the other.
_TELLING_TIPPER, _TELLING_FACTOR = 0.06, 3.0
# The permittivity is named where displacement currents reach this share of the conduction.
_FELT_PERMITTIVITY = 0.1


def invert_line(
    line: Sequence[Assessment],
    options: FitOptions,
    places: PictureOptions,
    show_progress: Callable[[str], object],
) -> InvertedSection:
    """Find the section with the fewest contrasts that explains a line's far-zone readings."""
    choices, shared = section_choices(options), choices_of(options)
    traverse, stations = _usable_stations(line, places)
    stations_m, places_m, elevation_m = _places(traverse, choices)
    everything = line_data(stations, "xy" if choices.strike == "x" else "yx")
    left_out = {"tipper": ~everything.is_tipper, "impedance": everything.is_tipper}
    data = everything.where(everything.is_used & ~left_out.get(shared.data, np.False_))
    if not len(data.value):
        raise UserError(_("No far-zone reading has a number that a 2D section could explain."))
    grid = grid_under(places_m, elevation_m, everything)
    given = None if shared.fits_permittivity else _given_permittivity(stations)
    permittivity = shared.permittivity or given

    def check() -> None:
        if options.should_stop():
            raise FitCancelled

    with interruptible(check):
        problem = SectionProblem(grid, stations_m, data, permittivity, shared.shift != "off")
        problem, fit = best_section(problem, show_progress)
        is_other_strike = fits_the_other_strike(problem, fit)
        all_pct = _misfit_all_pct(problem, fit, everything)

    outcome = _Outcome(traverse, stations, problem, fit, choices, permittivity is None)
    near = sum(_not_far(station) for station in line if isinstance(station, RmtStation))
    return InvertedSection(
        line[0].station.id,
        _cells(problem, fit, elevation_m is not None),
        outcome.misfit(problem.data.quantity == LOG_RHOA, 100),
        all_pct,
        tuple(zip(stations_m.tolist(), traverse.names, strict=True)),
        tuple(
            PlotLabel(pipe.x_m, pipe.depth_m, _("pipe"), is_needed=True)
            for pipe in problem.moved_pipes(fit.extras)
        ),
        outcome.table(),
        (*outcome.notes(all_pct, near, is_other_strike), *traverse.notes),
        RmtSectionResult,
        outcome.result_values(near),
    )


def _usable_stations(
    line: Sequence[Assessment], places: PictureOptions
) -> tuple[Traverse[Assessment], list[RmtStation]]:
    """The stations that have a far-zone reading, in their order along the line."""

    def usable(station: Assessment) -> RmtStation | None:
        if not isinstance(station, RmtStation):
            return None
        used = sum(judged.used for judged in station.judged)
        return station if used > _not_far(station) else None

    if len(line) < _FEWEST_PLACES:
        raise UserError(_("A 2D inversion needs a line of three stations or more."))
    if len(line) > _MOST_STATIONS:
        raise UserError(
            _(
                "A 2D inversion takes at most {count} stations. Give each part of this line a name "
                "of its own.",
                count=_MOST_STATIONS,
            )
        )
    check_line([assessment.station for assessment in line], places)
    lack = _("A 2D inversion needs three stations with usable readings in the far zone.")
    return keep_stations_with(traverse_of(line, places), usable, lack, _FEWEST_PLACES)


def _not_far(station: RmtStation) -> int:
    """How many of its usable readings are too near their cable."""
    return sum(judged.used and not is_far(station, n) for n, judged in enumerate(station.judged))


def _places(
    traverse: Traverse[Assessment], choices: SectionChoices
) -> tuple[Floats, Floats, Floats | None]:
    """Each station's place, and then the distinct places with their elevations."""
    gaps_m = np.diff(traverse.x_m)
    group = np.r_[0, np.cumsum(gaps_m > _SAME_PLACE * gaps_m.mean())]
    places_m = np.bincount(group, traverse.x_m) / np.bincount(group)
    if len(places_m) < _FEWEST_PLACES:
        raise UserError(_("A 2D inversion needs stations at three different places or more."))
    if traverse.elevation_m is None or choices.topography == "no":
        return places_m[group], places_m, None
    elevation_m = np.bincount(group, traverse.elevation_m) / np.bincount(group)
    slopes = np.abs(np.diff(elevation_m) / np.diff(places_m))
    if slopes.max() > _STEEPEST:
        after = int(np.searchsorted(group, slopes.argmax() + 1))
        raise UserError(
            _(
                "The ground between '{first}' and '{second}' is steeper than 45 degrees. Correct "
                "their elevations, or set topography=no.",
                first=traverse.names[after - 1],
                second=traverse.names[after],
            )
        )
    return places_m[group], places_m, elevation_m


def _given_permittivity(stations: Sequence[RmtStation]) -> float | None:
    """The middle one of those that the stations were set up with, if any was."""
    given = [station.station.setup.get("permittivity") for station in stations]
    numbers = [value for value in given if isinstance(value, int | float)]
    return float(np.median(numbers)) if numbers else None


def _misfit_all_pct(problem: SectionProblem, fit: SectionFit, everything: LineData) -> float | None:
    """The misfit of every apparent resistivity, whatever its zone, with no static shift."""
    rhoa = everything.where(everything.quantity == LOG_RHOA)
    if not len(rhoa.value):
        return None
    whole = replace(problem, data=rhoa, has_shifts=False)
    return 100 * rms(whole.predicted(fit.log_rho, fit.extras) - rhoa.value)


def _cells(problem: SectionProblem, fit: SectionFit, has_topography: bool) -> SectionCells:
    """The fitted cells, less the first and last column, which reach to the mesh's ends.

    A pipe's cell has the conductance of the pipe at the lowest frequency.
    """
    grid, conductivity = problem.grid, np.exp(-fit.log_rho)
    x_m, depth_m = grid.edges_m
    seen = visibility(grid, fit)
    for pipe in problem.moved_pipes(fit.extras):
        column = np.searchsorted(x_m[2:-2], pipe.x_m) + 1
        row = np.searchsorted(depth_m[1:-1], pipe.depth_m)
        siemens_m = abs(pipe.admittance(problem.data.frequency_hz.min()))
        conductivity[column, row] += siemens_m / np.diff(x_m)[column] / np.diff(depth_m)[row]
        seen[column, row] = 1
    ground = (grid.mesh.x_m, grid.mesh.elevation_m) if has_topography else None
    return SectionCells(x_m[1:-1], depth_m, 1 / conductivity[1:-1], seen[1:-1], ground)


@dataclass(frozen=True)
class _Outcome:
    """What is said of a finished inversion."""

    traverse: Traverse[Assessment]
    stations: Sequence[RmtStation]
    problem: SectionProblem
    fit: SectionFit
    choices: SectionChoices
    is_permittivity_fitted: bool

    def misfit(self, entries: Mask, unit: float) -> float | None:
        residuals = (self.fit.predicted - self.problem.data.value)[entries]
        return unit * rms(residuals) if len(residuals) else None

    @property
    def shifts(self) -> dict[tuple[int, bool], float]:
        """The factor on the apparent resistivity, by station and polarisation."""
        shifts = self.problem.log_shifts(self.fit.extras)
        return {curve: math.exp(shift) for curve, shift in shifts.items()}

    def _shift(self, station: int, component: str) -> float | None:
        return self.shifts.get((station, component[0] == self.choices.strike))

    def _misfits(self, chosen: Mask) -> dict[str, float | None]:
        data = self.problem.data
        return {
            "misfit_pct": self.misfit(chosen & (data.quantity == LOG_RHOA), 100),
            "phase_misfit_deg": self.misfit(chosen & (data.quantity == PHASE), math.degrees(1)),
            # A tipper has two entries, and its misfit is that of the complex number.
            "tipper_misfit": self.misfit(chosen & data.is_tipper, math.sqrt(2)),
        }

    def _station_values(self) -> Iterator[dict[str, float | None]]:
        for number, x_m in enumerate(self.traverse.x_m.tolist()):
            yield {
                "x_m": x_m,
                **self._misfits(self.problem.data.station == number),
                "shift_xy": self._shift(number, "xy"),
                "shift_yx": self._shift(number, "yx"),
            }

    def table(self) -> Table:
        titles = (
            _("Station"),
            _("Distance, m"),
            _("Misfit, %"),
            _("Phase misfit"),
            _("Tipper misfit"),
        )
        rows = (
            (
                name,
                distance_text(x_m or 0),
                *(rounded(value, 2) for value in values[:3]),
                *(rounded(value, 3) for value in values[3:]),
            )
            for name, station in zip(self.traverse.names, self._station_values(), strict=True)
            for x_m, *values in [station.values()]
        )
        return Table((*titles, _("Shift xy"), _("Shift yx")), tuple(rows))

    def result_values(self, near: int) -> dict[str, object]:
        misfits = self._misfits(self.problem.data.is_used)
        del misfits["misfit_pct"]
        stations = zip(self.traverse.names, self._station_values(), strict=True)
        return {
            **misfits,
            "misfit_in_errors": self.fit.misfit,
            "strike": self.choices.strike,
            "permittivity": self.problem.permittivity(self.fit.extras),
            "is_tipper_reversed": self.problem.tipper_sign < 0,
            "readings_not_far": near,
            "pipes": [
                {"x_m": pipe.x_m, "depth_m": pipe.depth_m}
                for pipe in self.problem.moved_pipes(self.fit.extras)
            ],
            "stations": [{"name": name, **values} for name, values in stations],
        }

    def notes(self, all_pct: float | None, near: int, is_other_strike: bool) -> Iterator[str]:
        data, strike = self.problem.data, self.choices.strike
        along, across, other = ("xy", "yx", "y") if strike == "x" else ("yx", "xy", "x")
        misfits = self._misfits(data.is_used)
        if self.fit.misfit > _POOR_MISFIT:
            yield _(
                "Don't rely on this section: it misses the data by {misfit:.1f} times their "
                "errors. The strike may be the other way, or the ground may not be 2D.",
                misfit=self.fit.misfit,
            )
        least = max(_TELLING_TIPPER, _TELLING_FACTOR * tipper_size(self.stations, along))
        if is_other_strike:
            yield _("The data fit far better with strike={other}.", other=other)
        elif tipper_size(self.stations, across) > least:
            yield _(
                "The strike seems to be the other way: {across} has a large tipper, which E across "
                "the strike can't give.",
                across=across,
            )
        sentences = []
        if misfits["misfit_pct"] is not None:
            sentences.append(
                _(
                    "Misfit {used:.1f} %, and {all:.1f} % over all readings.",
                    used=misfits["misfit_pct"],
                    all=all_pct,
                )
            )
        if (value := misfits["phase_misfit_deg"]) is not None:
            sentences.append(_("Phase misfit {value:.1f} degrees.", value=value))
        if (value := misfits["tipper_misfit"]) is not None:
            sentences.append(_("Tipper misfit {value:.3f}.", value=value))
        yield " ".join(sentences)
        for pipe in self.problem.moved_pipes(self.fit.extras):
            yield _(
                "A pipe or a cable crosses the line at {x} m, about {depth} m deep.",
                x=distance_text(pipe.x_m),
                depth=rounded(pipe.depth_m, 2),
            )
        yield _(
            "{along} is taken as E along the strike, and {across} as E across it. For the other "
            "way round, set strike={other}.",
            along=along,
            across=across,
            other=other,
        )
        if near:
            yield _("Readings left out because they aren't in the far zone: {count}.", count=near)
        if self.problem.tipper_sign < 0:
            yield _("The tipper is used with its sign reversed, as the impedances call for.")
        names = dict.fromkeys(
            self.traverse.names[station]
            for (station, _is_te), factor in self.shifts.items()
            if max(factor, 1 / factor) > _NAMED_SHIFT
        )
        if names:
            yield _("A static shift is fitted at: {names}.", names=", ".join(names))
        permittivity = self.problem.permittivity(self.fit.extras)
        rho_ohmm = math.exp(np.median(self.fit.log_rho))
        if (
            math.tau * data.frequency_hz.max() * EPSILON0 * permittivity * rho_ohmm
            > _FELT_PERMITTIVITY
        ):
            value_text = rounded(permittivity, 2)
            yield (
                _("The permittivity is fitted as {value} for the whole line.", value=value_text)
                if self.is_permittivity_fitted
                else _("The permittivity is taken as {value} for the whole line.", value=value_text)
            )
