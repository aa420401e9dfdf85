"""Formats that a geophysicist may hand us and that we don't read, so that an error names them."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _

# Every mark lies within so many bytes or letters of a file's start.
_HEAD = 16_384


@dataclass(frozen=True)
class _Format:
    """A format that is recognised but not read, and what to do about it."""

    name: str
    remedy: str
    mark: str = ""
    """A pattern for its start. A binary file's bytes are matched as Latin-1 letters."""
    suffixes: str = ""
    """For a file with no mark. They count only once it has proved to be no text."""


def refuse_other_text(text: str) -> None:
    """Raise a `UserError` if the text is in a known format that we don't read.

    Some of these have columns of numbers, and must not pass for a table.
    """
    head = text[:_HEAD]
    for known in _text_formats():
        if re.search(known.mark, head, re.MULTILINE | re.IGNORECASE):
            raise _refusal(known)


@contextmanager
def naming_binary_format(content: bytes, suffix: str) -> Iterator[None]:
    """If a file that is no text is refused, say what it is instead."""
    try:
        yield
    except UserError:
        if known := _binary_format(content, suffix):
            cause = _("this is not a text file: {cause}", cause=_refusal(known))
            raise UserError(cause) from None
        raise


def _binary_format(content: bytes, suffix: str) -> _Format | None:
    head, formats = content[:_HEAD].decode("latin-1"), list(_binary_formats())
    if not re.search(r"[\x00-\x08]", head) or content.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        return None
    marked = (known for known in formats if known.mark and re.match(known.mark, head, re.DOTALL))
    named = (known for known in formats if suffix.lower() in known.suffixes.split())
    return next(named, None) or next(marked, None)


def _refusal(known: _Format) -> UserError:
    return UserError(
        _(
            "its format is {name}, which fieldapp doesn't read. {remedy}",
            name=known.name,
            remedy=known.remedy,
        )
    )


def _to_edi() -> str:
    return _("Convert it to SEG EDI, or to a table of frequency, resistivity and phase.")


def _to_table() -> str:
    return _("Export its readings as a table with a header, such as CSV.")


def _other_method() -> str:
    return _("It is of a method that fieldapp doesn't have.")


def _text_formats() -> Iterator[_Format]:
    to_edi, to_table = _to_edi(), _to_table()
    download = _("Give the meter's own download, or a table of electrodes and readings.")
    places = _("It holds places, and no readings. Put its coordinates into the readings' table.")
    number, end = r"[ \t]*+[-+]?[\d.]++", r"[ \t,;]*+\n"
    yield _Format(
        _("an MT J-file (Jones, BIRRP)"),
        to_edi,
        r"^>[ \t]*+(?:LATITUDE|AZIMUTH)[ \t]*+="
        r"|^[ \t]*+[ZR](?:XY|YX|TE|TM)\b[^\n\d,;]{0,30}\n *+\d++ *+$",
    )
    yield _Format(
        _("USF, the Universal Sounding Format"), to_table, r"^[ \t]*+//[ \t]*+(?:USF|SOUNDINGS)\b"
    )
    yield _Format("EMTF XML", to_edi, r"<EM_TF\b")
    yield _Format(
        _("an EMTF Z-file (.zss, .zrr, .zmm)"),
        to_edi,
        r"TRANSFER FUNCTIONS IN MEASUREMENT COORD|IMPEDANCE IN MEASUREMENT COORD",
    )
    yield _Format("ModEM", to_edi, r"^> *+(?:Full_|Off_Diagonal_|T[EM]_Impedance)")
    yield _Format("Occam, MARE2DEM", to_edi, r"^ *+FORMAT: *+(?:OCCAM|EMData|EMResp)")
    yield _Format(
        "RES2DINV",
        download,
        rf"\A.*+\n{number}{end}[ \t]*+(?:[1-9]|1[0-5]){end}(?:[ \t]*+\d++{end}){{1,3}}"
        rf"(?:Type\W++of\W++measurement|(?:.*+\n){{0,4}}(?:{number}[ \t,]){{2}}{number})",
    )
    yield _Format(
        _("the unified data format of BERT and pyGIMLi"),
        download,
        r"\A(?:#.*+\n)*+ *+\d++[ \t]*+(?:#.*+)?\n# *+x[ \t]++[yz](?:[ \t]++z)?[ \t]*+$",
    )
    yield _Format("GF Instruments ARES (.2dm)", to_table, r"\ADevice:\s++ARES")
    yield _Format("ABEM Lund (.ohm)", to_table, r"\{ *+electrode take-out spacing")
    yield _Format("ABEM AMP", to_table, r"\AFilename:.*+\n(?:.*+\n){0,3}Instrument ID:")
    yield _Format("TEM-FAST", _other_method(), r"\A\s*+TEM-FAST")
    yield _Format("Scintrex CG-3", to_table, r"SCINTREX +V[\d.]+ +AUTOGRAV")
    yield _Format(
        _("an observatory's IMF or WDC record"),
        _("Get the record in IAGA-2002."),
        r"\A[A-Z]{3} [A-Z]{3}\d{4} \d{3} \d\d [HX][DY]Z[FG] "
        r"|\A[A-Z]{3}\d{4}[DFHIXYZ*]\d\d.{109,110}$",
    )
    yield _Format(_("a LAS well log"), _other_method(), r"^~V.*+\n(?:#.*+\n)*+ *+VERS *+\.")
    yield _Format(_("a Surfer grid"), to_table, r"\ADSAA\s")
    yield _Format(
        _("an ESRI or GXF grid"), to_table, r"\A *+ncols +\d++\s++nrows|^#POINTS\s++\d++\s++#ROWS"
    )
    yield _Format("GPX", places, r"<gpx\b")
    yield _Format("KML", places, r"<kml\b")
    yield _Format("GeoJSON", to_table, r'"type" *+: *+"FeatureCollection"')
    yield _Format(_("an NMEA log"), places, r"\A(?:.*+\n)?(?:\$[A-Z]{4,6},.*+\n\s*+){3}")
    yield _Format("RINEX", places, r"RINEX VERSION / TYPE")
    yield _Format("PDF", _("Copy its table into a spreadsheet."), r"\A%PDF-")


