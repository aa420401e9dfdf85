"""Fitted polarised bodies as a typed result, curves, tables and flags."""

from collections.abc import Iterator, Sequence

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import SeriesRole, Table
from fieldapp.core.records import Json
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.bodies.explanation import Explanation, Outline, Range
from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.bodies.shapes import fix_name
from fieldapp.methods.sp import limits
from fieldapp.methods.sp.fit.background import saved_background
from fieldapp.methods.sp.fit.depths import bottom_m, classic_depths, unresolved, value_ranges
from fieldapp.methods.sp.fit.problem import CurveFit, ObservedCurve
from fieldapp.methods.sp.results import (
    Background,
    BackgroundBreak,
    ClassicDepths,
    SpBody,
    SpFit,
    SpRanges,
)
from fieldapp.methods.sp.shapes import KEYS, as_oblique, shape_labels
from fieldapp.methods.walk.plots import series_of
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.polarised import corners, potential_mv
from fieldapp.physics.scatter import rms

# Noise of 1 % of the peak gives 1 %, and a good field fit 2 or 3.
_POOR_MISFIT_PCT = 6.0
_MOST_LISTED = 4


def present(profile: AnomalyProfile, fitted: CurveFit) -> Explanation:
    """All that is reported and shown of a fit."""
    bodies, curve = [dict(body.values) for body in fitted.bodies], fitted.curve
    smooth_mv = curve.values_mv - potential_mv(bodies, curve.x_m) - fitted.residual_mv
    background, background_mv = _background(curve, smooth_mv, profile.x_m)
    fitted_mv = background_mv + potential_mv(bodies, profile.x_m)
    rms_mv = rms(fitted_mv - profile.values)
    range_mv = float(np.ptp(profile.values))
    misfit_pct = (
        100 * rms_mv / range_mv if range_mv else 0.0 if rms_mv < limits.NOTHING_MV else None
    )
    ranges, classic = value_ranges(fitted), [classic_depths(body) for body in bodies]
    fixed = [
        fix_name(key, number)
        for number, body in enumerate(fitted.bodies, 1)
        for key in KEYS[body.shape]
        if key in body.held
    ]
    result = SpFit(
        bodies=[SpBody(**as_oblique(body)) for body in bodies],
        shapes=[body["shape"] for body in bodies],
        misfit_pct=misfit_pct,
        misfit_mv=rms_mv,
        ranges=[SpRanges(**body_ranges) for body_ranges in ranges],
        unresolved=unresolved(ranges),
        classic_depths=classic,
        background=background,
        passed_over_x_m=np.setdiff1d(profile.x_m, curve.x_m).tolist(),
        fixed=fixed,
    )
    return Explanation(
        _summary(bodies, misfit_pct),
        result,
        {"bodies": bodies, "fixed": fixed, **saved_background(curve)},
        curves=(
            series_of(SeriesRole.READINGS, _("observed"), profile.x_m, profile.values),
            series_of(SeriesRole.FIT, _("fitted"), profile.x_m, fitted_mv),
            series_of(SeriesRole.CURVE, _("background"), profile.x_m, background_mv),
        ),
        outlines=[_outline(body) for body in bodies],
        table=_table(bodies, ranges) if bodies else None,
        further_tables=[_depth_table(bodies, ranges, classic)] if bodies else [],
        flags=list(_flags(bodies, misfit_pct)),
    )


def _background(curve: ObservedCurve, smooth_mv: Floats, x_m: Floats) -> tuple[Background, Floats]:
    """The background that has these values at the curve's points, and its values at `x_m`."""
    sizes = np.linalg.lstsq(curve.trend.T, smooth_mv)[0]
    polynomial = np.polynomial.Polynomial(sizes[: curve.degree + 1], domain=curve.x_m[[0, -1]])
    breaks = list(zip(curve.breaks, sizes[curve.degree + 1 :].tolist(), strict=True))
    background = Background(
        coefficients=polynomial.convert().coef.tolist(),
        breaks=tuple(
            BackgroundBreak(
                x_m=place.x_m,
                step_mv=size if place.is_step else 0.0,
                slope_mv_per_m=0.0 if place.is_step else size,
            )
            for place, size in breaks
        ),
    )
    return background, polynomial(x_m) + sum(size * place.curve(x_m) for place, size in breaks)


def _outline(body: Json) -> Outline:
    is_reversed = body["potential_mv"] < 0
    label = _("positive on top") if is_reversed else _("negative on top")
    return Outline(np.column_stack(corners(body)), label, is_reversed)


def _summary(bodies: Sequence[Json], misfit_pct: float | None) -> str:
    if not bodies:
        return _("No body: nothing stands out of the background and the noise.")
    tops_m = [body["top_m"] for body in bodies]
    tops = ", ".join(map(rounded, tops_m))
    return _(
        "Bodies: {count}, tops at {tops} m, misfit {misfit} %",
        count=len(bodies),
        tops=tops if len(bodies) <= _MOST_LISTED else _between([min(tops_m), max(tops_m)]),
        misfit=rounded(misfit_pct, 2),
    )


def _between(depths_m: Range) -> str:
    low_m, high_m = depths_m
    if high_m is None:
        return "?" if low_m is None else f">{rounded(low_m)}"
    return f"{rounded(low_m)}-{rounded(high_m)}"


def _table(bodies: Sequence[Json], ranges: Sequence[Json]) -> Table:
    rows = tuple(
        (
            str(number),
            shape_labels()[body["shape"]],
            f"{body['x_m']:.1f}",
            rounded(body["top_m"]),
            _between(body_ranges["top_m"]),
            rounded(body["potential_mv"]),
        )
        for number, (body, body_ranges) in enumerate(zip(bodies, ranges, strict=True), 1)
    )
    return Table(("#", _("Shape"), _("x, m"), _("Top, m"), _("Range, m"), _("U0, mV")), rows)


def _depth_table(
    bodies: Sequence[Json], ranges: Sequence[Json], classic: Sequence[ClassicDepths]
) -> Table:
    rows = tuple(
        (
            str(number),
            rounded(bottom_m(body)),
            _between(body_ranges["bottom_m"]),
            *map(rounded, (rules.sphere_m, rules.cylinder_m, rules.sheet_m)),
        )
        for number, (body, body_ranges, rules) in enumerate(
            zip(bodies, ranges, classic, strict=True), 1
        )
    )
    columns = "#", _("Bottom, m"), _("Range, m"), _("Sphere, m"), _("Cylinder, m"), _("Sheet, m")
    legend = _("The classic rules give the centre of a sphere or cylinder, and the top of a sheet.")
    return Table(columns, rows, legend)


def _flags(bodies: Sequence[Json], misfit_pct: float | None) -> Iterator[Flag]:
    if bodies and (misfit_pct or 0) > _POOR_MISFIT_PCT:
        cause = _("The bodies miss the curve by {pct:.0f} % of its range.", pct=misfit_pct)
        remedy = _("Take their depths as rough, or try another number of bodies.")
        yield Flag("poor_fit", Verdict.CHECK, cause, remedy)
    if numbers := [str(n) for n, body in enumerate(bodies, 1) if body["potential_mv"] < 0]:
        cause = _("Positive on top, unlike ore: body {numbers}.", numbers=", ".join(numbers))
        remedy = _("Check the leads' polarity, and think of rising water or heat.")
        yield Flag("reversed_body", Verdict.CHECK, cause, remedy)
