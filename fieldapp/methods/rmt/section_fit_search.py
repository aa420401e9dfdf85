"""The search for an RMT line's section: the tipper's sign, the ground, and then any pipes."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count, islice
from typing import Self

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.methods.rmt.section_fit_problem import SectionProblem
from fieldapp.physics.scatter import rms
from fieldapp.physics.section.inversion import SectionData, SectionFit, Style, invert

_MOST_STEPS, _MOST_PIPES = 16, 3
# The tipper is taken as reversed if it correlates this much with the opposite of the computed one,
# and that one is this many errors in size.
_REVERSED, _LEAST_TIPPER = 0.3, 0.1
# A pipe is tried if it promises to explain this share of what layers can't.
_PROMISING = 0.2
# Sections with and without it are first compared after so many steps, when it must have cut the
# misfit to this share.
_TRIAL_STEPS, _BETTER_START = 4, 0.9
# It stays if it cuts the misfit to this share, or fits nearly as well with this share of the
# section's roughness.
_BETTER_FIT, _AS_GOOD, _SIMPLER = 0.8, 1.1, 0.5


class _Search:
    """One problem's inversion, which is carried on as far as it is needed."""

    def __init__(self, problem: SectionProblem, report: Callable[[SectionFit], None]) -> None:
        self.problem, self._report = problem, report
        style = Style(is_blocky=True, most_steps=_MOST_STEPS, extra_weights=problem.extra_weights)
        data = SectionData(problem.data.value, problem.data.error, problem.interpolation)
        self._steps = invert(problem, data, problem.grid, problem.start(), style)
        self.fit = next(self._steps)

    def advanced(self, steps: int | None = None) -> Self:
        """Take so many more steps, or all that are left."""
        for fit in islice(self._steps, steps):
            self.fit = fit
            self._report(fit)
        return self

    def beats(self, other: Self, share: float = _BETTER_FIT) -> bool:
        is_simpler = self.fit.roughness < _SIMPLER * other.fit.roughness
        ratio = max(self.fit.misfit, 1) / max(other.fit.misfit, 1)
        return ratio < (_AS_GOOD if is_simpler else share)

    def with_another_pipe(self) -> "_Search | None":
        """A new search, unless this one has no use for a pipe or no place promises one."""
        problem, data = self.problem, self.problem.data
        is_met = self.fit.misfit < _AS_GOOD
        if is_met or not data.is_te.any() or len(problem.pipes) == _MOST_PIPES:
            return None
        known = replace(problem, pipes=problem.moved_pipes(self.fit.extras))
        pipe, share = replace(known, data=data.where(data.is_te)).likeliest_pipe()
        if share < _PROMISING:
            return None
        return _Search(replace(known, pipes=(*known.pipes, pipe)), self._report)


def best_section(
    problem: SectionProblem, show_progress: Callable[[str], object]
) -> tuple[SectionProblem, SectionFit]:
    """The fit, and the problem with the tipper's sign and the pipes that it is of."""
    steps = count(1)

    def report(fit: SectionFit) -> None:
        text = _(
            "2D inversion: step {step}, misfit {misfit:.1f} times the errors",
            step=next(steps),
            misfit=fit.misfit,
        )
        show_progress(text)

    show_progress(_("2D inversion: starting"))
    problem = replace(problem, tipper_sign=_tipper_sign(problem))
    searches = [_Search(problem, report).advanced(_TRIAL_STEPS)]
    while (trial := searches[-1].with_another_pipe()) and trial.advanced(_TRIAL_STEPS).beats(
        searches[-1], _BETTER_START
    ):
        searches.append(trial)
    del trial
    best = searches.pop().advanced()
    while searches:
        # A pipe also speeds up the first steps towards a body. But steps only add roughness, so a
        # search that is rougher already can't catch up.
        fewer = searches.pop()
        if best.fit.roughness < _SIMPLER * fewer.fit.roughness or best.beats(fewer.advanced()):
            break
        best = fewer
    return best.problem, best.fit


def fits_the_other_strike(problem: SectionProblem, fit: SectionFit) -> bool:
    """Whether a few steps with the polarisations exchanged beat a finished fit."""
    impedances = problem.data.where(~problem.data.is_tipper)
    if fit.misfit < _AS_GOOD / _BETTER_FIT or len(set(impedances.is_te)) < 2:
        return False
    exchanged = replace(problem, data=replace(impedances, is_te=~impedances.is_te), pipes=())
    other = _Search(exchanged, lambda _fit: None).advanced(_TRIAL_STEPS + 1)
    return other.fit.misfit < _BETTER_FIT * fit.misfit


def _tipper_sign(problem: SectionProblem) -> float:
    """-1 if the tipper is the opposite of what a rough section from the impedances gives.

    No file says which way along the line the crew's coil pointed.
    """
    data = problem.data
    if data.is_tipper.all() or not data.is_tipper.any():
        return 1.0
    chosen = data.is_te & ~data.is_tipper
    impedances = data.where(chosen if chosen.any() else ~data.is_tipper)
    simpler = replace(problem, data=impedances, has_shifts=False)
    rough = _Search(simpler, lambda _fit: None).advanced(1).fit
    tippers = data.where(data.is_tipper)
    computed = replace(problem, data=tippers).predicted(rough.log_rho, rough.extras) / tippers.error
    measured = tippers.value / tippers.error
    sizes = np.linalg.norm(computed) * np.linalg.norm(measured)
    is_reversed = computed @ measured < -_REVERSED * sizes and rms(computed) > _LEAST_TIPPER
    return -1.0 if is_reversed else 1.0
