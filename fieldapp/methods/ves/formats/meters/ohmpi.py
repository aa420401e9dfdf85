"""OhmPi's CSV files, which number the electrodes and don't say how far apart they stand."""

from collections.abc import Sequence

from drivers.ohmpi_replies import SATURATED_MA
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.instrument_rows import BadRow, cells_of, delimiter_of, mismatched_cells
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.units import folded, spellings
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.formats.meters.download import (
    BadRows,
    Download,
    Line,
    Measurement,
    most_cells,
    sections,
)
from fieldapp.methods.ves.values import rounding_pct

_NEEDED = spellings("a|b|m|n|vmn [mV]")
_OWN = spellings("nb_stack|injection_duration [ms]|inj time [ms]|cmd_id|rab [kOhm]")
_CURRENT = ("iab [mA]", "I [mA]")
# Blank cells at the end of a row may be dropped, but a row that lacks one of these is cut short.
_NEVER_BLANK = _NEEDED | spellings("iab [mA]|I [mA]|nb_stack")
# Its converter saturates near 48 mA, give or take the tolerance of the shunt.
_CEILING_A = (SATURATED_MA / 1e3, 0.0495)


def _titles(line: str) -> list[str]:
    return [folded(title) for title in cells_of(line, delimiter_of(line))]


def is_header(line: str) -> bool:
    titles = set(_titles(line))
    return titles >= _NEEDED and not titles.isdisjoint(_OWN)


def read(lines: Sequence[str], header: int, spacing_m: float | None) -> Download:
    if spacing_m is None:
        cause = _(
            "OhmPi numbers its electrodes, and doesn't say how far apart they stood. "
            "Give that in metres, as in {option.spacing} 2."
        )
        raise UserError(at_row(header + 1, cause))
    measurements, bad_rows = [], BadRows()
    for heading, rows in sections(lines, header, is_header):
        delimiter, titles = delimiter_of(heading), _titles(heading)
        fewest = 1 + max(at for at, title in enumerate(titles) if title in _NEVER_BLANK)
        split = [cells_of(text, delimiter) for _row, text in rows]
        most = most_cells(titles, split, delimiter)
        for (row, text), cells in zip(rows, split, strict=True):
            with bad_rows.catching(row, text):
                if len(cells) < fewest or any(cells[most:]):
                    raise mismatched_cells()
                line = Line(row, dict(zip(titles, cells, strict=False)))
                measurements.append(_measurement(line, spacing_m))
    return Download("OhmPi", limits.WEAK_V, measurements, bad_rows, current_ceiling_a=_CEILING_A)


def _measurement(line: Line, spacing_m: float) -> Measurement:
    # Electrode 1 stands at 0 m, and electrode 0 is the remote one.
    numbers = [line.needed(letter) for letter in "abmn"]
    if not all(number >= 0 and number.is_integer() for number in numbers):
        raise BadRow(_("an electrode's number is negative or not whole"))
    voltage, current = line.number("vmn [mV]"), line.number(*_CURRENT)
    return Measurement(
        line.row,
        tuple((round((one - 1) * spacing_m, 9), 0, 0) if one else None for one in numbers),
        line.value("vmn [mV]", scale=1e-3),
        line.value(*_CURRENT, scale=1e-3),
        rounding_pct(voltage, current) if voltage and current else 0,
        details={
            "deviation_pct": line.value("r_std [%]"),
            "sp_v": line.value("sp [mV]", "Ps [mV]", scale=1e-3),
            "stacks": line.value("nb_stack"),
        },
        date=line.text("time"),
    )
