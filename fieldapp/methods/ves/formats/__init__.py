"""The files of VES: tables, meters' downloads and IPI2Win's formats."""

from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.methods.files import OwnFormats, TextFile, TextFormat


def _is_download(file: TextFile) -> bool:
    from fieldapp.methods.ves.formats.meter_soundings import is_download

    return is_download(file.text)


def _read_download(file: TextFile, options: ReadOptions) -> ParsedStations:
    from fieldapp.methods.ves.formats.meter_soundings import read_download

    return read_download(file.text, file.name, options)


def _is_ipi2win(file: TextFile) -> bool:
    from fieldapp.methods.ves.formats.ipi2win_reading import is_ipi2win

    return is_ipi2win(file.text, file.suffix)


def _read_ipi2win(file: TextFile, options: ReadOptions) -> ParsedStations:
    from fieldapp.methods.ves.formats.ipi2win_reading import read_ipi2win

    return read_ipi2win(file.text, file.name, file.suffix, options)


OWN_FORMATS = OwnFormats(
    texts=(
        TextFormat(_is_download, _read_download, priority=20, is_certain=True, in_workbooks=True),
        TextFormat(_is_ipi2win, _read_ipi2win, priority=30, is_certain=True, from_instrument=False),
    ),
    exports=("dat", "dtg"),
    exports_on_request=("dtg-ui",),
)
