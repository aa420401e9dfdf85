"""A loop station's plots, as data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, SeriesRole, log_axis
from fieldapp.methods.layers.bounds import drawn_values
from fieldapp.methods.layers.plots import layers_plot, target_depths_m
from fieldapp.methods.loop.interpretation import LoopInterpretation
from fieldapp.methods.loop.sweep import Sweep
from fieldapp.physics.units import HZ_PER_KHZ

_Values = Sequence[float | None]


def resistivity_plot(sweep: Sweep, model: LoopInterpretation | None) -> Plot | None:
    curves: dict[str, _Values] = {_("readings"): sweep.rhoa_ohmm}
    return _plot(sweep, _("Resistivity, ohm m"), curves, [model.fitted_ohmm] if model else [])


def increments_plot(sweep: Sweep, model: LoopInterpretation | None) -> Plot | None:
    curves: dict[str, _Values] = {
        label: [
            increment.clear_ohm.get(part) if increment else None for increment in sweep.increments
        ]
        for part, label in enumerate(("dR", "-2πf dL"))
    }
    fits = (
        list(zip(*(increment.parts_ohm for increment in model.fitted), strict=True))
        if model
        else []
    )
    return _plot(sweep, _("Increments, ohm"), curves, fits, "increments")


def impedance_plot(sweep: Sweep) -> Plot | None:
    """What the meter read, for a station that has no increments."""
    curves: dict[str, _Values] = {
        "R": [ohm.real if ohm else None for ohm in sweep.measured_ohm],
        "2πf L": [ohm.imag if ohm else None for ohm in sweep.measured_ohm],
    }
    return _plot(sweep, _("Impedance, ohm"), curves, [])


def depth_plot(model: LoopInterpretation) -> Plot:
    earth, seen_m = model.earth, np.exp(model.fit.observations.curve[0]).tolist()
    x = log_axis(_("Depth, m"), [*seen_m, *earth.depth_m, *target_depths_m(model.target)], margin=2)
    rho_ohmm = drawn_values("rho", earth.rho_ohmm, model.shown_bounds)
    return replace(layers_plot(model, x, rho_ohmm, reach=1), name="layers")


def _plot(
    sweep: Sweep, title: str, curves: dict[str, _Values], fits: Sequence[_Values], name: str = ""
) -> Plot | None:
    def drawn(
        role: SeriesRole, label: str, lists: Sequence[_Values], shown: set[int]
    ) -> list[Series]:
        points = sorted(
            (sweep.hz[index] / HZ_PER_KHZ, value)
            for values in lists
            for index, value in enumerate(values)
            if index in shown and value and value > 0
        )
        return [Series(role, label, *zip(*points, strict=True))] if points else []

    in_force = {index for index, judged in enumerate(sweep.judged) if judged.in_force}
    good = {
        index for index in in_force if sweep.judged[index].used or not sweep.judged[index].flags
    }
    series = []
    for number, fit in enumerate(fits):
        series += drawn(SeriesRole.FIT, "" if number else _("fit"), [fit], set(sweep.used))
    for label, values in curves.items():
        series += drawn(SeriesRole.READINGS, label, [values], good)
    series += drawn(SeriesRole.REJECTED, _("not used"), list(curves.values()), in_force - good)
    if not series:
        return None
    x = log_axis(_("Frequency, kHz"), [x for curve in series for x in curve.x], least=3)
    return Plot(
        x, log_axis(title, [y for curve in series for y in curve.y]), tuple(series), name=name
    )
