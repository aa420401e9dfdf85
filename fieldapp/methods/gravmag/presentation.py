"""A fitted model as a typed result, curves, tables and flags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, SeriesRole, Table, linear_axis
from fieldapp.core.records import Json
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.bodies.explanation import Explanation, Outline
from fieldapp.methods.bodies.shapes import Shape, fix_name
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.gravmag.basins import bodies_gravity_mgal
from fieldapp.methods.gravmag.equivalence import Limits, is_unresolved, limits_of
from fieldapp.methods.gravmag.results import PolygonBody, PolygonFit, PolygonRanges
from fieldapp.methods.gravmag.rows import vertices_m
from fieldapp.methods.gravmag.search import ScoredModel
from fieldapp.methods.gravmag.shapes import BASIN, ROCK_CONTRASTS_KGM3
from fieldapp.methods.walk.plots import series_of
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.averaging import local_anomaly
from fieldapp.physics.scatter import neighbour_correlation, rms

# A fit is poor above this misfit, if the residuals are also smoother than noise is.
_POOR_PCT, _SMOOTH_CORRELATION = 5.0, 0.5
# Massive magnetite reaches about this.
_MOST_MAGNETISATION_AM = 200.0
# An end of the profile is this share of its length.
_END_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class FinalModel:
    """The final bodies of a fit, with all that is needed to show them."""

    scored: ScoredModel
    bodies: Sequence[Json]
    fixed: Sequence[str]
    ranges: Sequence[dict[str, list[float]]]
    """For each body, or empty where they weren't worked out."""
    radius_m: float
    amplitude_curve: tuple[Floats, Floats]
    passed_over_x_m: Floats
    hides_broad_anomaly: bool

    @property
    def is_broad(self) -> bool:
        """A basin is compared with the whole field, and not with the local anomaly."""
        return any(body["shape"] == BASIN for body in self.bodies)

    @property
    def field(self) -> Floats:
        if self.is_broad:
            return bodies_gravity_mgal(self.bodies, self.scored.target.x_m)
        return self.scored.target.field(self.scored.bodies)

    @property
    def limits(self) -> list[Limits]:
        pairs = zip(self.bodies, self.ranges, strict=False)
        return [limits_of(body, drawn, self.scored.target.x_m) for body, drawn in pairs]


def present(result: FinalModel, shapes: Sequence[Shape], fit: FitOptions) -> Explanation:
    """All that is reported and shown of a fit."""
    target, bodies = result.scored.target, result.bodies
    residuals = target.project(target.values - result.field)
    if result.is_broad:
        observed, fitted = result.field + residuals, result.field
    else:
        both = np.array([target.values, target.values - residuals])
        observed, fitted = local_anomaly(target.x_m, both, result.radius_m)
    peak = max(float(abs(observed).max()), target.noise.point_deviation)
    misfit_pct = 100 * rms(observed - fitted) / peak
    unit = _("nT") if target.physics.is_magnetic else _("mGal")
    labels = {shape.name: shape.label for shape in shapes}
    names = _("local anomaly"), _("model, averaged alike"), _("Local anomaly, {unit}", unit=unit)
    if result.is_broad:
        names = _("readings"), _("with the bodies"), _("Less the background, {unit}", unit=unit)
    curves = (
        series_of(SeriesRole.READINGS, names[0], target.x_m, observed),
        series_of(SeriesRole.FIT, names[1], target.x_m, fitted),
    )
    is_quiet = fit.start.given is None and fit.bodies is None
    is_quiet = is_quiet and not result.hides_broad_anomaly
    return Explanation(
        _summary(bodies, misfit_pct, is_quiet),
        _polygon_fit(result, misfit_pct, fit),
        model={"bodies": [dict(body) for body in bodies], "fixed": list(result.fixed)},
        curves=curves if bodies else curves[:1],
        curve_label=names[2],
        outlines=[_outline(body, labels[body["shape"]]) for body in bodies],
        table=_table(result) if bodies else None,
        further_tables=[_ranges_table(result)] if fit.ranges and bodies else (),
        further_plots=(_radius_plot(result, unit), _regional_plot(result, residuals, unit)),
        flags=_flags(result, residuals, misfit_pct),
    )


