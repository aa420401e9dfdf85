"""What the reader and the writer of SEG EDI share.

That is its syntax of blocks that start with `>`, its dates, the conventions of the phase of Zyx,
and the lines of free text in which we keep what EDI has no field for.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cached_property
from itertools import groupby
from urllib.parse import quote, unquote

from pydantic import ValidationError

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import printable
from fieldapp.formats.table.grid import check_rows
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.methods.rmt.values import SourceCable, SpectralLine
from fieldapp.physics.em.layered import MU0

OHM_PER_FIELD_UNIT = 1e3 * MU0
"""An EDI's impedances are in mV/km per nT."""
EMPTY = 1e32
# Nothing measured is this large, so it is a blank whatever the file calls EMPTY.
_LARGEST = 1e30
# EMPTY may have passed through single precision on its way into the blocks.
_EMPTY_TOLERANCE = 1e-6

_SIGNATURE = re.compile(r"^[ \t]*>[ \t]*(?:HEAD\b|=[ \t]*(?:MT|SPECTRA)SECT)", re.I | re.M)
_START = re.compile(r"\s*+>\s*+(=?)\s*+([A-Za-z][\w.]*)(.*)")
_COMMENT = re.compile(r">\s*![^!]*!?")
_OPTION = re.compile(
    r"""\b([A-Za-z]\w*)[ \t]*=[ \t]*("[^"\n]*"|.*?(?=(?<=[ \t])[A-Za-z]\w*+[ \t]*+=|//|$))""", re.M
)
_COUNT = re.compile(r"//[ \t]*\d*")
# Fixed-width columns leave no space before a minus sign.
_BETWEEN_NUMBERS = re.compile(r"[\s,;]+|(?<=[\d*])(?=-)")
_BLANK = re.compile(r"[+-]?(?:nan|inf|infinity)|\*+|1\.#\w+|-1\.#\w+|empty|null|none", re.I)


