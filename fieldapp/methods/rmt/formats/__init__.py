"""The files of RMT: time series, sounding tables, EDI and Zonge's formats."""

from pathlib import Path

from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.methods.files import (
    OwnFormats,
    RecordFile,
    RecordFormat,
    TextFile,
    TextFormat,
    has_mark,
)

_ZONGE_MARK = r"(?i)\bskp\b|ares\.mag|z\.phz|\b[se]phz\b"


def _is_edi(file: TextFile) -> bool:
    from fieldapp.methods.rmt.formats.edi import is_edi

    return is_edi(file.text)


def _read_edi(file: TextFile, options: ReadOptions) -> ParsedStations:
    from fieldapp.methods.rmt.formats.edi_reading import read_edi

    return read_edi(file.text, file.name, file.stem, options.impedance_in_ohm)


def _read_zonge(file: TextFile, options: ReadOptions) -> ParsedStations | None:
    from fieldapp.methods.rmt.formats.zonge import read_zonge

    return read_zonge(file.text, file.name, file.stem, options)


def _is_record(path: Path) -> bool:
    from fieldapp.methods.rmt.formats.records import is_record

    return is_record(path)


def _read_record(path: Path) -> RecordFile:
    from fieldapp.methods.rmt.formats.records import read_record

    return read_record(path)


OWN_FORMATS = OwnFormats(
    texts=(
        TextFormat(_is_edi, _read_edi, priority=10, is_certain=True, from_instrument=False),
        TextFormat(has_mark(_ZONGE_MARK), _read_zonge, priority=60),
    ),
    records=(RecordFormat(_is_record, _read_record),),
    exports=("edi",),
    exports_on_request=("edi-far",),
)
