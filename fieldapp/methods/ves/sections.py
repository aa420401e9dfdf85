"""A line of soundings, drawn as one picture."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise

import numpy as np

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.plot import (
    Axis,
    Mark,
    Plot,
    Raster,
    Role,
    Series,
    Shading,
    Table,
    linear_axis,
    log_axis,
)
from fieldapp.core.text import rounded
from fieldapp.methods.interface import Assessment, FitOptions, Picture, PictureOptions
from fieldapp.methods.places import line_of
from fieldapp.methods.ves import limits, plots
from fieldapp.methods.ves.profile import Profile, profiles_plot
from fieldapp.methods.ves.s_method import total_conductance_s
from fieldapp.methods.ves.sounding import Sounding
from fieldapp.methods.ves.stitching import middle_spacing_m
from fieldapp.methods.ves.tied import tied_earths
from fieldapp.physics.arrays import Floats, Indices
from fieldapp.physics.dc import Earth, apparent_resistivity_ohmm

KINDS = (
    *("pseudo", "geoelectric", "smooth", "vertical", "horizontal"),
    *("misfit", "chargeability", "conductance", "profile", "curves"),
)
_COLUMNS, _ROWS = 400, 240
# A lone reading is drawn over this much of ln AB/2 either way, and a spacing is bridged across so
# many soundings that lack it.
_LONE_READING, _WIDEST_GAP = 0.35, 3
# A geoelectric section goes this much deeper than its deepest boundary.
_BELOW_LAST_BOUNDARY = 1.4


@dataclass(frozen=True)
class _Line:
    """The soundings that have a model, in their order along the line."""

    soundings: list[Sounding]
    x_m: Floats
    elevation_m: Floats | None
    notes: tuple[str, ...]
    options: PictureOptions

    @property
    def axis(self) -> Axis:
        """It reaches a little past the end stations, which stand for some ground too."""
        return linear_axis(_("Distance, m"), self.x_m.tolist(), 0.3 / max(len(self.x_m) - 1, 1))

    @property
    def across_m(self) -> Floats:
        return np.linspace(self.axis.low, self.axis.high, _COLUMNS)

    def marks(self, y: Sequence[float]) -> tuple[Mark, ...]:
        places = zip(self.x_m.tolist(), y, self.soundings, strict=True)
        return tuple(Mark(x, height, one.station.name) for x, height, one in places)


def section(kind: str, assessments: Sequence[Assessment], options: PictureOptions) -> Picture:
    line = _line(assessments, options)
    profiles = [one for one in assessments if isinstance(one, Profile)]
    if profiles and not line.soundings and kind in {"profile", "curves"}:
        return _of_profiles(profiles)
    if len(line.soundings) < (1 if kind == "curves" else 2):
        raise Refusal(
            _("A section needs two soundings with readings. Profiles have the kind profile.")
            if profiles
            else _("A section needs two soundings with readings.")
        )
    title, draw = _kinds()[kind]
    plot, values = draw(line)
    elevations = [None] * len(values) if line.elevation_m is None else line.elevation_m.tolist()
    rows = list(zip(line.soundings, line.x_m.tolist(), elevations, values, strict=True))
    table = Table(
        (_("Station"), _("Distance, m"), _("Elevation, m"), _("S, S"), ""),
        tuple(
            (
                one.station.name,
                f"{round(x, 1):.10g}",
                rounded(z, 4),
                rounded(total_conductance_s(one)),
                one.summary(),
            )
            for one, x, z, _own in rows
        ),
    )
    stations = [
        {"name": one.station.name, "x_m": x, "elevation_m": z, **own} for one, x, z, own in rows
    ]
    return Picture(title, plot, table, line.notes, {"stations": stations})


def _of_profiles(profiles: Sequence[Profile]) -> Picture:
    if (plot := profiles_plot(profiles)) is None:
        raise Refusal(_("There are no readings."))
    stations = [one.report() for one in profiles]
    return Picture(_kinds()["profile"][0], plot, profiles[0].table(), report={"stations": stations})


def tied(
    assessments: Sequence[Assessment], options: FitOptions, places: PictureOptions, strength: float
) -> list[Assessment]:
    soundings = _line(assessments, places).soundings
    fits = [one.fit for one in soundings if one.fit]
    earths = tied_earths(fits, options.layers, options.fixed, strength) if fits else []
    again: dict[str, Assessment] = {
        one.station.id: Sounding(one.station, replace(options, given=asdict(earth), refine=False))
        for one, earth in zip(soundings, earths, strict=True)
    }
    return [again.get(one.station.id, one) for one in assessments]


def _line(assessments: Sequence[Assessment], options: PictureOptions) -> _Line:
    soundings = [one for one in assessments if isinstance(one, Sounding) and one.fit]
    if not soundings:
        return _Line([], np.empty(0), None, (), options)
    placed = line_of([one.station for one in soundings], options)
    order = np.argsort(placed.x_m, kind="stable")
    elevation_m = None if placed.elevation_m is None else placed.elevation_m[order]
    return _Line(
        [soundings[n] for n in order], placed.x_m[order], elevation_m, placed.notes, options
    )


_Drawn = tuple[Plot, list[dict[str, object]]]
"""A plot, and the JSON of what it shows at each sounding."""


def _kinds() -> dict[str, tuple[str, Callable[[_Line], _Drawn]]]:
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


def _log_curve(sounding: Sounding) -> tuple[Floats, Floats]:
    return np.log(sounding.curve.ab2_m), np.log(sounding.curve.rhoa_ohmm)


def _pseudo(line: _Line) -> _Drawn:
    curves = [_log_curve(one) for one in line.soundings]
    scale = log_axis(_("ohm m"), [y for one in line.soundings for y in one.curve.rhoa_ohmm], 1, 2)
    return _against_spacing(line, curves, scale, "rhoa_ohmm")


def _vertical(line: _Line) -> _Drawn:
    """The slope of each curve on log-log axes."""
    curves = [
        (log_ab2, np.gradient(log_rhoa, log_ab2) if len(log_ab2) > 1 else np.zeros(1))
        for log_ab2, log_rhoa in map(_log_curve, line.soundings)
    ]
    return _against_spacing(line, curves, _signed("d ln rho / d ln AB", curves), "slope")


def _horizontal(line: _Line) -> _Drawn:
    """The change between each sounding's two neighbours, in per cent per 100 m."""
    logs, curves = [_log_curve(one) for one in line.soundings], []
    for index, (log_ab2, _log_rhoa) in enumerate(logs):
        left, right = max(index - 1, 0), min(index + 1, len(logs) - 1)
        before, after = (np.interp(log_ab2, *logs[n], np.nan, np.nan) for n in (left, right))
        change = 1e4 * (after - before) / (line.x_m[right] - line.x_m[left] or np.nan)
        curves.append((log_ab2, change))
    return _against_spacing(line, curves, _signed(_("% per 100 m"), curves), "pct_per_100_m")


