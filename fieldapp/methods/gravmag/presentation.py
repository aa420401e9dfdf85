"""A fitted model as keys, curves, tables and flags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Role, Series, Table, linear_axis
from fieldapp.core.records import Json
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.bodies.explanation import Explanation, Outline
from fieldapp.methods.bodies.shapes import Shape, fix_name
from fieldapp.methods.gravmag.rows import vertices_m
from fieldapp.methods.gravmag.search import Found
from fieldapp.methods.interface import FitOptions
from fieldapp.physics.arrays import Floats
from fieldapp.physics.averaging import local_anomaly

# A value is unresolved where the ends of its range differ by more than this factor.
_UNRESOLVED_FACTOR = 1.5
# A fit is poor above this misfit, if the residuals are also smoother than noise is.
_POOR_PCT, _SMOOTH_CORRELATION = 5.0, 0.5
# The regional field hides a broad anomaly if it bends by this many times the local one's range.
_BROAD_RATIO, _GENTLE_DEGREE = 2.0, 4
# An empty cavity reaches this, and so does massive ore.
_MOST_CONTRAST_KGM3 = 2700.0
_SIZES = ("top_m", "bottom_m", "width_m")


@dataclass(frozen=True, eq=False)
class Result:
    found: Found
    bodies: Sequence[Json]
    fixed: Sequence[str]
    ranges: Sequence[dict[str, list[float]]]
    """For each body, or empty where they weren't worked out."""
    radius_m: float
    amplitude_curve: tuple[Floats, Floats]
    passed_over_x_m: Floats


def presented(result: Result, shapes: Sequence[Shape], fit: FitOptions) -> Explanation:
    target, bodies = result.found.target, result.bodies
    residuals = target.residuals(result.found.bodies)
    both = np.array([target.values, target.values - residuals])
    observed, fitted = local_anomaly(target.x_m, both, result.radius_m)
    peak = max(float(abs(observed).max()), target.noise)
    misfit_pct = 100 * float(np.sqrt(np.mean((observed - fitted) ** 2))) / peak
    unit = _("nT") if target.physics.is_magnetic else _("mGal")
    labels = {shape.name: shape.label for shape in shapes}
    return Explanation(
        _summary(bodies, misfit_pct),
        _keys(result, misfit_pct, fit),
        model={"bodies": [dict(body) for body in bodies], "fixed": list(result.fixed)},
        curves=(
            _series(Role.READINGS, _("local anomaly"), target.x_m, observed),
            _series(Role.FIT, _("model, averaged alike"), target.x_m, fitted),
        ),
        curve_label=_("Local anomaly, {unit}", unit=unit),
        outlines=[_outline(body, labels[body["shape"]]) for body in bodies],
        table=_table(result) if bodies else None,
        further_tables=[_ranges_table(result)] if fit.ranges and bodies else (),
        further_plots=(_radius_plot(result, unit), _regional_plot(result, residuals, unit)),
        flags=_flags(result, residuals, observed, misfit_pct),
    )


def _keys(result: Result, misfit_pct: float, fit: FitOptions) -> Json:
    ranges = [
        {key: [min(low, body[key]), max(high, body[key])] for key, (low, high) in own.items()}
        for body, own in zip(result.bodies, result.ranges, strict=False)
    ]
    return {
        "bodies": [{**body, "vertices_m": vertices_m(body).tolist()} for body in result.bodies],
        "radius_m": result.radius_m,
        "misfit_pct": misfit_pct,
        "regional_degree": result.found.degree,
        "fixed": list(result.fixed),
        "unresolved": _unresolved(result),
        "passed_over_x_m": result.passed_over_x_m.tolist(),
        "saved": fit.is_saved,
        **({"ranges": ranges} if ranges or fit.ranges else {}),
    }


def _unresolved(result: Result) -> list[str]:
    return [
        fix_name(key, number)
        for number, ranges in enumerate(result.ranges, 1)
        for key in _SIZES
        if ranges[key][1] > _UNRESOLVED_FACTOR * ranges[key][0]
    ]


def _summary(bodies: Sequence[Json], misfit_pct: float) -> str:
    if not bodies:
        return _("No body in the model.")
    tops = ", ".join(rounded(body["top_m"]) for body in bodies)
    return _("Top at {tops} m, misfit {misfit:.1f} %", tops=tops, misfit=misfit_pct)


def _series(role: Role, label: str, x: Floats, y: Floats) -> Series:
    return Series(role, label, tuple(x.tolist()), tuple(y.tolist()))


def _outline(body: Json, label: str) -> Outline:
    if body.get("density_kgm3", 0) < 0:
        return Outline(vertices_m(body), _("light body"), is_opposite=True)
    return Outline(vertices_m(body), label)


