"""What EDI has no field for, as lines of its free text that we write and read back."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from urllib.parse import quote, unquote

from pydantic import ValidationError

from fieldapp.core.records import Station
from fieldapp.core.text import printable
from fieldapp.methods.rmt.formats.edi_blocks import number_in
from fieldapp.methods.rmt.formats.edi_dates import NO_DATE_REMARK, days_measured
from fieldapp.methods.rmt.values import Cable, Line

_MARK = "Written by fieldapp"
_SIMULATED = "SIMULATED DATA, not measured"
_FIELD = re.compile(r"^[ \t]*(picket_line|picket_name|permittivity|grid_x_m|grid_y_m)=(\S+)", re.M)
_CABLE = re.compile(
    r"Cable of (xy|yx) from (\S+) to (\S+) Hz, "
    r"length (\S+) m, along (\S+) m, offset (\S+) m, azimuth (\S+) deg"
)


@dataclass(frozen=True)
class Info:
    simulated: bool = False
    line: str = ""
    names: Mapping[str, str] = field(default_factory=dict)
    """The station's own name, by the substitute that stands for it in the file."""
    numbers: Mapping[str, float] = field(default_factory=dict)
    cables: Sequence[tuple[str, float, float, Cable]] = ()
    """Each with its component, and its lowest and highest frequency."""
    is_ours: bool = False

    def cable(self, component: str, frequency_hz: float) -> Cable | None:
        for own, low_hz, high_hz, cable in self.cables:
            if own == component and low_hz <= frequency_hz <= high_hz:
                return cable
        return None


def info_of(text: str) -> Info:
    if _MARK not in text:
        return Info()
    fields = dict(_FIELD.findall(text))
    line = unquote(fields.pop("picket_line", ""))
    substitute, _slash, name = fields.pop("picket_name", "").partition("/")
    numbers = {key: one for key, word in fields.items() if (one := number_in(word)) is not None}
    cables = []
    for component, low, high, *geometry in _CABLE.findall(text):
        with suppress(ValidationError):
            cable = Cable.model_validate(dict(zip(Cable.model_fields, geometry, strict=True)))
            cables.append((component, number_in(low) or 0, number_in(high) or 0, cable))
    return Info(_SIMULATED in text, line, {substitute: unquote(name)}, numbers, cables, True)


def info_lines(station: Station, name: str, zones: Mapping[Line, str | None]) -> Iterator[str]:
    """`name` is the station's in the file, and `zones` has every line of the file."""
    yield _MARK
    if station.simulated:
        yield _SIMULATED
    if not days_measured(station):
        yield NO_DATE_REMARK
    yield "Time goes as exp(+iwt), and impedances are in mV/km per nT"
    fields = {
        # Other programs take signs such as > and = for EDI's own, even here.
        "picket_line": _escaped(station.line) or None,
        "picket_name": None if name == station.name else f"{name}/{_escaped(station.name)}",
        "permittivity": station.setup.get("permittivity"),
        "grid_x_m": station.place.x_m,
        "grid_y_m": station.place.y_m,
    }
    yield from (f"{key}={value}" for key, value in fields.items() if value is not None)
    lines = sorted(zones, key=lambda line: (line.component, line.frequency_hz))
    if any(line.cable for line in lines):
        yield "Controlled source. Outside the far zone these are not plane-wave impedances"
        yield "Along and offset place the station from the middle of the cable, in its axes"
    for (_component, cable), run in groupby(lines, lambda line: (line.component, line.cable)):
        if cable:
            yield (
                f"Cable of {_span(list(run))}, length {cable.length_m} m, along {cable.along_m} m, "
                f"offset {cable.offset_m} m, azimuth {cable.azimuth_deg} deg"
            )
    for (_component, zone), run in groupby(lines, lambda line: (line.component, zones[line])):
        if zone:
            yield f"Zone of {_span(list(run))}, {zone}"


def frequency_text(frequency_hz: float) -> str:
    return f"{frequency_hz:.10g}"


def _escaped(text: str) -> str:
    return quote(printable(text), safe="")


def _span(run: Sequence[Line]) -> str:
    low, high = frequency_text(run[0].frequency_hz), frequency_text(run[-1].frequency_hz)
    return f"{run[0].component} from {low} to {high} Hz"
