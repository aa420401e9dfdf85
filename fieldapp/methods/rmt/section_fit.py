"""The 2D inversion of a line of RMT stations, from their far-zone readings."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitCancelled, FitOptions
from fieldapp.methods.forms import parse_form
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.inverted_line import check_line
from fieldapp.methods.inverted_section import InvertedSection, SectionCells
from fieldapp.methods.layers.sections import Traverse, keep_stations_with, traverse_of
from fieldapp.methods.rmt.section_fit_choices import (
    RmtSectionResult,
    SectionChoices,
    inversion_settings,
)
from fieldapp.methods.rmt.section_fit_data import LOG_RHOA, PHASE, LineData, Mask, is_far, line_data
from fieldapp.methods.rmt.section_fit_problem import SectionProblem, grid_under
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EPSILON0
from fieldapp.physics.interruption import interruptible
from fieldapp.physics.scatter import rms
from fieldapp.physics.section.inversion import Grid, SectionFit, Style, invert, visibility

# The time grows as the square of the number of stations, and the memory too.
_FEWEST_PLACES, _MOST_STATIONS = 3, 150
# Stations that are nearer than this share of the mean gap stand at one place.
_SAME_PLACE = 0.03
# Ground that is steeper than this is more likely a wrong elevation, and the mesh can't follow it.
_STEEPEST = 1.0
_MOST_STEPS = 25
# The tipper is taken as reversed if it correlates this much with the opposite of the computed one.
_REVERSED = 0.3
# A static shift is named from this factor on.
_NAMED_SHIFT = 1.1
# Over this misfit, in errors, the section doesn't explain the data.
_POOR_MISFIT = 2.0
# The permittivity is named where displacement currents reach this share of the conduction.
_FELT_PERMITTIVITY = 0.02


def invert_line(
    line: Sequence[Assessment],
    options: FitOptions,
    places: PictureOptions,
    show_progress: Callable[[str], object],
) -> InvertedSection:
    """Find the section with the fewest contrasts that explains a line's far-zone readings."""
    choices = parse_form(SectionChoices, inversion_settings(), options.choices)
    traverse, stations = _usable_stations(line, places)
    stations_m, places_m, elevation_m = _places(traverse, choices)
    everything = line_data(stations, "xy" if choices.strike == "x" else "yx")
    if not everything.is_used.any():
        raise UserError(_("No far-zone reading has a number that a 2D section could explain."))
    grid = grid_under(places_m, elevation_m, everything)
    permittivity = choices.permittivity or _given_permittivity(stations)
    problem = SectionProblem(grid, stations_m, everything.where(everything.is_used), permittivity)

    def check() -> None:
        if options.should_stop():
            raise FitCancelled

    def report(fit: SectionFit) -> None:
        text = _(
            "2D inversion: step {step}, misfit {misfit:.1f} times the errors",
            step=fit.steps,
            misfit=fit.misfit,
        )
        show_progress(text)

    show_progress(_("2D inversion: starting"))
    with interruptible(check):
        problem.tipper_sign = _tipper_sign(problem, stations_m, permittivity)
        fit = _fitted(problem, _MOST_STEPS, report)
        rhoa = everything.where(everything.quantity == LOG_RHOA)
        all_pct = _unshifted_misfit_pct(grid, stations_m, rhoa, fit, problem)

    outcome = _Outcome(traverse, problem, fit, choices, permittivity is None)
    near = sum(_not_far(station) for station in line if isinstance(station, RmtStation))
    return InvertedSection(
        line[0].station.id,
        _cells(grid, fit, elevation_m is not None),
        outcome.misfit(problem.data.quantity == LOG_RHOA, 100),
        all_pct,
        tuple(zip(stations_m.tolist(), traverse.names, strict=True)),
        outcome.table(),
        (*outcome.notes(all_pct, near), *traverse.notes),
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


def _fitted(
    problem: SectionProblem, steps: int, report: Callable[[SectionFit], None] = lambda _fit: None
) -> SectionFit:
    style = Style(is_blocky=True, most_steps=steps, extra_weights=problem.extra_weights)
    return invert(problem, problem.section_data(), problem.grid, problem.start(), style, report)


def _predicted(problem: SectionProblem, log_rho: Floats, extras: Floats) -> Floats:
    values, _none = problem(np.r_[log_rho.ravel(), extras], with_slopes=False)
    interpolation = problem.section_data().interpolation
    assert interpolation is not None
    predicted: Floats = interpolation @ values
    return predicted


def _tipper_sign(problem: SectionProblem, stations_m: Floats, permittivity: float | None) -> float:
    """-1 if the tipper is the opposite of what a rough section from the impedances gives.

    No file says which way along the line the crew's coil pointed.
    """
    data, grid = problem.data, problem.grid
    if data.is_tipper.all() or not data.is_tipper.any():
        return 1.0
    impedances = data.where(data.is_te & ~data.is_tipper)
    if not len(impedances.value):
        impedances = data.where(~data.is_tipper)
    rough = _fitted(SectionProblem(grid, stations_m, impedances, permittivity, ()), steps=1)
    tippers = data.where(data.is_tipper)
    computed = _predicted(
        SectionProblem(grid, stations_m, tippers, permittivity, ()), rough.log_rho, rough.extras
    )
    computed, measured = computed / tippers.error, tippers.value / tippers.error
    sizes = np.linalg.norm(computed) * np.linalg.norm(measured)
    return -1.0 if computed @ measured < -_REVERSED * sizes and rms(computed) > 0.1 else 1.0


def _unshifted_misfit_pct(
    grid: Grid, stations_m: Floats, rhoa: LineData, fit: SectionFit, problem: SectionProblem
) -> float | None:
    """The misfit of every apparent resistivity, whatever its zone, with no static shift."""
    if not len(rhoa.value):
        return None
    whole = SectionProblem(grid, stations_m, rhoa, problem.permittivity(fit.extras), ())
    return 100 * rms(_predicted(whole, fit.log_rho, fit.extras[:1]) - rhoa.value)


def _cells(grid: Grid, fit: SectionFit, has_topography: bool) -> SectionCells:
    """The fitted cells, less the first and last column, which reach to the mesh's ends."""
    x_m, depth_m = grid.edges_m
    seen = visibility(grid, fit)
    ground = (grid.mesh.x_m, grid.mesh.elevation_m) if has_topography else None
    return SectionCells(x_m[1:-1], depth_m, np.exp(fit.log_rho[1:-1]), seen[1:-1], ground)


@dataclass(frozen=True)
class _Outcome:
    """What is said of a finished inversion."""

    traverse: Traverse[Assessment]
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
        return dict(zip(self.problem.shifted, np.exp(self.fit.extras[1:]).tolist(), strict=True))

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
                f"{round(x_m or 0, 1):.10g}",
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
            "stations": [{"name": name, **values} for name, values in stations],
        }

    def notes(self, all_pct: float | None, near: int) -> Iterator[str]:
        data, strike = self.problem.data, self.choices.strike
        along, across, other = ("xy", "yx", "y") if strike == "x" else ("yx", "xy", "x")
        misfits = self._misfits(data.is_used)
        if self.fit.misfit > _POOR_MISFIT:
            yield _(
                "Don't rely on this section: it misses the data by {misfit:.1f} times their "
                "errors. The strike may be the other way, or the ground may not be 2D.",
                misfit=self.fit.misfit,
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