def is_edi(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def edi_number(text: str) -> float | None:
    """Parse a finite number, or give None.

    Fortran writes D for E, and some locales a decimal comma.
    """
    try:
        value = float(text.lower().replace("d", "e").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class EdiBlock:
    """One block of an EDI file, with its options and its numbers."""

    name: str
    """In capitals. A section's starts with `=`."""
    row: int
    text: str
    """All from the name to the next block."""

    @cached_property
    def options(self) -> Mapping[str, str]:
        pairs = _OPTION.findall(self.text)
        return {key.upper(): value.strip().strip('"').strip() for key, value in pairs}

    def option_number(self, key: str) -> float | None:
        return edi_number(self.options.get(key, ""))

    def words(self) -> list[str]:
        """What follows the count, or the first line where there is no count."""
        count = _COUNT.search(self.text)
        data = self.text[count.end() :] if count else self.text.partition("\n")[2]
        check_rows(len(_BETWEEN_NUMBERS.split(data, limits.ROWS)))
        if "." not in data and all(word.strip(",").count(",") < 2 for word in data.split()):
            data = re.sub(r"(?<=\d),(?=\d)", ".", data)
        return [word for word in _BETWEEN_NUMBERS.split(data) if word]

    def numbers(self, empty: float, count: int | None = None) -> list[float | None]:
        """The block's numbers.

        A blank keeps its place as None. A list of the wrong length can't be lined up.
        """
        words = self.words()
        values = [self._number(word, empty) for word in words]
        if count is not None and len(values) != count:
            cause = _(
                "block {name} has {found} numbers, and should have {count}. Is the file complete?",
                name=self.name,
                found=len(values),
                count=count,
            )
            raise UserError(at_row(self.row, cause))
        return values

    def _number(self, word: str, empty: float) -> float | None:
        value = edi_number(word)
        if value is None and not _BLANK.fullmatch(word):
            cause = _(
                "{cell} in block {name} is not a number. Mend it.",
                cell=quoted(word),
                name=self.name,
            )
            raise UserError(
                at_row(self.row + self.text.count("\n", 0, self.text.find(word)), cause)
            )
        if value is None or abs(value) >= _LARGEST:
            return None
        return None if math.isclose(value, empty, rel_tol=_EMPTY_TOLERANCE) else value


def blocks_of(text: str) -> list[EdiBlock]:
    """Split an EDI file into its blocks, without its comments."""
    found: list[tuple[str, int, list[str]]] = []
    for row, written in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", written)
        if start := _START.match(line):
            found.append((start[1] + start[2].upper(), row, [start[3]]))
        elif found:
            found[-1][2].append(line)
    return [EdiBlock(name, row, "\n".join(lines)) for name, row, lines in found]


NO_DATE_REMARK = "The day of the measurement is not known, so ACQDATE repeats FILEDATE"
# When this writer last changed what it writes.
_PROGRAM_DATE = date(2026, 12, 24)
_STANDARD = "%m/%d/%y"
_FORMS = (_STANDARD, "%m/%d/%Y", "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y")
# Programs write these where they have no date.
_PLACEHOLDERS = {date(1970, 1, 1), date(1980, 1, 1), date(2000, 1, 1)}


def date_in(text: str) -> str | None:
    """Turn a date of the head, month/day/year by the standard, into ISO 8601.

    A time beside it is dropped, since its zone is not known.
    """
    written = text.replace("T", " ").partition(" ")[0]
    for form in _FORMS:
        with suppress(ValueError):  # The next form may fit.
            day = datetime.strptime(written, form).replace(tzinfo=UTC).date()
            return None if day in _PLACEHOLDERS or day.year < 1900 else day.isoformat()
    return None


def days_measured(station: Station) -> list[date]:
    """The days on which a station was measured.

    The day on which a file was imported says nothing of when it was measured.
    """
    is_dated = any(
        reading.utc or reading.origin.day for reading in (*station.records, *station.readings)
    )
    return station.days if is_dated else []


def head_dates(station: Station) -> Iterator[tuple[str, str]]:
    """The names and values of the dates in a written file's head."""
    today = datetime.now(UTC).date()
    days = days_measured(station) or [today]
    yield "ACQDATE", days[0].strftime(_STANDARD)
    if len(days) > 1:
        yield "ENDDATE", days[-1].strftime(_STANDARD)
    yield "FILEDATE", today.strftime(_STANDARD)
    yield "PROGDATE", _PROGRAM_DATE.strftime(_STANDARD)


def in_third_quadrant(phases_deg: Iterable[float | None]) -> bool:
    """Whether most phases lie nearer to -135 degrees, as Zyx's own do, than to 45."""
    sides = [
        math.cos(math.radians(phase_deg - 45)) < 0
        for phase_deg in phases_deg
        if phase_deg is not None
    ]
    return 2 * sum(sides) > len(sides)


def opposite_deg(phase_deg: float) -> float:
    """The phase turned by 180 degrees, from -180 to 180."""
    return phase_deg % 360 - 180


_MARK = "Written by fieldapp"
_SIMULATED = "SIMULATED DATA, not measured"
_FIELD = re.compile(r"^[ \t]*(picket_line|picket_name|permittivity|grid_x_m|grid_y_m)=(\S+)", re.M)
_CABLE = re.compile(
    r"Cable of (xy|yx) from (\S+) to (\S+) Hz, "
    r"length (\S+) m, along (\S+) m, offset (\S+) m, azimuth (\S+) deg"
)


@dataclass(frozen=True)
class EdiInfo:
    """What EDI has no field for, as read back from the free text of a file that we wrote."""

    simulated: bool = False
    line: str = ""
    names: Mapping[str, str] = field(default_factory=dict)
    """The station's own name, by the substitute that stands for it in the file."""
    numbers: Mapping[str, float] = field(default_factory=dict)
    cables: Sequence[tuple[str, float, float, SourceCable]] = ()
    """Each with its component, and its lowest and highest frequency."""
    is_ours: bool = False

    def cable(self, component: str, frequency_hz: float) -> SourceCable | None:
        for cable_component, low_hz, high_hz, cable in self.cables:
            if cable_component == component and low_hz <= frequency_hz <= high_hz:
                return cable
        return None


def info_of(text: str) -> EdiInfo:
    """Read an INFO block. It is empty unless we wrote the file."""
    if _MARK not in text:
        return EdiInfo()
    fields = dict(_FIELD.findall(text))
    line = unquote(fields.pop("picket_line", ""))
    substitute, _slash, name = fields.pop("picket_name", "").partition("/")
    numbers = {
        key: value for key, word in fields.items() if (value := edi_number(word)) is not None
    }
    cables = []
    for component, low, high, *geometry in _CABLE.findall(text):
        # A line that was spoilt by hand gives no cable, like any other free text.
        with suppress(ValidationError):
            cable = SourceCable.model_validate(
                dict(zip(SourceCable.model_fields, geometry, strict=True))
            )
            cables.append((component, edi_number(low) or 0, edi_number(high) or 0, cable))
    return EdiInfo(_SIMULATED in text, line, {substitute: unquote(name)}, numbers, cables, True)


def info_lines(
    station: Station, name: str, zones: Mapping[SpectralLine, str | None]
) -> Iterator[str]:
    """Write the lines that `info_of` reads.

    `name` is the station's in the file, and `zones` has every line of the file.
    """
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


def _span(run: Sequence[SpectralLine]) -> str:
    low, high = frequency_text(run[0].frequency_hz), frequency_text(run[-1].frequency_hz)
    return f"{run[0].component} from {low} to {high} Hz"
