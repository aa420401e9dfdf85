"""RMT stations drawn together: sections of a line, and maps of an area at one frequency."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import (
    Axis,
    Plot,
    Raster,
    Series,
    SeriesRole,
    Shading,
    linear_axis,
    log_axis,
)
from fieldapp.core.records import distinct_names
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitOptions, LayerOptions, StartingModel
from fieldapp.methods.interface import Picture, PictureOptions
from fieldapp.methods.layers.maps import MapValues, map_picture, placed_soundings
from fieldapp.methods.layers.sections import (
    LayerColumn,
    SectionPlot,
    Traverse,
    geoelectric,
    keep_stations_with,
    layer_columns,
    pseudosection,
    traverse_of,
)
from fieldapp.methods.rmt.interpretation import RmtInterpretation
from fieldapp.methods.rmt.results import RmtReadingResult
from fieldapp.methods.rmt.section_curves import (
    EllipseField,
    FrequencyCurve,
    Quantity,
    azimuth_cut_deg,
    common_frequency_hz,
    curve_of,
    ellipses_of,
    rough_frequency,
    source_notes,
    used_readings,
)
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.magnetotellurics import bostick_depth_m
from fieldapp.physics.units import HZ_PER_KHZ

ELLIPSE_KINDS = ("e-ratio", "e-azimuth", "h-ratio", "h-azimuth")
KINDS = (
    *("pseudo", "phase", "geoelectric", "vertical", "smooth", "tipper", "profile", "curves"),
    *ELLIPSE_KINDS,
)
USUAL = ("pseudo", "phase", "geoelectric")
MAP_KINDS = ("rhoa", "phase")

# A scale spans at least this much, so that noise doesn't look like a feature.
_LEAST_SPAN = {"phase_deg": 4.0, "tipper_abs": 0.02, "ratio": 0.1, "azimuth_deg": 10.0}
# From here on, the numbers on an axis are shorter in kHz.
_KHZ_FROM_HZ = 15e3

_Traverse = Traverse[Assessment]


def section(kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
    """Draw one of `KINDS` for a line of stations."""
    layered = {
        "geoelectric": (_("Geoelectric section"), _layers),
        "vertical": (_("Vertical resistivity"), _vertical_layers),
        "smooth": (_("Smooth section"), _smooth_layers),
    }
    kinds: dict[str, tuple[str, Callable[[_Traverse], tuple[_Traverse, SectionPlot]]]] = {
        "pseudo": (_("Apparent resistivity"), partial(_against_frequency, "rhoa_ohmm")),
        "phase": (_("Phase of the impedance"), partial(_against_frequency, "phase_deg")),
        "tipper": (_("Magnitude of the tipper"), partial(_against_frequency, "tipper_abs")),
        "profile": (_("Resistivity along the line"), _profile),
        "curves": (_("The curves together"), _curves),
        "e-ratio": (_("E ellipse: ratio of the axes"), partial(_ellipses, "e_ellipse", "ratio")),
        "h-ratio": (_("H ellipse: ratio of the axes"), partial(_ellipses, "h_ellipse", "ratio")),
        "e-azimuth": (
            _("E ellipse: azimuth of the long axis"),
            partial(_ellipses, "e_ellipse", "azimuth_deg"),
        ),
        "h-azimuth": (
            _("H ellipse: azimuth of the long axis"),
            partial(_ellipses, "h_ellipse", "azimuth_deg"),
        ),
    }
    if sum(bool(used_readings(station)) for station in line) < (1 if kind == "curves" else 2):
        raise UserError(_("A section needs two soundings with readings."))
    # All are placed, so that a station stays where it is in every section of the line.
    placed = traverse_of(line, options)
    if kind in layered:
        return _against_depth(*layered[kind], placed)
    title, draw = kinds[kind]
    drawn, shown = draw(placed)
    return drawn.picture(title, shown, {})


def _with_curves(
    line: _Traverse, quantity: Quantity, least: int = 2
) -> tuple[_Traverse, list[FrequencyCurve]]:
    lack = {
        "rhoa_ohmm": _("Too few stations of this line have a resistivity."),
        "phase_deg": _("Too few stations of this line have a phase."),
        "tipper_abs": _("Too few stations of this line have a tipper. It takes the Hz channel."),
    }[quantity]
    return keep_stations_with(line, lambda station: curve_of(station, quantity), lack, least)


def _with_source_notes(line: _Traverse, only_hz: float | None = None) -> _Traverse:
    return replace(line, notes=line.notes + source_notes(line.soundings, only_hz))


def _in_short_numbers(curves: Sequence[FrequencyCurve]) -> tuple[str, Sequence[FrequencyCurve]]:
    """An axis's label, and the curves in its unit. Only deep soundings from files stay in Hz."""
    if max(curve.frequency_hz[-1] for curve in curves) < _KHZ_FROM_HZ:
        return _("Frequency, Hz"), curves
    return _("Frequency, kHz"), [
        replace(curve, frequency_hz=curve.frequency_hz / HZ_PER_KHZ) for curve in curves
    ]


