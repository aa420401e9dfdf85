"""A line of soundings, drawn as one picture."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, Series, SeriesRole, linear_axis, log_axis
from fieldapp.methods.assessment import Assessment, full_result
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import Picture, PictureOptions
from fieldapp.methods.layers.bounds import bound_text, bound_value, marked_text, total_bound
from fieldapp.methods.layers.results import Range
from fieldapp.methods.layers.sections import (
    LayerColumn,
    SectionPlot,
    Traverse,
    geoelectric,
    layer_columns,
    pseudosection,
    traverse_of,
)
from fieldapp.methods.ves import limits, plots
from fieldapp.methods.ves.interpretation import VesInterpretation
from fieldapp.methods.ves.profile import VesProfile, profiles_plot
from fieldapp.methods.ves.s_method import asymptote_s, total_conductance_s
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.stitching import middle_spacing_m
from fieldapp.methods.ves.tying import tied_fits
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm

KINDS = (
    *("pseudo", "geoelectric", "smooth", "vertical", "horizontal"),
    *("misfit", "chargeability", "conductance", "profile", "curves"),
)

# A horizontal derivative is given for this distance.
_PER_M = 100.0

_Line = Traverse[VesSounding]


def section(kind: str, assessments: Sequence[Assessment], options: PictureOptions) -> Picture:
    """Draw the section of one of `KINDS`."""
    line = _line(assessments, options)
    profiles = [station for station in assessments if isinstance(station, VesProfile)]
    if profiles and not line.soundings and kind in {"profile", "curves"}:
        return _of_profiles(profiles)
    if len(line.soundings) < (1 if kind == "curves" else 2):
        raise UserError(
            _("A section needs two soundings with readings. Profiles have the kind profile.")
            if profiles
            else _("A section needs two soundings with readings.")
        )
    title, draw = _kinds()[kind]
    totals = [marked_text(total or None, bound) for total, bound in map(_total_s, line.soundings)]
    layers = [LayerColumn.of(_model(sounding)) for sounding in line.soundings]
    return line.picture(title, draw(line), {_("S, S"): totals, **layer_columns(layers)})


def _of_profiles(profiles: Sequence[VesProfile]) -> Picture:
    if (plot := profiles_plot(profiles)) is None:
        raise UserError(_("There are no readings."))
    stations = [full_result(profile).to_dict() for profile in profiles]
    return Picture(_kinds()["profile"][0], plot, profiles[0].table(), report={"stations": stations})


def tie_line(
    assessments: Sequence[Assessment], options: FitOptions, places: PictureOptions, strength: float
) -> list[Assessment]:
    """The stations, with their soundings fitted again so that neighbours have like layers."""
    soundings = _line(assessments, places).soundings
    models = [sounding.interpretation for sounding in soundings if sounding.interpretation]
    fits = tied_fits(models, options.layers.count, strength) if models else []
    refitted: dict[str, Assessment] = {
        sounding.station.id: sounding.with_fit(fit)
        for sounding, fit in zip(soundings, fits, strict=True)
    }
    return [refitted.get(assessment.station.id, assessment) for assessment in assessments]


def _line(assessments: Sequence[Assessment], options: PictureOptions) -> _Line:
    """The line of those soundings that have a model."""
    return traverse_of(
        [
            sounding
            for sounding in assessments
            if isinstance(sounding, VesSounding) and sounding.fit
        ],
        options,
    )


def _kinds() -> dict[str, tuple[str, Callable[[_Line], SectionPlot]]]:
    return {
        "pseudo": (_("Apparent resistivity"), _pseudo),
        "geoelectric": (_("Geoelectric section"), lambda line: _geoelectric(line, smooth=False)),
        "smooth": (_("Smooth section"), lambda line: _geoelectric(line, smooth=True)),
        "vertical": (_("Vertical derivative"), _vertical),
        "horizontal": (_("Horizontal derivative"), _horizontal),
        "misfit": (_("Misfit of the models"), _misfit),
        "chargeability": (_("Apparent chargeability"), _chargeability),
        "conductance": (_("Total conductance"), _conductance),
        "profile": (_("Resistivity along the line"), _profile),
        "curves": (_("The curves together"), _curves),
    }


# --- Sections against the spacing


def _log_curve(sounding: VesSounding) -> tuple[Floats, Floats]:
    return np.log(sounding.curve.ab2_m), np.log(sounding.curve.rhoa_ohmm)


def _pseudo(line: _Line) -> SectionPlot:
    curves = [_log_curve(sounding) for sounding in line.soundings]
    scale = log_axis(
        _("ohm m"), [y for sounding in line.soundings for y in sounding.curve.rhoa_ohmm], 1, 2
    )
    return _against_spacing(line, curves, scale, "rhoa_ohmm")


def _vertical(line: _Line) -> SectionPlot:
    """The slope of each curve on log-log axes."""
    curves = [
        (log_ab2, np.gradient(log_rhoa, log_ab2) if len(log_ab2) > 1 else np.zeros(1))
        for log_ab2, log_rhoa in map(_log_curve, line.soundings)
    ]
    return _against_spacing(line, curves, _signed("d ln rho / d ln AB", curves), "slope")


def _horizontal(line: _Line) -> SectionPlot:
    """The change between each sounding's two neighbours, in per cent per 100 m."""
    logs, curves = [_log_curve(sounding) for sounding in line.soundings], []
    for index, (log_ab2, _log_rhoa) in enumerate(logs):
        left, right = max(index - 1, 0), min(index + 1, len(logs) - 1)
        before, after = (np.interp(log_ab2, *logs[n], np.nan, np.nan) for n in (left, right))
        change = 100 * _PER_M * (after - before) / (line.x_m[right] - line.x_m[left] or np.nan)
        curves.append((log_ab2, change))
    return _against_spacing(line, curves, _signed(_("% per 100 m"), curves), "pct_per_100_m")