def _polygon_fit(result: FinalModel, misfit_pct: float, fit: FitOptions) -> PolygonFit:
    polygon_fit = PolygonFit(
        bodies=[
            PolygonBody(**body, vertices_m=vertices_m(body).tolist()) for body in result.bodies
        ],
        radius_m=result.radius_m,
        misfit_pct=misfit_pct,
        regional_degree=result.scored.degree,
        fixed=list(result.fixed),
        unresolved=_unresolved(result),
        passed_over_x_m=result.passed_over_x_m.tolist(),
        saved=fit.start.is_saved,
    )
    ranges = [PolygonRanges(**limits) for limits in result.limits]
    return (
        polygon_fit.model_copy(update={"ranges": ranges}) if ranges or fit.ranges else polygon_fit
    )


def _unresolved(result: FinalModel) -> list[str]:
    return [
        fix_name(key, number)
        for number, limits in enumerate(result.limits, 1)
        for key in limits
        if is_unresolved(key, result.bodies[number - 1], limits)
    ]


def _summary(bodies: Sequence[Json], misfit_pct: float, is_quiet: bool) -> str:
    if not bodies and is_quiet:
        return _("No anomaly stands above the noise.")
    if not bodies:
        return _("No body in the model.")
    tops = ", ".join(rounded(body["top_m"]) for body in bodies)
    return _("Top at {tops} m, misfit {misfit:.1f} %", tops=tops, misfit=misfit_pct)


def _outline(body: Json, label: str) -> Outline:
    if body.get("density_kgm3", 0) < 0:
        return Outline(vertices_m(body), _("light body"), is_opposite=True)
    return Outline(vertices_m(body), label)


def _columns(result: FinalModel) -> dict[str, str]:
    is_magnetic = result.scored.target.physics.is_magnetic
    strength = {"density_kgm3": _("kg/m³")}
    if is_magnetic:
        strength = {"magnetisation_am": _("A/m"), "magnetisation_dip_deg": _("Its dip, °")}
    sizes = {"top_m": _("Top, m"), "bottom_m": _("Bottom, m"), "width_m": _("Width, m")}
    far = {"far_dip_deg": _("Far dip, °")} if result.is_broad else {}
    return {"x_m": _("x, m"), **sizes, "dip_deg": _("Dip, °"), **far, **strength}


def _table(result: FinalModel) -> Table:
    columns = _columns(result)
    marks = dict.fromkeys(_unresolved(result), "?") | dict.fromkeys(result.fixed, "*")
    rows = tuple(
        (
            str(number),
            *(
                rounded(body.get(key, body["dip_deg"])) + marks.get(fix_name(key, number), "")
                for key in columns
            ),
        )
        for number, body in enumerate(result.bodies, 1)
    )
    legend = _(
        "* fixed, ? unresolved. A bottom is always poorly known. Averaging radius {radius} m.",
        radius=rounded(result.radius_m),
    )
    if result.is_broad:
        legend = _("* fixed, ? unresolved. The depth trades against the contrast: fix it if known.")
    return Table(("#", *columns.values()), rows, legend)


def _ranges_table(result: FinalModel) -> Table:
    columns = _columns(result)
    rows = tuple(
        (str(number), columns[key], *("" if end is None else rounded(end) for end in ends))
        for number, limits in enumerate(result.limits, 1)
        for key, ends in limits.items()
    )
    legend = _("Nine in ten of the bodies that fit lie within these ranges. A blank end is open.")
    return Table((_("Body"), _("Value"), _("Low"), _("High")), rows, legend)