def _table(result: Result) -> Table:
    is_magnetic = result.found.target.physics.is_magnetic
    strength = {"density_kgm3": _("kg/m³")}
    if is_magnetic:
        strength = {"magnetisation_am": _("A/m"), "magnetisation_dip_deg": _("Its dip, °")}
    columns = {"x_m": _("x, m"), **_size_columns(), "dip_deg": _("Dip, °"), **strength}
    marks = dict.fromkeys(_unresolved(result), "?") | dict.fromkeys(result.fixed, "*")
    rows = tuple(
        (
            str(number),
            *(rounded(body[key]) + marks.get(fix_name(key, number), "") for key in columns),
        )
        for number, body in enumerate(result.bodies, 1)
    )
    legend = _(
        "* fixed, ? unresolved. A bottom is always poorly known. Averaging radius {radius} m.",
        radius=rounded(result.radius_m),
    )
    return Table(("#", *columns.values()), rows, legend)


def _size_columns() -> dict[str, str]:
    return dict(zip(_SIZES, (_("Top, m"), _("Bottom, m"), _("Width, m")), strict=True))


def _ranges_table(result: Result) -> Table:
    rows = tuple(
        (str(number), *(" - ".join(map(rounded, ranges[key])) for key in _SIZES))
        for number, ranges in enumerate(result.ranges, 1)
    )
    legend = _("Nine in ten of the bodies that fit lie within these ranges.")
    return Table((_("Body"), *_size_columns().values()), rows, legend)


def _radius_plot(result: Result, unit: str) -> Plot:
    radii_m, amplitudes = result.amplitude_curve
    chosen_m = np.array([result.radius_m])
    series = (
        _series(Role.CURVE, _("local amplitude"), radii_m, amplitudes),
        _series(
            Role.READINGS, _("chosen radius"), chosen_m, np.interp(chosen_m, radii_m, amplitudes)
        ),
    )
    x = linear_axis(_("Averaging radius, m"), [0.0, radii_m[-1], result.radius_m])
    y = linear_axis(_("Local amplitude, {unit}", unit=unit), [0.0, 1.1 * amplitudes.max()])
    return Plot(x, y, series, name="radius")


def _regional(result: Result, residuals: Floats) -> Floats:
    target = result.found.target
    return target.values - residuals - target.field(result.found.bodies)


def _regional_plot(result: Result, residuals: Floats, unit: str) -> Plot:
    x_m, values = result.found.target.x_m, result.found.target.values
    series = (
        _series(Role.READINGS, _("readings"), x_m, values),
        _series(Role.FIT, _("with the bodies"), x_m, values - residuals),
        _series(Role.COMPARED, _("regional field"), x_m, _regional(result, residuals)),
    )
    label = _("Field less its mean, {unit}", unit=unit)
    y = linear_axis(label, [value for one in series for value in one.y], 0.05)
    return Plot(linear_axis(_("Distance, m"), series[0].x, 0.02), y, series, name="regional")


def _flags(result: Result, residuals: Floats, local: Floats, misfit_pct: float) -> list[Flag]:
    flags, target = [], result.found.target
    is_smooth = residuals[1:] @ residuals[:-1] > _SMOOTH_CORRELATION * (residuals @ residuals)
    if result.bodies and misfit_pct > _POOR_PCT and is_smooth:
        cause = _("The bodies leave part of the local anomaly unexplained.")
        flags.append(Flag("bodies_misfit", Verdict.CHECK, cause, _("Add a body, or edit them.")))
    regional, line = _regional(result, residuals), target.ignored[:, :2]
    bend = np.ptp(regional - line @ (regional @ line))
    if result.found.degree > _GENTLE_DEGREE and bend > _BROAD_RATIO * np.ptp(local):
        cause = _("A broad anomaly is left in the regional field, so local bodies are doubtful.")
        remedy = _("Extend the profile, or set radius_m to its length to model it too.")
        flags.append(Flag("broad_anomaly", Verdict.CHECK, cause, remedy))
    if len(result.passed_over_x_m):
        places = ", ".join(map(rounded, result.passed_over_x_m))
        cause = _("The fit passes over lone spikes at {places} m.", places=places)
        flags.append(Flag("lone_spikes", Verdict.OK, cause, _("Take closer readings there.")))
    for number, body in enumerate(result.bodies, 1):
        if abs(body.get("density_kgm3", 0)) > _MOST_CONTRAST_KGM3:
            cause = _("Body {n} needs a density contrast that few rocks have.", n=number)
            flags.append(Flag("body_contrast", Verdict.CHECK, cause, _("Fix it, and fit again.")))
        if min(body["x_m"] - target.x_m[0], target.x_m[-1] - body["x_m"]) < body["top_m"]:
            cause = _("Body {n} is at an end of the profile, so its depth is doubtful.", n=number)
            flags.append(Flag("body_at_end", Verdict.CHECK, cause, _("Extend the profile.")))
    return flags
