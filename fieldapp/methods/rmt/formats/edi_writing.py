"""SEG EDI files, one for each station."""

import cmath
import math
import re
import statistics
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

from fieldapp import __version__
from fieldapp.core.i18n import _
from fieldapp.core.records import Station, distinct_names
from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict
from fieldapp.formats.documents import Document, Output
from fieldapp.formats.names import fitted_names
from fieldapp.methods.assessment import Assessment, JudgedReading
from fieldapp.methods.rmt.formats.edi import (
    EMPTY,
    OHM_PER_FIELD_UNIT,
    frequency_text,
    head_dates,
    info_lines,
    opposite_deg,
)
from fieldapp.methods.rmt.results import RmtReadingResult
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.methods.rmt.tensor import (
    COMPONENTS,
    IMPEDANCES,
    TIPPERS,
    Tensor,
    TensorElement,
    tensor_of,
)
from fieldapp.methods.rmt.values import LineValues, SpectralLine, phase_error_deg
from fieldapp.methods.rmt.zones import gives_plane_wave

_ODD = {"outlier", "phase_quadrant"}
# Short enough for a file's name on any disk, beside the package's own.
_LONGEST_NAME = 40
# Four numbers keep a line within the standard's 80 letters.
_IN_A_LINE = 4
_CHANNELS = {"HX": "1.001", "HY": "2.001", "HZ": "3.001", "EX": "4.001", "EY": "5.001"}
_CYRILLIC = "абвгґдеёєжзиіїйклмнопрстуфхцчшщъыьэюя"
_SOUNDS = "a,b,v,g,g,d,e,e,ye,zh,z,i,i,yi,y,k,l,m,n,o,p,r,s,t,u,f,kh,ts,ch,sh,shch,,y,,e,yu,ya"
_LATIN = {
    ord(in_case(letter)): in_case(sound)
    for letter, sound in zip(_CYRILLIC, _SOUNDS.split(","), strict=True)
    for in_case in (str.lower, str.upper)
}


@dataclass(frozen=True)
class _Entry:
    """One component at one frequency, as it is written."""

    line: SpectralLine
    values: LineValues
    zone: str | None


_Sheet = dict[tuple[float, str], _Entry]
"""What one file holds, by frequency and component."""


def edi_files(assessments: Sequence[Assessment], stem: str, only_far: bool = False) -> Output:
    """Write each station as an EDI file, or as several if it repeats a frequency and component.

    With `only_far`, the files hold only what a program for plane waves can take.
    """
    kind, ending = ("edi-far", "_far.edi") if only_far else ("edi", ".edi")
    notes: list[str] = []
    files = [
        (assessment.station, sheet)
        for assessment in assessments
        for sheet in _sheets(assessment, notes, only_far)
    ]
    names = fitted_names([station.name for station, _sheet in files], _plain, _LONGEST_NAME, "_")
    labels = distinct_names(assessment.station for assessment in assessments)
    documents = []
    for (station, sheet), name in zip(files, names, strict=True):
        if name != station.name:
            notes.append(
                _("'{name}' is written as {new}.", name=printable(labels[station.id]), new=name)
            )
        documents.append(Document(f"{stem}_{name}{ending}", partial(_text, station, sheet, name)))
    return Output(tuple(documents), tuple(f"{kind}: {note}" for note in notes))


def _plain(name: str) -> str:
    """Other programs take only Latin letters, digits and underscores in a station's name."""
    letters = unicodedata.normalize("NFKD", name.translate(_LATIN))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9_-]|^-", "_", bare)


def _sheets(assessment: Assessment, notes: list[str], only_far: bool) -> list[_Sheet]:
    """EDI has one value for a line, so a line from a second cable starts another file."""
    repeats: dict[SpectralLine, list[LineValues]] = {}
    zones: dict[SpectralLine, str | None] = {}
    near = _near_source(assessment, notes) if only_far else set()
    rows = assessment.whole_tensor_rows() if isinstance(assessment, RmtStation) else {}
    aside = near | {index for index, row in rows.items() if row is None}
    wanted = {index: judged for index, judged in enumerate(assessment.judged) if index not in aside}
    for index, judged in wanted.items():
        if judged.used or _is_passed_on(judged):
            position = judged.reading.position
            frequency_hz = float(frequency_text(position["frequency_hz"]))
            line = SpectralLine.model_validate({**position, "frequency_hz": frequency_hz})
            measured = rows.get(index) or LineValues.model_validate(judged.reading.values)
            if only_far and line.cable:
                measured = measured.model_copy(update={"tipper": None, "tipper_error": None})
            repeats.setdefault(line, []).append(measured)
            result = assessment.reading_result(index)
            zones[line] = result.zone if isinstance(result, RmtReadingResult) else None
    sheets: list[_Sheet] = []
    for line, values in repeats.items():
        slot = (line.frequency_hz, line.component)
        if all(slot in sheet for sheet in sheets):
            sheets.append({})
        free = next(sheet for sheet in sheets if slot not in sheet)
        free[slot] = _Entry(line, _merged(line, values), zones[line])
    name = printable(assessment.station.name)
    if doubtful := sum(_is_passed_on(judged) for judged in wanted.values()):
        notes.append(
            _(
                "'{name}': flagged readings that are written as they came: {n}.",
                name=name,
                n=doubtful,
            )
        )
    unused = len(wanted) - sum(map(len, repeats.values()))
    if not sheets:
        notes.append(_("'{name}' has no usable readings, and is left out.", name=name))
    elif unused:
        notes.append(_("'{name}': readings not used, and left out: {n}.", name=name, n=unused))
    if len(sheets) > 1:
        notes.append(_("'{name}' has several sources at one frequency, and is split.", name=name))
    if any(len(values) > 1 for values in repeats.values()):
        notes.append(_("'{name}': repeats at one frequency are averaged.", name=name))
    return sheets