def _reports(curves: Sequence[FrequencyCurve], quantity: Quantity) -> list[dict[str, object]]:
    return [
        {"frequency_hz": curve.frequency_hz.tolist(), quantity: curve.values} for curve in curves
    ]


# --- Against frequency, and along the line


def _against_frequency(quantity: Quantity, line: _Traverse) -> tuple[_Traverse, SectionPlot]:
    line, curves = _with_curves(line, quantity)
    values = [value for curve in curves for value in curve.values]
    if quantity == "rhoa_ohmm":
        scale = log_axis(_("ohm m"), values, 1, 2)
    else:
        label = _("degrees") if quantity == "phase_deg" else _("tipper")
        scale = _linear_scale(label, values, quantity)
    plot = _pseudosection(line, curves, scale)
    return _with_source_notes(line), (plot, _reports(curves, quantity))


def _ellipses(
    field: EllipseField, part: Literal["ratio", "azimuth_deg"], line: _Traverse
) -> tuple[_Traverse, SectionPlot]:
    """One number of a field's polarisation ellipses. The report has both."""
    lack = _("Too few stations of this line have an ellipse. It takes both channels of the field.")
    line, by_station = keep_stations_with(line, lambda station: ellipses_of(station, field), lack)
    curves = [
        FrequencyCurve(
            np.array(list(ellipses)),
            np.array([getattr(ellipse, part) for ellipse in ellipses.values()]),
            log=False,
        )
        for ellipses in by_station
    ]
    if part == "ratio":
        ratios = [ratio for curve in curves for ratio in curve.values]
        plot = _pseudosection(line, curves, _linear_scale(_("short / long"), ratios, part))
    else:
        plot = _azimuth_section(line, curves)
    report: list[dict[str, object]] = [
        {
            "frequency_hz": list(ellipses),
            field: [ellipse.to_dict() for ellipse in ellipses.values()],
        }
        for ellipses in by_station
    ]
    return line, (plot, report)


def _azimuth_section(line: _Traverse, curves: Sequence[FrequencyCurve]) -> Plot:
    """An axis has no sense, so it is interpolated as the vector at twice its azimuth."""
    measured_deg = np.concatenate([curve.levels for curve in curves])
    cut_deg = azimuth_cut_deg(measured_deg.tolist())
    shown_deg = cut_deg + (measured_deg - cut_deg) % 180
    scale = _linear_scale(_("degrees from x"), shown_deg.tolist(), "azimuth_deg")
    plots = [
        _pseudosection(
            line,
            [replace(curve, levels=part(np.radians(2 * curve.levels))) for curve in curves],
            scale,
        )
        for part in (np.sin, np.cos)
    ]
    sine, cosine = (np.array(plot.raster.values) for plot in plots if plot.raster)
    azimuths_deg = cut_deg + (np.degrees(np.arctan2(sine, cosine)) / 2 - cut_deg) % 180
    rows = np.clip(azimuths_deg, scale.low, scale.high).tolist()
    return replace(plots[0], raster=Raster(rows, scale, Shading.BLOCKS))


def _linear_scale(label: str, values: Sequence[float], quantity: str) -> Axis:
    low = min(values)
    return linear_axis(label, [low, max(*values, low + _LEAST_SPAN[quantity])])


def _pseudosection(line: _Traverse, curves: Sequence[FrequencyCurve], scale: Axis) -> Plot:
    label, curves_in_unit = _in_short_numbers(curves)
    y = log_axis(
        label, [x for curve in curves_in_unit for x in curve.frequency_hz.tolist()], 1, 1.1
    )
    return pseudosection(line, [curve.padded for curve in curves_in_unit], y, scale)


def _profile(line: _Traverse) -> tuple[_Traverse, SectionPlot]:
    line, curves = _with_curves(line, "rhoa_ohmm")
    frequency_hz = line.options.cut_at or common_frequency_hz(curves)
    values = [curve.at(frequency_hz) for curve in curves]
    if not any(values):
        raise UserError(_("No station reaches {frequency:g} Hz.", frequency=frequency_hz))
    plot = line.resistivity_plot(rough_frequency(frequency_hz), values)
    report: list[dict[str, object]] = [
        {
            "frequency_hz": frequency_hz,
            "rhoa_ohmm": value,
            "phase_deg": phase.at(frequency_hz) if phase else None,
        }
        for station, value in zip(line.soundings, values, strict=True)
        for phase in [curve_of(station, "phase_deg")]
    ]
    return _with_source_notes(line, frequency_hz), (plot, report)


