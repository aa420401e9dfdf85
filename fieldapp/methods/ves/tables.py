"""The table of a station's readings."""

from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.ves.spacing import Array
from fieldapp.methods.ves.values import Reduced
from fieldapp.physics.units import MA_PER_A, MV_PER_V


def readings_table(array: Array, reduced: Sequence[Reduced]) -> Table:
    """Columns that no reading fills are left out."""

    def scaled(value: float | None, factor: float) -> str:
        return rounded(None if value is None else value * factor)

    def length(value: float | None) -> str:
        return "-" if value is None else f"{round(value, 3):g}"

    columns = {
        "x": [length(one.spacing.x_m) for one in reduced],
        array.spacing_name: [length(one.spacing.ab2_m) for one in reduced],
        "MN/2": [length(one.spacing.half_mn_m) for one in reduced],
        _("U mV"): [scaled(one.values.voltage_v, MV_PER_V) for one in reduced],
        _("I mA"): [scaled(one.values.current_a, MA_PER_A) for one in reduced],
        _("U/I ohm"): [
            rounded(None if one.values.current_a else one.resistance_ohm) for one in reduced
        ],
        _("rho"): [rounded(one.rhoa_ohmm) for one in reduced],
        _("mV/V"): [rounded(one.values.chargeability_mvv) for one in reduced],
        _("SP mV"): [scaled(one.values.sp_v, MV_PER_V) for one in reduced],
    }
    always = {array.spacing_name, _("rho")}
    shown = {
        title: cells for title, cells in columns.items() if set(cells) - {"-"} or title in always
    }
    return Table(tuple(shown), tuple(zip(*shown.values(), strict=True)))