def _misfit(line: _Line) -> _Drawn:
    curves = []
    for one in line.soundings:
        log_ab2, log_rhoa = _log_curve(one)
        fitted = apparent_resistivity_ohmm(
            _earth(one), [at.electrodes for at in one.curve.spacings]
        )
        curves.append((log_ab2, 100 * (np.log(np.abs(fitted)) - log_rhoa)))
    scale = _signed(_("fitted over measured, %"), curves, limits.MISFIT_PCT)
    return _against_spacing(line, curves, scale, "misfit_pct")


def _chargeability(line: _Line) -> _Drawn:
    curves = []
    for one in line.soundings:
        measured = {
            reduced.spacing.ab2_m: reduced.values.chargeability_mvv
            for reduced, judged in zip(one.reduced, one.judged, strict=True)
            if judged.used
        }
        ab2_m = sorted(measured)
        curves.append((np.log(ab2_m), np.array([measured[at] for at in ab2_m], dtype=float)))
    known = [value for _at, values in curves for value in values.tolist() if np.isfinite(value)]
    if not known:
        raise Refusal(_("No chargeability was measured on this line."))
    return _against_spacing(line, curves, linear_axis(_("mV/V"), known), "chargeability_mvv")


def _signed(label: str, curves: Sequence[tuple[Floats, Floats]], least: float = 0.1) -> Axis:
    values = np.abs(np.concatenate([values for _log_ab2, values in curves]))
    reach = float(np.max(values[np.isfinite(values)], initial=least))
    return Axis(label, -reach, reach)