def _radius_plot(result: FinalModel, unit: str) -> Plot:
    radii_m, amplitudes = result.amplitude_curve
    chosen_m = np.array([result.radius_m])
    series = (
        series_of(SeriesRole.CURVE, _("local amplitude"), radii_m, amplitudes),
        series_of(
            SeriesRole.READINGS,
            _("chosen radius"),
            chosen_m,
            np.interp(chosen_m, radii_m, amplitudes),
        ),
    )
    x = linear_axis(_("Averaging radius, m"), [0.0, radii_m[-1], result.radius_m])
    y = linear_axis(_("Local amplitude, {unit}", unit=unit), [0.0, 1.1 * amplitudes.max()])
    return Plot(x, y, series, name="radius")


def _regional(result: FinalModel, residuals: Floats) -> Floats:
    target = result.scored.target
    return target.values - residuals - result.field


def _regional_plot(result: FinalModel, residuals: Floats, unit: str) -> Plot:
    x_m, values = result.scored.target.x_m, result.scored.target.values
    series = (
        series_of(SeriesRole.READINGS, _("readings"), x_m, values),
        series_of(SeriesRole.FIT, _("with the bodies"), x_m, values - residuals),
        series_of(SeriesRole.COMPARED, _("regional field"), x_m, _regional(result, residuals)),
    )
    label = _("Field less its mean, {unit}", unit=unit)
    y = linear_axis(label, [value for curve in series for value in curve.y], 0.05)
    return Plot(linear_axis(_("Distance, m"), series[0].x, 0.02), y, series, name="regional")


def _flags(result: FinalModel, residuals: Floats, misfit_pct: float) -> list[Flag]:
    flags, target = [], result.scored.target
    is_smooth = neighbour_correlation(residuals) > _SMOOTH_CORRELATION
    if result.bodies and misfit_pct > _POOR_PCT and is_smooth:
        cause = _("The bodies leave part of the local anomaly unexplained.")
        flags.append(Flag("bodies_misfit", Verdict.CHECK, cause, _("Add a body, or edit them.")))
    if result.hides_broad_anomaly:
        cause = _("A broad anomaly is left in the regional field, so local bodies are doubtful.")
        remedy = _("Extend the profile, or set radius_m to its length to model it too.")
        flags.append(Flag("broad_anomaly", Verdict.CHECK, cause, remedy))
    if len(result.passed_over_x_m):
        places = ", ".join(map(rounded, result.passed_over_x_m))
        cause = _("The fit passes over lone spikes at {places} m.", places=places)
        flags.append(Flag("lone_spikes", Verdict.OK, cause, _("Take closer readings there.")))
    for number, body in enumerate(result.bodies, 1):
        flags += _body_flags(body, number, target.x_m)
    return flags


def _body_flags(body: Json, number: int, x_m: Floats) -> list[Flag]:
    flags, (lightest, densest) = [], ROCK_CONTRASTS_KGM3
    if not lightest <= body.get("density_kgm3", 0) <= densest:
        cause = _("Body {n} needs a density contrast that few rocks have.", n=number)
        flags.append(Flag("body_contrast", Verdict.CHECK, cause, _("Fix it, and fit again.")))
    if body.get("magnetisation_am", 0) > _MOST_MAGNETISATION_AM:
        cause = _("Body {n} needs a magnetisation that few rocks have: it may be steel.", n=number)
        flags.append(Flag("body_contrast", Verdict.CHECK, cause, _("Fix it, and fit again.")))
    to_end_m = min(body["x_m"] - x_m[0], x_m[-1] - body["x_m"])
    if to_end_m < min(body["top_m"], _END_SHARE * np.ptp(x_m)):
        cause = _("Body {n} is at an end of the profile, so its depth is doubtful.", n=number)
        flags.append(Flag("body_at_end", Verdict.CHECK, cause, _("Extend the profile.")))
    elif to_end_m < body["top_m"]:
        cause = _("Body {n} is too deep for so short a profile to place it.", n=number)
        flags.append(Flag("body_too_deep", Verdict.CHECK, cause, _("Extend the profile.")))
    return flags