def _near_source(assessment: Assessment, notes: list[str]) -> set[int]:
    """The readings whose impedance depends on their distance from the cable."""
    if not isinstance(assessment, RmtStation):
        return set()
    data, model = assessment.data, assessment.interpretation
    is_plane = gives_plane_wave(data, model.earth if model else None)
    near = {index for index, is_far in enumerate(is_plane) if not is_far}
    name = printable(assessment.station.name)
    if near:
        notes.append(_("'{name}': readings outside the far zone: {n}.", name=name, n=len(near)))
    if any(datum.tipper is not None for datum in compress(data, is_plane)):
        notes.append(
            _("'{name}': a cable's tipper is no plane wave's, and is left out.", name=name)
        )
    return near


def _is_passed_on(judged: JudgedReading) -> bool:
    """What layers can't explain may be real, so a sounding that was imported stays whole."""
    is_given = judged.reading.origin.file is not None and judged.reading.record is None
    only_odd = all(flag.verdict is not Verdict.REDO or flag.code in _ODD for flag in judged.flags)
    return is_given and only_odd and judged.in_force and not judged.used


def _merged(line: SpectralLine, repeats: Sequence[LineValues]) -> LineValues:
    """A row of the tensor and a scalar are different quantities, and the row is the better."""
    repeats = [repeat for repeat in repeats if repeat.diagonal_ohm] or repeats
    if len(repeats) == 1:
        return repeats[0]
    tensors = [tensor_of(line, repeat).elements for repeat in repeats]
    names = {name for tensor in tensors for name in tensor}
    mean = Tensor(
        {name: _mean([tensor[name] for tensor in tensors if name in tensor]) for name in names}
    )
    plain = {
        key: statistics.fmean(known)
        for key in ("rhoa_ohmm", "phase_deg", "coherence")
        if (known := [value for repeat in repeats if (value := getattr(repeat, key)) is not None])
    }
    return LineValues(**{**plain, **mean.row(line)})


def _mean(elements: Sequence[TensorElement]) -> TensorElement:
    """Weighted by the inverse variances, where every one is known."""
    weights = [element.error**-2 for element in elements if element.error]
    if len(weights) < len(elements):
        return TensorElement(sum(element.value for element in elements) / len(elements))
    total = sum(weight * element.value for weight, element in zip(weights, elements, strict=True))
    return TensorElement(total / sum(weights), sum(weights) ** -0.5)


def _text(station: Station, sheet: _Sheet, name: str) -> bytes:
    frequencies_hz = sorted({frequency_hz for frequency_hz, _component in sheet}, reverse=True)
    zones = {entry.line: entry.zone for entry in sheet.values()}
    azimuth_deg = station.setup.get("azimuth_deg") or 0.0
    lines = [
        *_options("HEAD", _head(station, name)),
        ">INFO",
        *(f"  {line}" for line in info_lines(station, name, zones)),
        "",
        *_layout(station, azimuth_deg),
        *_options("=MTSECT", {"SECTID": f'"{name}"', "NFREQ": len(frequencies_hz), **_CHANNELS}),
        *_block("FREQ", frequencies_hz),
        *_tensor_blocks(sheet, frequencies_hz, azimuth_deg),
        *_component_blocks(sheet, frequencies_hz),
        ">END",
        "",
    ]
    return "\n".join(lines).encode()


def _head(station: Station, name: str) -> dict[str, object]:
    return {
        "DATAID": f'"{name}"',
        "ACQBY": '"simulated"' if station.simulated else '"unknown"',
        "FILEBY": '"fieldapp"',
        "PROGVERS": f'"fieldapp {__version__}"',
        **dict(head_dates(station)),
        **_coordinates(station, ""),
        "STDVERS": '"SEG 1.0"',
        "EMPTY": f"{EMPTY:.1E}",
    }


