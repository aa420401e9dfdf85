"""Zonge's .avg files of CSAMT and MT: the old ones of AMTAVG, and those of CSAVGW and MTEdit.

Lines that begin with `$` hold settings, and a legend titles the columns. Both may recur among the
data. Phases are in milliradians unless `$Unit.Phase` says otherwise.
"""

import cmath
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber, parse_number, printable
from fieldapp.formats.instrument_rows import (
    BadRow,
    LeftOutRows,
    cells_of,
    check_undamaged,
    delimiter_of,
    mismatched_cells,
    number_in,
    part_of,
    table_of,
)
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import whole_name
from fieldapp.formats.table.decoding import DAMAGE
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.records import Record
from fieldapp.formats.table.units import LENGTH
from fieldapp.methods.rmt.formats.edi import OHM_PER_FIELD_UNIT, date_in, in_third_quadrant
from fieldapp.methods.rmt.formats.soundings import read_soundings
from fieldapp.methods.rmt.formats.vocabulary import VOCABULARY
from fieldapp.methods.rmt.tensor import COMPONENTS
from fieldapp.methods.rmt.values import LineValues, SpectralLine
from fieldapp.physics.em.layered import MU0

_LEGEND = re.compile(
    r"(?=.*\bfreq\b)(?=\W*+skp\b.*\bco?mp\b|.*(?:\bares\.mag|\bz\.phz|\b[se]phz\b))[^$\\]",
    re.IGNORECASE,
)
_SETTING = re.compile(r'[\s"]*+\$\s*+([\w.:]++)\s*+=(.*)')
_COMMENT = re.compile(r'[\s"]*+[\\/!]')
# A closing r marks a remote reference.
_ELEMENT = re.compile(r"z([xy][xy])r?|e([xy])/?[hb]([xy])r?|(?:tz|[hb]z/?[hb])([xy])r?")
_OTHER_SURVEYS = {"cr", "ip", "tdip", "rpip", "tem", "nanotem"}
_NAME_KEYS = ("rx.stn", "stn.name", "rx.gdpstn")
_PLACE_KEYS = ("gps.lat", "gps.lon", "rx.center")
# Each quantity's titles, the newer one first.
_TITLES = {
    "frequency": ("freq",),
    "rhoa": ("ares.mag", "resistivity"),
    "size": ("z.mag",),
    "phase": ("z.phz", "phase"),
    "rhoa_error": ("ares.%err", "%rho"),
    "phase_error": ("z.perr", "sphz"),
    "coherence": ("coher",),
    "skip": ("skp",),
    "rhoa_weight": ("z.mwgt", "ares.wgt"),
    "phase_weight": ("z.pwgt",),
}
_GOOD_SKIP_FLAG = 2


@dataclass(frozen=True)
class _Row:
    """One element of a station's tensor or tipper, at one frequency. Angles are in degrees."""

    number: int
    element: str
    """`xx` to `yy`, or the tipper's `x` or `y`."""
    texts: Mapping[str, str]
    place: Mapping[str, float]
    values: Mapping[str, float]

    @property
    def station(self) -> tuple[str, str]:
        return self.texts.get("line", ""), self.texts.get("station", "")

    @property
    def is_skipped(self) -> bool:
        weights = [self.values.get(key) for key in ("rhoa_weight", "phase_weight")]
        return self.values.get("skip", _GOOD_SKIP_FLAG) < _GOOD_SKIP_FLAG or weights == [0, 0]


def read_zonge(text: str, file: str, stem: str, options: ReadOptions) -> ParsedStations | None:
    """Read an .avg file. None if the text isn't one."""
    lines = text.split("\n")
    if options.columns or not any(map(_LEGEND.match, lines)):
        return None
    bad = LeftOutRows()
    rows = list(_rows(lines, stem, bad))
    warnings: list[str] = []
    if not (records := list(_records(rows, warnings))):
        if bad.rows and not rows:
            raise UserError(_("no row holds a reading. The first is {row}", row=bad.warnings[0]))
        raise _other_survey()
    read_notes = [_("A Zonge .avg file. Its phases are in mrad unless it says otherwise.")]
    if re.search(r"\b(?:amps|tx\.amp|csamt)\b", text, re.IGNORECASE):
        read_notes.append(_("The transmitter's place is not read: the source is a plane wave."))
    if re.search(r"\bsres\b", text, re.IGNORECASE):
        read_notes.append(_("The resistivities are those without the static correction, SRes."))
    if skipped := sum("struck" in record.texts for record in records):
        read_notes.append(_("Rows marked to be skipped are struck out: {count}.", count=skipped))
    table = table_of([part_of(records, VOCABULARY)], read_notes)
    stations, of_rows = read_soundings(table, file, stem)
    return bad.parsed(table, stations, [*warnings, *of_rows])