def _against_spacing(
    line: _Line, curves: Sequence[tuple[Floats, Floats]], scale: Axis, key: str
) -> _Drawn:
    """`curves` hold ln AB/2, and the values, which on a log `scale` are logarithms too."""
    ab2_m = [float(value) for log_ab2, _values in curves for value in np.exp(log_ab2)]
    name = line.soundings[0].array.spacing_name
    down = replace(log_axis(_("{name}, m", name=name), ab2_m, 1, 1.5), down=True)
    # Drawn in a hair, so that rounding can't leave the first and last rows blank.
    rows = np.linspace(np.log(down.low) + 1e-9, np.log(down.high) - 1e-9, _ROWS)
    columns = np.array([np.interp(rows, *curve, np.nan, np.nan) for curve in curves])
    _fill_gaps(columns, curves, rows, line.x_m)
    left, share = _between(line)
    blended = columns[left] * (1 - share[:, None]) + columns[left + 1] * share[:, None]
    # Where only one of two neighbours reaches, it holds for half of the way.
    values = np.where(np.isnan(blended), columns[left + (share > 0.5)], blended).T
    shading = Shading.SIGNED if scale.low == -scale.high else Shading.CONTOURS
    raster = Raster((np.exp(values) if scale.log else values).tolist(), scale, shading)
    report: list[dict[str, object]] = [
        {
            "ab2_m": np.exp(log_ab2).round(9).tolist(),
            key: [
                None if np.isnan(one) else one
                for one in (np.exp(own) if scale.log else own).tolist()
            ],
        }
        for log_ab2, own in curves
    ]
    return Plot(line.axis, down, raster=raster, marks=line.marks([down.low] * len(curves))), report


def _fill_gaps(
    columns: Floats, curves: Sequence[tuple[Floats, Floats]], rows: Floats, x_m: Floats
) -> None:
    """On a multi-electrode line the midpoints take turns in which spacings they have."""
    for column, (at, values) in zip(columns, curves, strict=True):
        if len(at) == 1:
            column[np.abs(rows - at[0]) < _LONE_READING] = values[0]
    for level in columns.T:
        known = np.flatnonzero(np.isfinite(level))
        for left, right in pairwise(known):
            if 1 < right - left <= _WIDEST_GAP + 1:
                between = slice(left + 1, right)
                level[between] = np.interp(x_m[between], x_m[[left, right]], level[[left, right]])


def _between(line: _Line) -> tuple[Indices, Floats]:
    """For each column, the sounding on its left, and how far it lies towards the next."""
    place = np.interp(line.across_m, line.x_m, np.arange(len(line.x_m)))
    left = np.minimum(place.astype(np.intp), len(line.x_m) - 2)
    return left, place - left


# --- Sections against depth


def _earth(sounding: Sounding, smooth: bool = False) -> Earth:
    assert sounding.interpretation is not None
    return sounding.interpretation.smooth[0] if smooth else sounding.interpretation.earth