def _coordinates(station: Station, prefix: str) -> dict[str, str]:
    """In decimal degrees, since other programs lose the sign of -0:07:28."""
    place = station.place
    known = {"LAT": place.latitude, "LONG": place.longitude, "ELEV": place.elevation_m}
    return {
        prefix + key: f"{value:.{3 if key == 'ELEV' else 9}f}"
        for key, value in known.items()
        if value is not None
    }


def _layout(station: Station, azimuth_deg: float) -> Iterator[str]:
    """The impedances already hold the lines' length, so these show only their directions."""
    fixed = {"MAXCHAN": len(_CHANNELS), "UNITS": "M", "REFTYPE": "CART"}
    yield from _options("=DEFINEMEAS", {**fixed, **_coordinates(station, "REF")})
    for kind, number in _CHANNELS.items():
        angle_deg = {"X": azimuth_deg, "Y": azimuth_deg + 90, "Z": 0}[kind[1]] % 360
        end = cmath.rect(1, math.radians(angle_deg))
        start = f">{kind[0]}MEAS ID={number} CHTYPE={kind} X=0.0 Y=0.0 Z=0.0"
        if kind[0] == "H":
            yield f"{start} AZM={angle_deg:.3f}"
        else:
            yield f"{start} X2={end.real:.5f} Y2={end.imag:.5f} Z2=0.0"
    yield ""


def _tensor_blocks(
    sheet: _Sheet, frequencies_hz: Sequence[float], azimuth_deg: float
) -> Iterator[str]:
    known: dict[tuple[float, str], TensorElement] = {
        (entry.line.frequency_hz, name): element
        for entry in sheet.values()
        for name, element in tensor_of(entry.line, entry.values).elements.items()
    }

    def blocks(name: str, titles: Sequence[str], scale: float) -> Iterator[str]:
        column = [known.get((frequency_hz, name)) for frequency_hz in frequencies_hz]
        yield from _block(
            titles[0], [entry.value.real / scale if entry else None for entry in column]
        )
        yield from _block(
            titles[1], [entry.value.imag / scale if entry else None for entry in column]
        )
        yield from _block(
            titles[2],
            [(entry.error / scale) ** 2 if entry and entry.error else None for entry in column],
        )

    yield from _block("ZROT", [azimuth_deg] * len(frequencies_hz))
    for name in IMPEDANCES:
        titles = [f"Z{name.upper()}{part} ROT=ZROT" for part in ("R", "I", ".VAR")]
        yield from blocks(name, titles, OHM_PER_FIELD_UNIT)
    if any(name in TIPPERS for _frequency_hz, name in known):
        yield from _block("TROT", [azimuth_deg] * len(frequencies_hz))
        for name in TIPPERS:
            titles = [f"T{name.upper()}{part}.EXP ROT=TROT" for part in ("R", "I", "VAR")]
            yield from blocks(name, titles, 1)


def _component_blocks(sheet: _Sheet, frequencies_hz: Sequence[float]) -> Iterator[str]:
    """Coherences, and the resistivities and phases, which may be known one without the other."""
    for component in COMPONENTS:
        entries = [sheet.get((frequency_hz, component)) for frequency_hz in frequencies_hz]
        column = [entry.values if entry else LineValues() for entry in entries]
        axes = component.upper()
        phases = [entry.phase_deg for entry in column]
        if component == "yx":
            phases = [None if phase is None else opposite_deg(phase) for phase in phases]
        electric, magnetic = _CHANNELS[f"E{axes[0]}"], _CHANNELS[f"H{axes[1]}"]
        for title, values in (
            (f"RHO{axes} ROT=ZROT", [entry.rhoa_ohmm for entry in column]),
            (f"RHO{axes}.ERR ROT=ZROT", list(map(_rhoa_error_ohmm, column))),
            (f"PHS{axes} ROT=ZROT", phases),
            (f"PHS{axes}.ERR ROT=ZROT", list(map(phase_error_deg, column))),
            (
                f"COH MEAS1={electric} MEAS2={magnetic} ROT=ZROT",
                [None if entry.diagonal_ohm else entry.coherence for entry in column],
            ),
            (
                f"EPREDCOH MEAS1={electric} ROT=ZROT",
                [entry.coherence if entry.diagonal_ohm else None for entry in column],
            ),
        ):
            if any(value is not None for value in values):
                yield from _block(title, values)


def _rhoa_error_ohmm(values: LineValues) -> float | None:
    if values.rhoa_ohmm is None or values.error_pct is None:
        return None
    return values.rhoa_ohmm * 2 * values.error_pct / 100


def _options(name: str, options: Mapping[str, object]) -> list[str]:
    return [f">{name}", *(f"  {key}={value}" for key, value in options.items()), ""]


def _block(title: str, values: Sequence[float | None]) -> Iterator[str]:
    yield f">{title} //{len(values)}"
    words = [f"{EMPTY if value is None else value:17.9E}" for value in values]
    for start in range(0, len(words), _IN_A_LINE):
        yield " ".join(words[start : start + _IN_A_LINE])
    yield ""
