"""The files of magnetics: a rover's points, and a base station's record."""

from collections.abc import Sequence

from fieldapp.core.records import Station
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.methods.files import OwnFormats, TextFile, TextFormat, has_mark

# What a GEM download or an IAGA-2002 file has at the least.
_MARK = (
    r"(?m)^[^\w\n]*+\d{5,6}\.\d[ \t]+\d|^\d\d:\d\d:\d\d\.\d "
    r"|GSM-?19|IAGA-?2002|^\W?DATE\W++TIME\W++DOY"
)


def _read_text(file: TextFile, options: ReadOptions) -> ParsedStations | None:
    from fieldapp.methods.mag.formats.gem import read_gem
    from fieldapp.methods.mag.formats.iaga import read_iaga

    arguments = file.text, file.name, file.stem, options
    return read_iaga(*arguments) or read_gem(*arguments)


def _as_bases(stations: Sequence[Station]) -> tuple[Station, ...]:
    from fieldapp.methods.mag.formats.readings import as_bases

    return as_bases(stations)


OWN_FORMATS = OwnFormats(
    texts=(TextFormat(has_mark(_MARK), _read_text, priority=40),), as_bases=_as_bases
)