def _curves(line: _Traverse) -> tuple[_Traverse, SectionPlot]:
    line, curves = _with_curves(line, "rhoa_ohmm", least=1)
    label, curves_in_unit = _in_short_numbers(curves)
    series = tuple(
        Series(
            SeriesRole.COMPARED,
            station.station.name,
            tuple(curve.frequency_hz.tolist()),
            tuple(curve.values),
        )
        for station, curve in zip(line.soundings, curves_in_unit, strict=True)
    )
    x = log_axis(label, [x for drawn in series for x in drawn.x])
    y = log_axis(_("Resistivity, ohm m"), [y for drawn in series for y in drawn.y])
    return _with_source_notes(line), (Plot(x, y, series), _reports(curves, "rhoa_ohmm"))


# --- Against depth


def _against_depth(
    title: str, layers_of: Callable[[Assessment], LayerColumn | None], line: _Traverse
) -> Picture:
    vertical = layers_of is _vertical_layers
    lack = (
        _("Vertical resistivity takes two stations with a model, measured near a cable.")
        if vertical
        else _("This section needs two stations with a model.")
    )
    line, layers = keep_stations_with(line, layers_of, lack)
    by_station = [used_readings(station) for station in line.soundings]
    measured_ohmm = [
        reading.rhoa_ohmm for readings in by_station for reading in readings if reading.rhoa_ohmm
    ]
    if not measured_ohmm:
        raise UserError(_("Too few stations of this line have a resistivity."))
    seen_m = [max(map(_seen_m, readings), default=0.0) for readings in by_station]
    shown = geoelectric(line, layers, seen_m, measured_ohmm, layers_of is _smooth_layers)
    if vertical:
        note = _("A layer whose vertical resistivity isn't resolved shows its horizontal one.")
        line = replace(line, notes=(*line.notes, note))
    if names := ", ".join(
        sounding.station.name
        for sounding in line.soundings
        if any(flag.code == "not_layered" for flag in sounding.flags)
    ):
        note = _("The ground is not layered at {names}, so these layers are false.", names=names)
        line = replace(line, notes=(note, *line.notes))
    return line.picture(title, shown, layer_columns(layers))


def _seen_m(reading: RmtReadingResult) -> float:
    """The Niblett-Bostick depth. Near a cable it means nothing, and the distance sets the limit."""
    depth_m = bostick_depth_m(reading.frequency_hz, reading.rhoa_ohmm) if reading.rhoa_ohmm else 0.0
    distance_m = math.hypot(reading.along_m or 0, reading.offset_m or 0)
    return min(depth_m, distance_m / 2 or math.inf)


def _interpretation(station: Assessment) -> RmtInterpretation | None:
    return station.interpretation if isinstance(station, RmtStation) else None


def _layers(station: Assessment) -> LayerColumn | None:
    model = _interpretation(station)
    return LayerColumn.of(model) if model else None


def _vertical_layers(station: Assessment) -> LayerColumn | None:
    """A station that was fitted as isotropic is fitted afresh.

    Its number of layers is no guide, since thin beds may have stood in for an anisotropic one.
    """
    model = _interpretation(station)
    if model and not model.earth.rho_vertical_ohmm:
        if not any(reading.source_length_m for reading in used_readings(station)):
            return None
        options = FitOptions(
            layers=LayerOptions(anisotropic=True), start=StartingModel(automatic=True)
        )
        model = RmtStation(station.station, options).interpretation
    if not (model and model.earth.rho_vertical_ohmm):
        return None
    return LayerColumn.of(model, vertical=True)


def _smooth_layers(station: Assessment) -> LayerColumn | None:
    model = _interpretation(station)
    if model and not model.options.layers.smooth:
        options = FitOptions(layers=LayerOptions(smooth=True))
        model = RmtStation(station.station, options).interpretation
    if model is None:
        return None
    earth, _misfit_pct = model.smooth
    return LayerColumn(Earth(earth.rho_ohmm, earth.thickness_m))


# --- Over an area


def area_map(kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
    """Draw one of `MAP_KINDS`, at the frequency asked for or the one that most stations reach."""
    quantity: Quantity = "phase_deg" if kind == "phase" else "rhoa_ohmm"
    measured = [(station, curve) for station in stations if (curve := curve_of(station, quantity))]
    rows, points_m, lost = placed_soundings([station for station, _curve in measured])
    on_map, curves = zip(*(measured[n] for n in rows), strict=True)
    frequency_hz = options.cut_at or common_frequency_hz(curves)
    values = [curve.at(frequency_hz) for curve in curves]
    if all(value is None for value in values):
        raise UserError(_("No station reaches {frequency:g} Hz.", frequency=frequency_hz))

    notes = [*source_notes(on_map, frequency_hz), *lost]
    at = rough_frequency(frequency_hz)
    title, unit = (
        (_("Phase of the impedance at {frequency}", frequency=at), _("degrees"))
        if kind == "phase"
        else (_("Apparent resistivity at {frequency}", frequency=at), _("ohm m"))
    )
    names = list(distinct_names(station.station for station in on_map).values())
    layer = MapValues(title, unit, quantity, names, points_m, values, notes=notes)
    picture = map_picture(layer, log=kind != "phase")
    return replace(picture, report={"frequency_hz": frequency_hz, **picture.report})