def _other_survey() -> UserError:
    return UserError(
        _(
            "this is a Zonge .avg file with no Ex/Hy or Ey/Hx, such as one of TEM or IP, which "
            "fieldapp doesn't read. Those of CSAMT and MT are read."
        )
    )


def _rows(lines: Sequence[str], stem: str, bad: LeftOutRows) -> Iterator[_Row]:
    settings: dict[str, str] = {}
    fresh: dict[str, str] = {}
    titles: list[str] = []
    delimiter = None
    for number, line in enumerate(lines, 1):
        if setting := _SETTING.match(line.replace(DAMAGE, "")):
            fresh[setting[1].lower()] = setting[2].strip(' \t\N{NO-BREAK SPACE}",;')
        elif _COMMENT.match(line):
            continue
        elif _LEGEND.match(line):
            delimiter = delimiter_of(line)
            titles = _cells(line.replace(DAMAGE, "").lower(), delimiter)
        elif titles and re.search(r"\d", line):
            settings, fresh = _updated(settings, fresh), {}
            scale = _degrees_per_unit(settings)
            with bad.catching(number):
                check_undamaged(line)
                cells = _cells(line, delimiter)
                if len(cells) != len(titles):
                    raise mismatched_cells()
                titled = dict(zip(titles, cells, strict=True))
                if element := _element(titled, settings):
                    texts, values = _texts(titled, settings, stem), _values(titled, element, scale)
                    yield _Row(number, element, texts, dict(_place(settings)), values)


def _cells(line: str, delimiter: str | None) -> list[str]:
    """A spreadsheet pads every row to the width of the widest."""
    return cells_of(line.rstrip(" \t,;"), delimiter) if delimiter else line.split()


def _updated(settings: Mapping[str, str], fresh: Mapping[str, str]) -> dict[str, str]:
    """A setting holds until it is given again, but a new station doesn't inherit a place."""
    if fresh.get("survey.type", "").lower() in _OTHER_SURVEYS:
        raise _other_survey()
    is_new = any(fresh[key] != settings.get(key) for key in _NAME_KEYS if key in fresh)
    stale = (*_NAME_KEYS, *_PLACE_KEYS) if is_new else ()
    return {**{key: text for key, text in settings.items() if key not in stale}, **fresh}


def _degrees_per_unit(settings: Mapping[str, str]) -> float:
    name, angles = settings.get("unit.phase") or "mrad", VOCABULARY.quantities["phase"].dimension
    if angles and (unit := angles.unit(name)):
        return unit.scale
    raise UserError(_("$Unit.Phase is {unit}. Write mrad, rad or deg there.", unit=quoted(name)))


def _element(cells: Mapping[str, str], settings: Mapping[str, str]) -> str | None:
    """None for what is no impedance or tipper, such as the ratio to a remote coil."""
    name = cells.get("comp") or cells.get("cmp") or settings.get("rx.cmp", "zxy")
    if match := _ELEMENT.fullmatch(name.lower()):
        return "".join(match.groups(""))
    if not name.isalpha():
        raise BadRow(_("{cell} is not a component", cell=quoted(name)))
    return None


def _texts(cells: Mapping[str, str], settings: Mapping[str, str], stem: str) -> dict[str, str]:
    name = cells.get("station") or next(filter(None, map(settings.get, _NAME_KEYS)), stem)
    texts = {
        "station": whole_name(name),
        "line": settings.get("line.name", ""),
        "operator": settings.get("gdp.operator", ""),
        "date": date_in(settings.get("gdp.date", "")) or "",
    }
    return {key: printable(text) for key, text in texts.items() if text}


def _place(settings: Mapping[str, str]) -> Iterator[tuple[str, float]]:
    """The centre is written as `east:north:height m`, and HPR as heading, pitch and roll."""
    *centre, unit_name = re.split(r"[\s:,]+", settings.get("rx.center", ""))
    if not (unit := LENGTH.unit(unit_name)):
        centre, unit = [*centre, unit_name], LENGTH.unit(settings.get("unit.length", ""))
    for key, text in zip(("x", "y", "elevation"), centre, strict=False):
        if number := parse_number(text):
            yield key, number.value * (unit or LENGTH.usual).scale
    heading = re.split(r"[,;\s]", settings.get("rx.hpr", ""))[0]
    angles = settings.get("gps.lat", ""), settings.get("gps.lon", ""), heading
    for key, text in zip(("latitude", "longitude", "azimuth"), angles, strict=True):
        if number := parse_number(text):
            yield key, number.value


