"""Bodies from the local anomaly of a magnetic or gravity profile."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.text import parse_number
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.bodies.explanation import BodyFit, Explanation, too_short
from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.bodies.shapes import Shape, fix_name, fixed_names
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.gravmag import basins
from fieldapp.methods.gravmag.equivalence import equivalent_bodies, fit_likeliest
from fieldapp.methods.gravmag.presentation import FinalModel, present
from fieldapp.methods.gravmag.problem import FieldKind
from fieldapp.methods.gravmag.results import MagneticFit, PolygonFit
from fieldapp.methods.gravmag.rows import body_of, held_rows, rows_of
from fieldapp.methods.gravmag.search import BodySearch, ScoredModel
from fieldapp.methods.gravmag.shapes import (
    BASIN,
    checked_bodies,
    dense_shapes,
    held_values,
    magnetic_shapes,
)
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential import polygons
from fieldapp.physics.potential.averaging import amplitude_curve, levelling_radius_m
from fieldapp.physics.scatter import bends, lone_spikes

# A body has up to seven values, and the regional field two.
_FEWEST_POINTS, _POINTS_PER_BODY, _MOST_BODIES = 12, 8, 12
# The search takes about 70 kB for each point, and so many are plenty for a dozen bodies.
_MOST_POINTS = 2000
# Usual contrasts, and the spread of their logarithms: rocks differ far less in density.
_DENSITY_KGM3, _MAGNETISATION_AM = (300.0, 0.7), (1.0, 1.5)
_ASSUMED_INCLINATION_DEG, _LONGEST_M = 70.0, 1e7
# With less of the main field than this in the profile's plane, a long body gives no dT.
_LEAST_IN_PLANE = 0.02
# A spike is this many usual bends off its neighbours' line, and they bend so many times less.
_SPIKE_IN_BENDS, _SPIKE_LONELINESS, _SPIKE_REACH = 8.0, 5.0, 3


def fit_settings(is_magnetic: bool) -> list[Setting]:
    field = [
        Setting("inclination_deg", _("Inclination, °")),
        Setting("azimuth_deg", _("Magnetic azimuth, °")),
    ]
    return [Setting("radius_m", _("Averaging radius, m")), *(field if is_magnetic else ())]


def explain_gravity(
    profile: AnomalyProfile, fit: FitOptions, errors: Sequence[Floats] = ()
) -> Explanation:
    """Fit dense bodies to a profile, whose values are in mGal.

    Each of `errors` is a curve that a correction may have left in the values, at its usual size.
    """
    return _explain(
        profile, fit, FieldKind(False, 1j * polygons.TWO_G_MGAL, *_DENSITY_KGM3), errors
    )


def explain_magnetic(profile: AnomalyProfile, fit: FitOptions) -> Explanation:
    """Fit magnetised bodies to a profile, whose values are the total field in nT."""
    inclination_deg, azimuth_deg, flags = _main_field(profile, fit.choices)
    direction = polygons.field_direction(inclination_deg, azimuth_deg)

    def with_main_field(result: BodyFit) -> MagneticFit:
        return MagneticFit(
            **result.given_fields(), inclination_deg=inclination_deg, azimuth_deg=azimuth_deg
        )

    if abs(direction) < _LEAST_IN_PLANE:
        summary = _("The field runs along the strike, so long bodies give no anomaly.")
        return Explanation(summary, with_main_field(_no_bodies()))
    factor = polygons.MU0_OVER_2PI_NT * direction
    physics = FieldKind(True, factor, *_MAGNETISATION_AM, induced=cmath.phase(direction))
    explanation = _explain(profile, fit, physics)
    flags = [*explanation.flags, *(flags if explanation.bodies else ())]
    return replace(explanation, result=with_main_field(explanation.result), flags=tuple(flags))


def _no_bodies() -> PolygonFit:
    return PolygonFit(bodies=[], misfit_pct=None, radius_m=None)


def _main_field(
    profile: AnomalyProfile, choices: Mapping[str, str]
) -> tuple[float, float, list[Flag]]:
    def known(key: str, limit: float, otherwise: float | None) -> float | None:
        typed = (_number(source, key, -limit, limit) for source in (choices, profile.setup))
        return next((value for value in typed if value is not None), otherwise)

    latitude = known("latitude", 90, profile.latitude)
    by_latitude = None if latitude is None else polygons.dipole_inclination_deg(latitude)
    inclination_deg = known("inclination_deg", 90, by_latitude)
    azimuth_deg = known("azimuth_deg", 360, profile.azimuth_deg)
    assumed = []
    if inclination_deg is None:
        inclination_deg = _ASSUMED_INCLINATION_DEG
        assumed.append(_("An inclination of {angle:g}° is assumed.", angle=inclination_deg))
    if azimuth_deg is None:
        azimuth_deg = 0.0
        assumed.append(_("The profile is assumed to run to magnetic north."))
    remedy = _("Set the inclination and the azimuth: the magnetisation and the dip depend on them.")
    flag = Flag("field_assumed", Verdict.OK, " ".join(assumed), remedy)
    return inclination_deg, azimuth_deg, [flag] if assumed else []


def _number(source: Mapping[str, object], key: str, low: float, high: float) -> float | None:
    if (value := source.get(key)) is None or not str(value).strip():
        return None
    if (number := parse_number(str(value))) is None or not low <= number.value <= high:
        raise UserError(_("Give {key} between {low:g} and {high:g}.", key=key, low=low, high=high))
    return number.value


def _explain(
    profile: AnomalyProfile, fit: FitOptions, physics: FieldKind, errors: Sequence[Floats] = ()
) -> Explanation:
    x_m, values = profile.x_m, profile.values
    if len(x_m) < _FEWEST_POINTS:
        return too_short(_FEWEST_POINTS, _no_bodies())
    least = _SPIKE_IN_BENDS * float(np.median(bends(x_m, values)))
    is_spike = lone_spikes(x_m, values, least, _SPIKE_REACH, _SPIKE_LONELINESS)
    run = math.ceil(len(x_m) / _MOST_POINTS)
    rows = np.array([_in_runs(row[~is_spike], run) for row in (x_m, values, *errors)])
    x_m, values = rows[:2]
    shapes = magnetic_shapes() if physics.is_magnetic else dense_shapes()
    curve = amplitude_curve(x_m, values)
    typed_m = _number(fit.choices, "radius_m", float(np.diff(x_m).min()), _LONGEST_M)
    search = BodySearch(physics, x_m, values, typed_m or levelling_radius_m(*curve), rows[2:])
    if fit.start.given is None:
        model = _automatic_model(search, fit, shapes)
    else:
        model = _from_given(search, fit.start.given, fit, shapes)
    scored, bodies, fixed, ranges = model
    has_basin = any(body["shape"] == BASIN for body in bodies)
    is_broad = not has_basin and search.hides_broad_anomaly(scored.bodies)
    result = FinalModel(
        scored, bodies, fixed, ranges, search.radius_m, curve, profile.x_m[is_spike], is_broad
    )
    explanation = present(result, shapes, fit)
    if run == 1:
        return explanation
    cause = _("The profile is so long that the fit averages every {count} points.", count=run)
    flag = Flag("long_profile", Verdict.OK, cause, _("Cut it into parts to see small bodies."))
    return replace(explanation, flags=(*explanation.flags, flag))


def _in_runs(values: Floats, run: int) -> Floats:
    """The mean of each run of neighbours."""
    which = np.arange(len(values)) // run
    return np.bincount(which, values) / np.bincount(which)


_Model = tuple[ScoredModel, Sequence[Json], list[str], list[dict[str, list[float]]]]
"""The fit, its bodies, the names of what is fixed, and each body's ranges if they are known."""


