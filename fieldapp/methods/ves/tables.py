"""A station's tables, as data."""

from collections.abc import Iterator, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.layers.tables import (
    earth_table,
    fit_summary,
    marks_legend,
    ranges_table,
    smooth_table,
)
from fieldapp.methods.ves.fit.layers import LayeredFit
from fieldapp.methods.ves.interpretation import Interpretation
from fieldapp.methods.ves.spacing import Array
from fieldapp.methods.ves.values import Reduced


def summary(fit: LayeredFit, is_saved: bool) -> str:
    return f"{fit.earth.curve_type}  {fit_summary(fit.layers, fit.misfit_pct, is_saved)}".lstrip()


def readings_table(array: Array, reduced: Sequence[Reduced]) -> Table:
    """Columns that no reading fills are left out."""

    def milli(value: float | None) -> str:
        return rounded(None if value is None else value * 1e3)

    def length(value: float | None) -> str:
        return "-" if value is None else f"{round(value, 3):g}"

    columns = {
        "x": [length(one.spacing.x_m) for one in reduced],
        array.spacing_name: [length(one.spacing.ab2_m) for one in reduced],
        "MN/2": [length(one.spacing.half_mn_m) for one in reduced],
        _("U mV"): [milli(one.values.voltage_v) for one in reduced],
        _("I mA"): [milli(one.values.current_a) for one in reduced],
        _("U/I ohm"): [
            rounded(None if one.values.current_a else one.resistance_ohm) for one in reduced
        ],
        _("rho"): [rounded(one.rhoa_ohmm) for one in reduced],
        _("mV/V"): [rounded(one.values.chargeability_mvv) for one in reduced],
        _("SP mV"): [milli(one.values.sp_v) for one in reduced],
    }
    always = {array.spacing_name, _("rho")}
    shown = {
        title: cells for title, cells in columns.items() if set(cells) - {"-"} or title in always
    }
    return Table(tuple(shown), tuple(zip(*shown.values(), strict=True)))


def layers_table(model: Interpretation, misfit_all_pct: float) -> Table:
    further = {"conductance_s": model.conductance_s, "transverse_ohmm2": model.transverse_ohmm2}
    if model.chargeability:
        further["chargeability_mvv"] = model.chargeability[0]
    legend = [
        _("Misfit to all readings, unstitched: {percent:.1f} %.", percent=misfit_all_pct),
        *marks_legend(model.unresolved, model.fit.fixed),
    ]
    return earth_table(model.earth, legend, model.unresolved, model.fit.fixed, further)


def further_tables(model: Interpretation) -> Iterator[Table]:
    if model.ranges:
        yield ranges_table(model.ranges)
    if model.options.smooth:
        yield smooth_table(*model.smooth)
