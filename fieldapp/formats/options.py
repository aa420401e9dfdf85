"""The options that every reader is given, and the stations that it hands back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station

_DECIMAL_SIGNS = {None: "", "": "", "point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file, where the file itself leaves it open."""

    method: str | None = None
    array: str | None = None
    encoding: str | None = None
    columns: str | None = None
    decimal: str | None = None
    """`point` or `comma`: the decimal sign in a number such as 1,234."""
    sheet: str | None = None
    """The one sheet to read, by its name or its number from 1."""
    spacing: float | None = None
    """Metres between electrodes, or pickets, that a file only numbers."""
    full_mn: bool = False
    """A .dtg file lists MN, and not MN/2."""
    impedance_in_ohm: bool = False
    """An EDI's impedances are in ohms, and not in mV/km per nT."""
    rotate: float | None = None
    """Degrees by which to turn an RMT station's axes, clockwise."""
    base: str | None = None
    """The path of a magnetic base station's record."""

    @property
    def decimal_sign(self) -> str:
        if self.decimal not in _DECIMAL_SIGNS:
            raise UserError(_("{option.decimal} is either point or comma."))
        return _DECIMAL_SIGNS[self.decimal]

    @property
    def spacing_m(self) -> float | None:
        if self.spacing is not None and not 0 < self.spacing < math.inf:
            raise UserError(_("{option.spacing} is a length in metres, greater than zero."))
        return self.spacing


@dataclass(frozen=True)
class ParsedStations:
    """The stations in a file or a sheet. The texts don't name the file yet."""

    stations: Sequence[Station]
    read_notes: Sequence[str]
    warnings: Sequence[str]