def _automatic_model(search: BodySearch, fit: FitOptions, shapes: Sequence[Shape]) -> _Model:
    most = min(_MOST_BODIES, len(search.target.x_m) // _POINTS_PER_BODY)
    if fit.bodies is not None and not 0 <= fit.bodies <= most:
        raise UserError(_("This profile can be fitted with up to {count} bodies.", count=most))
    scored = search.automatic(fit.bodies)
    if broad := _broad(search, scored, fit.bodies):
        if fit.fixed:
            held = held_values(fit.fixed, broad.bodies, shapes)
            broad = basins.improve(broad.target, broad.bodies, held)
        return broad.scored, broad.bodies, list(fit.fixed), broad.ranges
    held = held_values(fit.fixed, [{}] * len(scored.bodies), shapes)
    if not held:
        return scored, [], [], []
    if fit.fixed:
        scored = search.improve(scored.bodies[None], held_rows(held))
    rows, spreads = fit_likeliest(scored.target, scored.bodies, held_rows(held))
    is_magnetic = search.target.physics.is_magnetic
    bodies = [
        {**body_of(row, is_magnetic), **body_held}
        for row, body_held in zip(rows, held, strict=True)
    ]
    return (
        search.evaluate(rows),
        bodies,
        list(fit.fixed),
        [spread.ranges for spread in spreads],
    )


def _broad(search: BodySearch, scored: ScoredModel, count: int | None) -> basins.BasinFit | None:
    if search.target.physics.is_magnetic or count == 0:
        return None
    return basins.find_basins(search, scored, count)


def _from_given(
    search: BodySearch, given: Json, fit: FitOptions, shapes: Sequence[Shape]
) -> _Model:
    bodies = checked_bodies(given, shapes)
    fixed = {**_given_fixed(given, bodies), **fit.fixed}
    held = held_values(fixed, bodies, shapes)
    pairs = zip(bodies, held, strict=True)
    bodies = checked_bodies(
        {"bodies": [{**body, **body_held} for body, body_held in pairs]}, shapes
    )
    if any(body["shape"] == BASIN for body in bodies):
        broad = basins.evaluate(search.target, bodies)
        better = (
            basins.refit(search.target, bodies, held) if fit.start.refine or fit.ranges else broad
        )
        broad = better if fit.start.refine else broad
        named = [{**body, "shape": body["shape"] or shapes[0].name} for body in broad.bodies]
        return broad.scored, named, list(fixed), better.ranges
    rows, is_magnetic = rows_of(bodies), search.target.physics.is_magnetic
    if fit.start.refine and bodies:
        # A fit can't change a density's sign, so the opposite is tried too.
        flipped = rows_of([{**body, **_opposite(body)} for body in bodies])
        scored = search.improve(np.array([rows, flipped]), held_rows(held))
        bodies = [
            {**body_of(scored.bodies[n], is_magnetic), **body_held}
            for n, body_held in enumerate(held)
        ]
    else:
        scored = search.evaluate(rows)
        bodies = [
            {**body, "shape": body["shape"] or body_of(row, is_magnetic)["shape"]}
            for body, row in zip(bodies, rows, strict=True)
        ]
    if not fit.ranges:
        return scored, bodies, list(fixed), []
    target = search.evaluate(scored.bodies, may_move=True).target
    ranges = [
        equivalent_bodies(target, scored.bodies, held_rows(held), n).ranges
        for n in range(len(bodies))
    ]
    return scored, bodies, list(fixed), ranges


def _opposite(body: Json) -> Json:
    if "density_kgm3" in body:
        return {"density_kgm3": -body["density_kgm3"]}
    return {"magnetisation_dip_deg": body["magnetisation_dip_deg"] + 180}


def _given_fixed(given: Json, bodies: Sequence[Json]) -> dict[str, float]:
    values = {
        fix_name(key, number): value
        for number, body in enumerate(bodies, 1)
        for key, value in body.items()
    }
    return {name: values.get(name, 0.0) for name in fixed_names(given)}