def _misfit(line: _Line) -> SectionPlot:
    curves = []
    for sounding in line.soundings:
        log_ab2, log_rhoa = _log_curve(sounding)
        fitted = apparent_resistivity_ohmm(
            _model(sounding).earth, [at.electrodes for at in sounding.curve.spacings]
        )
        curves.append((log_ab2, 100 * (np.log(np.abs(fitted)) - log_rhoa)))
    scale = _signed(_("fitted over measured, %"), curves, limits.MISFIT_PCT)
    return _against_spacing(line, curves, scale, "misfit_pct")


def _chargeability(line: _Line) -> SectionPlot:
    curves = []
    for sounding in line.soundings:
        measured = {
            reduced.spacing.ab2_m: reduced.values.chargeability_mvv
            for reduced, judged in zip(sounding.reduced, sounding.judged, strict=True)
            if judged.used
        }
        ab2_m = sorted(measured)
        curves.append((np.log(ab2_m), np.array([measured[at] for at in ab2_m], dtype=float)))
    known = [value for _at, values in curves for value in values.tolist() if np.isfinite(value)]
    if not known:
        raise UserError(_("No chargeability was measured on this line."))
    return _against_spacing(line, curves, linear_axis(_("mV/V"), known), "chargeability_mvv")


def _signed(label: str, curves: Sequence[tuple[Floats, Floats]], least: float = 0.1) -> Axis:
    values = np.abs(np.concatenate([values for _log_ab2, values in curves]))
    reach = float(np.max(values[np.isfinite(values)], initial=least))
    return Axis(label, -reach, reach)


def _against_spacing(
    line: _Line, curves: Sequence[tuple[Floats, Floats]], scale: Axis, key: str
) -> SectionPlot:
    """A pseudosection of any quantity, which the JSON has under `key`.

    `curves` hold ln AB/2, and the values, which on a log `scale` are logarithms too.
    """
    ab2_m = [float(value) for log_ab2, _values in curves for value in np.exp(log_ab2)]
    name = line.soundings[0].array.spacing_name
    down = replace(log_axis(_("{name}, m", name=name), ab2_m, 1, 1.5), down=True)
    report: list[dict[str, object]] = [
        {
            "ab2_m": np.exp(log_ab2).round(9).tolist(),
            key: [
                None if np.isnan(value) else value
                for value in (np.exp(levels) if scale.log else levels).tolist()
            ],
        }
        for log_ab2, levels in curves
    ]
    return pseudosection(line, curves, down, scale), report


# --- Sections against depth


def _model(sounding: VesSounding) -> VesInterpretation:
    assert sounding.interpretation is not None
    return sounding.interpretation


def _geoelectric(line: _Line, smooth: bool) -> SectionPlot:
    layers = [
        LayerColumn(model.smooth[0], target=model.target) if smooth else LayerColumn.of(model)
        for model in map(_model, line.soundings)
    ]
    seen_m = [sounding.curve.ab2_m[-1] * limits.DEPTH_PER_AB2 for sounding in line.soundings]
    measured_ohmm = [value for sounding in line.soundings for value in sounding.curve.rhoa_ohmm]
    return geoelectric(line, layers, seen_m, measured_ohmm, smooth)


# --- Curves along the line


def _total_s(sounding: VesSounding) -> tuple[float, Range | None]:
    """A sounding's total S, and its bound if it comes from a model that has only one."""
    model = _model(sounding)
    bound = total_bound("conductance_s", model.earth, model.shown_bounds, model.unresolved)
    return total_conductance_s(sounding), None if asymptote_s(sounding) else bound


def _conductance(line: _Line) -> SectionPlot:
    known = list(map(_total_s, line.soundings))
    totals = [bound_value(bound) or total for total, bound in known]
    series = Series(SeriesRole.WALKED, _("total S"), tuple(line.x_m.tolist()), tuple(totals))
    y = linear_axis(_("S, S"), [0, *totals], margin=0.05)
    marks = tuple(
        replace(mark, text=f"{mark.text} {bound_text(bound, short=True)}".rstrip())
        for mark, (_total, bound) in zip(line.marks(totals), known, strict=True)
    )
    report: list[dict[str, object]] = [
        {"total_conductance_s": total, "bound": bound} for total, bound in known
    ]
    return Plot(line.axis, y, (series,), marks=marks), report


def _profile(line: _Line) -> SectionPlot:
    """The curves cut at one spacing, as profiling would have measured them."""
    spacing_m = line.options.cut_at or middle_spacing_m(
        [sounding.curve for sounding in line.soundings]
    )
    values = [sounding.curve.at(spacing_m) for sounding in line.soundings]
    if not any(values):
        raise UserError(_("No sounding reaches a spacing of {length:g} m.", length=spacing_m))
    label = _("{name} {length:g} m", name=line.soundings[0].array.spacing_name, length=spacing_m)
    plot = line.resistivity_plot(label, values)
    return plot, [{"ab2_m": spacing_m, "rhoa_ohmm": value} for value in values]


def _curves(line: _Line) -> SectionPlot:
    curves = [curve.curve for curve in line.soundings]
    plot = plots.line_plot(line.names, curves)
    return plot, [
        {"ab2_m": list(curve.ab2_m), "rhoa_ohmm": list(curve.rhoa_ohmm)} for curve in curves
    ]
