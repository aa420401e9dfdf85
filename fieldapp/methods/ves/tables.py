"""The table of a station's readings."""

from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.ves.spacing import Array
from fieldapp.methods.ves.values import Reduced
from fieldapp.physics.units import MA_PER_A, MV_PER_V


def readings_table(array: Array, reduced: Sequence[Reduced]) -> Table:
    """A row for each reading. Columns that no reading fills are left out."""

    def scaled(value: float | None, factor: float) -> str:
        return rounded(None if value is None else value * factor)

    def length(value: float | None) -> str:
        return "-" if value is None else f"{round(value, 3):g}"

    columns = {
        "x": [length(reading.spacing.x_m) for reading in reduced],
        array.spacing_name: [length(reading.spacing.ab2_m) for reading in reduced],
        "MN/2": [length(reading.spacing.half_mn_m) for reading in reduced],
        _("U mV"): [scaled(reading.values.voltage_v, MV_PER_V) for reading in reduced],
        _("I mA"): [scaled(reading.values.current_a, MA_PER_A) for reading in reduced],
        _("U/I ohm"): [
            rounded(None if reading.values.current_a else reading.resistance_ohm)
            for reading in reduced
        ],
        _("rho"): [rounded(reading.rhoa_ohmm) for reading in reduced],
        _("mV/V"): [rounded(reading.values.chargeability_mvv) for reading in reduced],
        _("SP mV"): [scaled(reading.values.sp_v, MV_PER_V) for reading in reduced],
    }
    always = {array.spacing_name, _("rho")}
    shown = {
        title: cells for title, cells in columns.items() if set(cells) - {"-"} or title in always
    }
    return Table(tuple(shown), tuple(zip(*shown.values(), strict=True)))
