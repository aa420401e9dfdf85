"""The files of gravity surveys: Scintrex downloads, and tables."""

from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.methods.files import OwnFormats, TextFile, TextFormat, has_mark

# What a Scintrex download has at the least.
_MARK = r"(?m)^[^/\w\n]*+/|:\d\d +[\d.,]++ +-?[\d.,]++ +\d{4}/|\t[01]{5}$"


def _read_scintrex(file: TextFile, options: ReadOptions) -> ParsedStations | None:
    from fieldapp.methods.grav.formats.scintrex import read_scintrex

    return read_scintrex(file.text, file.name, file.stem, options)


OWN_FORMATS = OwnFormats(texts=(TextFormat(has_mark(_MARK), _read_scintrex, priority=50),))