def _binary_formats() -> Iterator[_Format]:
    to_table, other = _to_table(), _other_method()
    as_text = _("Export it as text with the maker's program.")
    process = _("Process it with the maker's program, and give the EDI.")
    copy = _("Copy its table into a spreadsheet.")
    yield _Format(
        _("an IRIS Syscal binary download"),
        _("Export it as text with Prosys."),
        r".{0,16}(?i:syscal|elrec)",
    )
    yield _Format("ABEM SAS 4000 (.s4k)", as_text, suffixes=".s4k")
    yield _Format(_("a Scintrex binary dump (.sgd)"), as_text, suffixes=".sgd .smp")
    yield _Format(_("a Geosoft database"), to_table, "!CBD", ".gdb")
    yield _Format(_("a binary grid"), to_table, "DS[BR]B", ".grd")
    yield _Format(_("a Phoenix MTU record"), process, suffixes=".tbl .ts2 .ts3 .ts4 .ts5")
    yield _Format(_("a Metronix time series"), process, suffixes=".ats .atss")
    yield _Format(_("a Zonge ZEN time series"), process, suffixes=".z3d")
    yield _Format("SEG-2", other, r"\x55\x3a|\x3a\x55", ".sg2 .seg2")
    yield _Format("SEG-Y", other, r"\xc3[\x40\xf0]\xf1", ".sgy .segy")
    yield _Format("miniSEED", other, r"\d{6}[DRQM] ", ".mseed .miniseed")
    yield _Format(_("a ground radar's record"), other, suffixes=".dzt .rd3 .rd7 .dt1")
    yield _Format("netCDF, HDF5", to_table, r"CDF[\x01\x02\x05]|\x89HDF", ".nc .h5")
    yield _Format("NASA CDF, ImagCDF", _("Get the record in IAGA-2002."), r"\xcd\xf3\x00\x01")
    yield _Format("MATLAB", to_table, "MATLAB ", ".mat")
    yield _Format(_("a shapefile"), to_table, r"\x00\x00\x27\x0a", ".shp .shx .dbf")
    yield _Format("PDF", copy, "%PDF-")
    yield _Format(_("a text document"), copy, r"PK.*word/document", ".doc .docx .odt")
    yield _Format(
        _("a picture"),
        _("Type its table into a spreadsheet."),
        r"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*",
    )
    yield _Format(
        _("an archive"),
        _("Unpack it, and give the files in it."),
        r"Rar!|7z\xbc\xaf|\x1f\x8b",
        ".zip .kmz .tar",
    )
