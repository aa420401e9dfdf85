"""Turns a station's data and the options into the fits that are to be made, and makes them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.fitting import fixed_values, parameter_names
from fieldapp.methods.layers.models import MOST_PERMITTIVITY, EmModel
from fieldapp.methods.rmt.fit import (
    LEAST_PERMITTIVITY,
    FitRequest,
    RmtFit,
    fit_after,
    fit_again,
    fit_automatically,
    fit_from,
    fit_layers,
)
from fieldapp.methods.rmt.fit_choices import choices_of, impedances_of, tippers_of
from fieldapp.methods.rmt.fit_problem import RmtObservations
from fieldapp.methods.rmt.fit_selection import fit_as_needed
from fieldapp.methods.rmt.parameters import USUAL_PERMITTIVITY, FurtherParameters
from fieldapp.methods.rmt.static_shift import StaticShift, fitted_shift
from fieldapp.methods.rmt.values import LineReading
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.em.layered import EmEarth


class _SavedShifts(FrozenModel):
    static_shifts: tuple[StaticShift, ...] = ()


@dataclass(frozen=True)
class StationFit:
    """A station's fit, with the static shifts that go with it."""

    fit: RmtFit
    static_shifts: Sequence[StaticShift] = ()


def fit_station(
    data: Sequence[LineReading],
    options: FitOptions,
    permittivity: float | None,
    ves: Observations | None,
    by_neighbours: Callable[[], Sequence[StaticShift]],
) -> StationFit:
    """Fit as the options ask. `permittivity` is the station's own, if it has one."""
    choices, start = choices_of(options), options.start
    given = None if start.given is None else EmModel.checked(start.given).earth
    # A station that lacks the chosen kind of data is fitted to what it has.
    tippers = tippers_of(data) if choices.data.startswith("tipper") else []
    if choices.data == "tipper" and tippers:
        data = tippers
    elif choices.data == "impedance" and any(datum.log_rhoa is not None for datum in data):
        data = impedances_of(data)
    request = _request(data, options, given, permittivity, ves)
    earlier = None
    if choices.data == "tipper-first" and tippers and not given:
        of_tippers = _request(tippers, options, None, permittivity, None)
        earlier = _fit(replace(of_tippers, anisotropic=False), options, None, None, []).fit

    sounding = request.sounding
    if choices.shift == "off":
        return _fit(request, options, given, earlier, [], may_shift=False)
    saved = _SavedShifts.checked(start.given or {}).static_shifts
    held = [shift for shift in saved if shift.component in sounding.shifted_rows]
    if given and not start.refine:
        return _fit(request, options, given, earlier, held)
    is_at_hand = {"ves": bool(sounding.ves), "tipper": bool(len(sounding.tippers))}
    held = [shift for shift in held if not is_at_hand.get(shift.held_by)]
    taken = {shift.component for shift in held}
    offered = [
        shift
        for shift in by_neighbours()
        if shift.component in sounding.shifted_rows and shift.component not in taken
    ]
    if not any(is_at_hand.values()):
        return _fit(request, options, given, earlier, held + offered)
    # The station's own data come first. The neighbours count only where those say too little.
    found = _fit(request, options, given, earlier, held)
    if offered := [shift for shift in offered if not _has_own_hold(found.fit, shift)]:
        return _fit(request, options, given, earlier, held + offered)
    return found


def _has_own_hold(fit: RmtFit, shift: StaticShift) -> bool:
    further = fit.request.further
    freed = tuple(dict.fromkeys((*further.fitted_shifts, shift.component)))
    return fitted_shift(
        fit.with_further(replace(further, fitted_shifts=freed)), shift.component
    ).is_held


def _fit(
    request: FitRequest,
    options: FitOptions,
    given: EmEarth | None,
    earlier: RmtFit | None,
    held: Sequence[StaticShift],
    may_shift: bool = True,
) -> StationFit:
    """Fit with these shifts held, and with what else the data prove to need."""
    if log_shifts := {shift.component: math.log(shift.factor) for shift in held}:
        request = request.with_further(replace(request.further, log_shifts=log_shifts))
    if given and not options.start.refine:
        return StationFit(fit_from(request, given, refine=False), held)

    def search(request: FitRequest, should_stop: Callable[[RmtFit], bool]) -> RmtFit:
        if given:
            return fit_from(request, given, refine=True)
        if options.layers.count is None:
            return fit_automatically(request, earlier, should_stop)
        if earlier:
            return fit_again(fit_after(request, earlier))
        return fit_layers(request, options.layers.count, should_stop)

    sounding = request.sounding
    has_hold = may_shift and (sounding.ves or len(sounding.tippers))
    fit = fit_as_needed(
        request,
        search,
        permittivity=request.set_permittivity is None and not request.further.has_permittivity,
        shifts=[name for name in sounding.shifted_rows if has_hold and name not in log_shifts],
    )
    fitted = (fitted_shift(fit, component) for component in fit.request.further.fitted_shifts)
    return StationFit(fit, sorted([*held, *fitted], key=lambda shift: shift.component))


def _request(
    data: Sequence[LineReading],
    options: FitOptions,
    given: EmEarth | None,
    of_station: float | None,
    ves: Observations | None,
) -> FitRequest:
    """One permittivity for all layers is a set one. A model's list of them is where a fit starts.

    A list of ones is what a fit gives that needed none, so it says nothing.
    """
    choices = choices_of(options)
    listed = given.permittivities if given and isinstance(given.permittivity, tuple) else ()
    written = options.start.given or {}
    is_single = not listed and "permittivity" in written
    of_model = given.permittivities[0] if given and is_single else None
    set_to = choices.permittivity or of_station or of_model
    if choices.fits_permittivity:
        set_to = None
    is_marked = any(str(name).startswith("eps") for name in written.get("fixed") or ())
    if choices.permittivity or (set(listed) <= {1.0} and not is_marked):
        listed = ()

    fixed = dict(options.fixed)
    _check_permittivities(fixed)
    if given:
        own = tuple(max(value, LEAST_PERMITTIVITY) for value in listed)
        values = given.rho_ohmm + given.thickness_m + given.vertical_ohmm + own
        names = parameter_names(len(given.rho_ohmm), vertical=True, permittivity=bool(own))
        fixed = fixed_values(options, names, values)
        if set_to is not None:
            fixed = {f"eps{n}": eps for n, eps in enumerate(own, 1) if eps != set_to} | fixed
    anisotropic = (
        options.layers.anisotropic
        or bool(given and given.rho_vertical_ohmm)
        or any(name.startswith("rhov") for name in fixed)
    )
    of_layers = [*listed, *(value for name, value in fixed.items() if name.startswith("eps"))]
    common = 1.0 if set_to is None else set_to
    sounding = RmtObservations(data, max([common, *of_layers]), ves)
    if of_layers or choices.fits_permittivity:
        sounding = sounding.with_further(FurtherParameters(USUAL_PERMITTIVITY))
    return FitRequest(sounding, fixed, anisotropic, set_permittivity=set_to)


def _check_permittivities(fixed: Mapping[str, float]) -> None:
    for name, value in fixed.items():
        if name.startswith("eps") and not 1 <= value <= MOST_PERMITTIVITY:
            raise UserError(
                _(
                    "{name} is a relative permittivity, from 1 to {most:g}.",
                    name=name,
                    most=MOST_PERMITTIVITY,
                )
            )