def _geoelectric(line: _Line, smooth: bool) -> _Drawn:
    """Neighbours with one curve type share their boundaries. Others each hold for half the way."""
    earths = [_earth(one, smooth) for one in line.soundings]
    seen_m = np.array([one.curve.ab2_m[-1] for one in line.soundings]) * limits.DEPTH_PER_AB2
    deepest_m = max(max(earth.depth_m, default=0) for earth in earths) * _BELOW_LAST_BOUNDARY
    depth_m = seen_m.max() if smooth or not deepest_m else min(deepest_m, 2 * seen_m.max())
    tops_m = np.zeros(len(earths)) if line.elevation_m is None else line.elevation_m
    heights_m = np.linspace(tops_m.min() - depth_m, tops_m.max(), _ROWS)
    ground_m = np.interp(line.across_m, line.x_m, tops_m)
    shapes = [earth.rises for earth in earths]

    values = np.empty((_COLUMNS, _ROWS))
    for column, (left, share) in enumerate(zip(*_between(line), strict=True)):
        below_m, pair = ground_m[column] - heights_m, earths[left : left + 2]
        if smooth:
            logs = [np.interp(below_m, _middles_m(one), np.log(one.rho_ohmm)) for one in pair]
            values[column] = np.exp(logs[0] * (1 - share) + logs[1] * share)
        else:
            mix = share if shapes[left] == shapes[left + 1] else None
            own = pair[int(share > 0.5)] if mix is None else _blend(pair[0], pair[1], mix)
            values[column] = np.array(own.rho_ohmm)[np.searchsorted(own.depth_m, below_m)]
        values[column, below_m < 0] = np.nan

    curves = [value for one in line.soundings for value in one.curve.rhoa_ohmm]
    # A layer that isn't resolved must not take the whole scale for itself.
    shown = np.clip([np.nanmin(values), np.nanmax(values)], min(curves) / 4, max(curves) * 4)
    scale = log_axis(_("ohm m"), shown.tolist(), 1, 2)
    shading = Shading.CONTOURS if smooth else Shading.BLOCKS
    report: list[dict[str, object]] = [
        {"rho_ohmm": list(earth.rho_ohmm), "depth_m": list(earth.depth_m)} for earth in earths
    ]
    if line.elevation_m is None:
        y, raster = Axis(_("Depth, m"), 0, depth_m, down=True), values.T[::-1]
    else:
        y, raster = Axis(_("Elevation, m"), heights_m[0], heights_m[-1]), values.T
    ground = Series(Role.GROUND, "", tuple(line.across_m.tolist()), tuple(ground_m.tolist()))
    marks = line.marks(tops_m.tolist())
    labels = tuple(
        Mark(x_m, below_m if y.down else top_m - below_m, rounded(rho_ohmm))
        for x_m, top_m, earth in zip(line.x_m.tolist(), tops_m.tolist(), earths, strict=True)
        for rho_ohmm, below_m in ([] if smooth else _roomy_layers(earth, depth_m))
    )
    drawn = Raster(raster.tolist(), scale, shading)
    return Plot(line.axis, y, (ground,), drawn, marks, labels), report


def _roomy_layers(earth: Earth, bottom_m: float) -> list[tuple[float, float]]:
    """The resistivity and the middle of each layer that is thick enough to write in."""
    edges = np.minimum([0, *earth.depth_m, bottom_m], bottom_m).tolist()
    layers = zip(earth.rho_ohmm, pairwise(edges), strict=True)
    return [(rho, (top + base) / 2) for rho, (top, base) in layers if base - top > bottom_m / 40]


def _blend(left: Earth, right: Earth, share: float) -> Earth:
    rho = np.array(left.rho_ohmm) ** (1 - share) * np.array(right.rho_ohmm) ** share
    thickness = np.array(left.thickness_m) * (1 - share) + np.array(right.thickness_m) * share
    return Earth(tuple(rho), tuple(thickness))


def _middles_m(earth: Earth) -> Floats:
    edges = np.array([0, *earth.depth_m, earth.depth_m[-1] + earth.thickness_m[-1]])
    middles_m: Floats = (edges[:-1] + edges[1:]) / 2
    return middles_m


# --- Curves along the line


def _conductance(line: _Line) -> _Drawn:
    totals = [total_conductance_s(one) for one in line.soundings]
    series = Series(Role.WALKED, _("total S"), tuple(line.x_m.tolist()), tuple(totals))
    y = linear_axis(_("S, S"), [0, *totals], margin=0.05)
    plot = Plot(line.axis, y, (series,), marks=line.marks(totals))
    return plot, [{"total_conductance_s": total} for total in totals]


def _profile(line: _Line) -> _Drawn:
    """The curves cut at one spacing, as profiling would have measured them."""
    spacing_m = line.options.spacing_m or middle_spacing_m([one.curve for one in line.soundings])
    values = [one.curve.at(spacing_m) for one in line.soundings]
    points = [(x, value) for x, value in zip(line.x_m.tolist(), values, strict=True) if value]
    if not points:
        raise Refusal(_("No sounding reaches a spacing of {length:g} m.", length=spacing_m))
    label = _("{name} {length:g} m", name=line.soundings[0].array.spacing_name, length=spacing_m)
    series = Series(Role.WALKED, label, *zip(*points, strict=True))
    plot = Plot(line.axis, log_axis(_("Resistivity, ohm m"), series.y, least=3), (series,))
    return plot, [{"ab2_m": spacing_m, "rhoa_ohmm": value} for value in values]


def _curves(line: _Line) -> _Drawn:
    curves = [one.curve for one in line.soundings]
    plot = plots.line_plot([one.station.name for one in line.soundings], curves)
    return plot, [{"ab2_m": list(one.ab2_m), "rhoa_ohmm": list(one.rhoa_ohmm)} for one in curves]