def _values(cells: Mapping[str, str], element: str, degrees_per_unit: float) -> dict[str, float]:
    values = {}
    for key, titles in _TITLES.items():
        if number := number_in(next(filter(None, map(cells.get, titles)), "")):
            is_angle = key in {"phase", "phase_error"}
            values[key] = number.value * (degrees_per_unit if is_angle else 1)
    frequency_hz = SpectralLine.checked({"frequency_hz": values.get("frequency")}).frequency_hz
    if len(element) == 2 and "rhoa" not in values and "size" in values:
        size_ohm = values["size"] * OHM_PER_FIELD_UNIT
        values["rhoa"] = size_ohm * size_ohm / (2 * math.pi * frequency_hz * MU0)
    LineValues.checked({"rhoa_ohmm": values.get("rhoa"), "tipper_error": values.get("size")})
    return values


def _records(rows: Sequence[_Row], warnings: list[str]) -> Iterator[Record]:
    """A reading for each Zxy and Zyx, with the diagonal element and the tipper that go with it."""
    kept = {
        (row.station, row.element, row.values["frequency"]): row
        for row in rows
        if not row.is_skipped
    }
    turns_deg = _turns_deg(rows, warnings)
    for row in rows:
        if row.element not in COMPONENTS:
            continue
        turn_deg = turns_deg[row.station, row.element]
        numbers = {**row.place, **_impedance(row, turn_deg)}
        diagonal, tipper = (
            kept.get((row.station, element, row.values["frequency"]))
            for element in (2 * row.element[0], row.element[1])
        )
        if diagonal:
            # The phase of a yx reading is that of -Zyx, so an unturned one has changed its sign.
            numbers |= _diagonal(diagonal, turn_deg + 180 * (row.element == "yx"))
        if tipper:
            numbers |= _tipper(tipper)
        texts = {**row.texts, "component": row.element}
        if row.is_skipped:
            texts |= {"struck": "yes", "strike_reason": _("It is marked to be skipped.")}
        written = {key: WrittenNumber(value, 0.0) for key, value in numbers.items()}
        record = Record(row.number, written, {}, texts, False, texts.get("date"))
        yield record if row.is_skipped else _without_unweighted(record, row)


def _turns_deg(rows: Sequence[_Row], warnings: list[str]) -> dict[tuple[object, str], float]:
    """What brings each component's phases near 45 degrees. The files differ in their polarity."""
    curves: dict[tuple[tuple[str, str], str], list[float | None]] = {}
    for row in rows:
        if row.element in COMPONENTS:
            phase_deg = None if row.is_skipped else row.values.get("phase")
            curves.setdefault((row.station, row.element), []).append(phase_deg)
    turns_deg: dict[tuple[object, str], float] = {}
    for (station, component), phases_deg in curves.items():
        turns_deg[station, component] = turn_deg = 180 * in_third_quadrant(phases_deg)
        if turn_deg and component == "xy":
            text = _(
                "the xy phases of {station} lie near -135 degrees, as with a reversed electric "
                "line, and are turned by 180.",
                station=quoted(station[1]),
            )
            warnings.append(text)
    return turns_deg


def _impedance(row: _Row, turn_deg: float) -> dict[str, float]:
    keys = ("frequency", "rhoa", "rhoa_error", "phase_error", "coherence")
    numbers = {key: row.values[key] for key in keys if key in row.values}
    if "phase" in row.values:
        numbers["phase"] = math.remainder(row.values["phase"] + turn_deg, 360)
    return numbers


def _without_unweighted(record: Record, row: _Row) -> Record:
    """A weight of zero rejects the resistivity alone, or the phase."""
    rejected = [key for key in ("rhoa", "phase") if row.values.get(f"{key}_weight") == 0]
    numbers = {k: n for k, n in record.numbers.items() if k.removesuffix("_error") not in rejected}
    return replace(record, numbers=numbers)


def _diagonal(row: _Row, turn_deg: float) -> dict[str, float]:
    if not {"rhoa", "phase"} <= row.values.keys():
        return {}
    size_ohm = math.sqrt(row.values["rhoa"] * 2 * math.pi * row.values["frequency"] * MU0)
    impedance = cmath.rect(size_ohm, math.radians(row.values["phase"] + turn_deg))
    numbers = {"diagonal_re": impedance.real, "diagonal_im": impedance.imag}
    return numbers | _error(row, "diagonal_error", size_ohm)


def _tipper(row: _Row) -> dict[str, float]:
    if not {"size", "phase"} <= row.values.keys():
        return {}
    numbers = {"tipper_abs": row.values["size"], "tipper_phase": row.values["phase"]}
    return numbers | _error(row, "tipper_error", row.values["size"])


def _error(row: _Row, key: str, size: float) -> dict[str, float]:
    """An element's relative error is half that of its resistivity."""
    error_pct = row.values.get("rhoa_error")
    return {} if error_pct is None else {key: abs(size * error_pct) / 200}
