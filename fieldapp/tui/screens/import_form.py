"""The import screen's form: its rows, and reading a file with the options that they hold."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rich.text import Text
from textual.app import ComposeResult
from textual.widgets import Static

from fieldapp.core.error_log import contained
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _, option_name
from fieldapp.core.text import parse_number, printable
from fieldapp.formats.options import ReadOptions
from fieldapp.methods.files import array_choices
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.processing.preview import Preview, preview
from fieldapp.processing.reading import ParsedFile, read_base, read_file
from fieldapp.tui.widgets.fields import Choice, FormRow, TextField

_ENCODINGS = ("utf-8", "cp1251", "cp866", "koi8-r", "cp1252", "utf-16")
_MN_KINDS = (("MN/2", ""), ("MN", "full"))
_SWITCHES = ("full_mn", "impedance_in_ohm")
NO_COLUMNS = Preview()
# Four values of a column fit beside its title and its name.
_CELL_WIDTH = 8


@dataclass(frozen=True)
class ReadAttempt:
    """The outcome of reading a file with the form's `texts`: either `imported` or an `error`."""

    texts: Mapping[str, str]
    columns: Preview
    imported: ParsedFile | None = None
    error: str = ""


def try_reading(path: Path, texts: Mapping[str, str]) -> ReadAttempt:
    """Read a file with the form's options, and keep an error as text in place of raising it."""
    columns = NO_COLUMNS
    try:
        options = _read_options(texts)
        with suppress(UserError):  # The reader has the last word on what can't be shown.
            columns = preview(path, options)
        with contained():
            imported = replace(read_file(path, options), base=read_base(options))
        return ReadAttempt(texts, columns, imported)
    except UserError as error:
        return ReadAttempt(texts, columns, error=str(error))


class ColumnRow(FormRow):
    """A row of the form for one column of the file: its title, its quantity and its first cells."""

    def __init__(self, index: int, columns: Preview) -> None:
        choices = [(name, name) for name in dict.fromkeys(("-", *columns.choices))]
        title = printable(f"{index + 1} {columns.titles[index]}")
        super().__init__(title, Choice(f"column-{index}", columns.names[index], choices))
        self.index = index
        self._cells = [row[index] if index < len(row) else "" for row in columns.rows]

    def compose(self) -> ComposeResult:
        cells = [Text(printable(cell)) for cell in self._cells]
        for cell in cells:
            cell.truncate(_CELL_WIDTH, overflow="ellipsis")
            cell.align("right", _CELL_WIDTH)
        yield Static(Text(" ").join(cells), classes="cells")


def layout(columns: Preview) -> object:
    """The part of a preview that needs new rows in the form when it changes."""
    return columns.titles, columns.rows, columns.choices


def _labels() -> dict[str, str]:
    return {
        "array": _("Array"),
        "encoding": _("Encoding"),
        "decimal": _("Decimal sign"),
        "spacing": _("Spacing, m"),
        "sheet": _("Sheet"),
        "full_mn": _("A .dtg file lists"),
        "impedance_in_ohm": _("EDI impedances in"),
        "rotate": _("Rotate by, degrees"),
        "base": _("Base record"),
        "method": _("Method"),
    }


def in_form_words(text: str) -> str:
    """Replace the options that a reader's message names by the labels of their rows in the form."""
    rows = {option_name(key): f"[{label}]" for key, label in _labels().items()}
    rows[option_name("columns")] = "[" + _("the columns above") + "]"
    names = "|".join(map(re.escape, rows))
    return re.sub(rf"(?<!\S)(?:{names})(?![a-z-])", lambda option: rows[option[0]], text)


def option_rows(texts: Mapping[str, str]) -> Iterator[FormRow]:
    """The form's rows of options, each keyed by its field of `ReadOptions`.

    An empty one leaves the matter to the reader.
    """
    unsaid = _("as the file has it")

    def choice(key: str, *choices: tuple[str, str]) -> Choice:
        return Choice(key, texts.get(key, ""), [(unsaid, ""), *choices])

    def entry(key: str, hint: str, *offers: str) -> TextField:
        return TextField(key, texts.get(key, ""), ["", *offers], hint)

    impedance_units = ((_("mV/km per nT"), ""), (_("ohm"), "ohm"))
    fields = (
        choice("array", *array_choices()),
        entry("encoding", unsaid, *_ENCODINGS),
        choice("decimal", ("1.5", "point"), ("1,5", "comma")),
        entry("spacing", _("of electrodes or pickets that the file only numbers")),
        entry("sheet", _("a spreadsheet's, by name or number")),
        Choice("full_mn", texts.get("full_mn", ""), _MN_KINDS),
        Choice("impedance_in_ohm", texts.get("impedance_in_ohm", ""), impedance_units),
        entry("rotate", _("an RMT tensor, clockwise")),
        entry("base", _("the file of a magnetic base station")),
        choice("method", *((get_method(name).title(), name) for name in NAMES)),
    )
    return (FormRow(_labels()[str(field.id)], field) for field in fields)


def _read_options(texts: Mapping[str, str]) -> ReadOptions:
    values: dict[str, Any] = {**texts, **{key: key in texts for key in _SWITCHES}}
    if "spacing" in texts:
        number = parse_number(texts["spacing"])
        if number is None or number.value <= 0:
            named = {"setting": _labels()["spacing"], "text": texts["spacing"]}
            raise UserError(_("{setting}: '{text}' is not a positive number.", **named))
        values["spacing"] = number.value
    if "rotate" in texts:
        if (angle := parse_number(texts["rotate"])) is None:
            raise UserError(_("'{word}' is not a number.", word=texts["rotate"]))
        values["rotate"] = angle.value
    return ReadOptions(**values)
