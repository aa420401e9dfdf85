"""Imports a file into a survey: choose it, see how it is read, put that right, and add it."""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.widgets import Input, Static

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.processing.importing import add_file
from fieldapp.processing.preview import IN_DOUBT
from fieldapp.processing.reading import ParsedFile
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.screens.import_form import (
    NO_COLUMNS,
    ColumnRow,
    ReadAttempt,
    in_form_words,
    layout,
    option_rows,
    try_reading,
)
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.fields import Choice, FileList, FormRow, TextField
from fieldapp.tui.widgets.prompt import wait_for_typing

# An arrow that is held down passes many choices, and only the last is worth reading the file for.
_SETTLE_S = 0.05


class ImportScreen(BaseScreen):
    """Chooses a file, previews it, and adds it to the survey.

    It lists a folder until a file is chosen, and again once that is added.
    """

    CSS_PATH = "importing.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(up="move(-1)", down="move(1)", pageup="page(-1)", pagedown="page(1)", enter="submit"),
    ]

    def __init__(
        self, controller: Controller, survey_path: Path, on_added: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(controller)
        self._survey_path, self._on_added = survey_path, on_added
        self._path: Path | None = None
        self._attempt: ReadAttempt | None = None
        self._texts: dict[str, str] = {}
        self._assigned: dict[int, str] = {}
        self._message, self._has_failed, self._is_adding = "", False, False

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller)
        yield Static(id="title", markup=False)
        yield FileList()
        yield VerticalScroll(id="form", can_focus=False)
        with VerticalScroll(id="report", can_focus=False):
            yield Static(id="outcome", markup=False)
            yield Static(id="details", markup=False)
        yield Static(id="message", markup=False)
        yield KeyBar()

    def on_mount(self) -> None:
        self._list_files()

    def redraw(self) -> None:
        self.call_later(self._show_rows, self._attempt)
        self._read()  # The reader's report was worded in the other language.

    def on_choice_chosen(self, event: Choice.Chosen) -> None:
        if isinstance(row := event.choice.parent, ColumnRow):
            self._assigned[row.index] = event.choice.value
            if event.choice.value == IN_DOUBT:
                del self._assigned[row.index]
            self._read()
        else:
            self._take_texts()

    def on_input_changed(self, event: Input.Changed) -> None:
        if self._path is not None:
            self._take_texts()

    def action_move(self, by: int) -> None:
        if self._path is None:
            self.query_one(FileList).step(by)
        else:
            self.focus_next() if by > 0 else self.focus_previous()

    def action_page(self, by: int) -> None:
        if self._path is None:
            self.query_one(FileList).step(by * self.query_one(FileList).size.height // 2)
        else:
            report = self.query_one("#report")
            report.scroll_relative(y=by * (report.size.height - 1), animate=False)

    async def action_submit(self) -> None:
        if isinstance(self.focused, TextField):
            await wait_for_typing(self.focused)
        if self._path is None:
            if path := self.query_one(FileList).enter():
                self._path, self._attempt, self._texts, self._assigned = path, None, {}, {}
                self._read()
            return
        self._take_texts()
        # Only what the screen shows is added, never what an option has since changed.
        attempt = self._current_attempt()
        if attempt and attempt.imported and not self._is_adding:
            self._is_adding = True
            self._show_message(_("Importing..."))
            self.run_worker(self._add(self._path, attempt.imported))

    def escape(self) -> None:
        if self._is_adding:
            return
        if self._path is None:
            self.action_back()
        else:
            self._message = ""
            self._list_files()

    def _list_files(self) -> None:
        self.workers.cancel_group(self, "reading")
        self._path = self._attempt = None
        self.show()
        self.set_focus(self.query_one(FileList).query_one(TextField))
        self.call_later(self._show_rows, None)

    def _options(self) -> dict[str, str]:
        pairs = ",".join(f"{index + 1}={name}" for index, name in sorted(self._assigned.items()))
        return self._texts | ({"columns": pairs} if pairs else {})

    def _current_attempt(self) -> ReadAttempt | None:
        return self._attempt if self._attempt and self._attempt.texts == self._options() else None

    def _take_texts(self) -> None:
        rows = self.query_one("#form").query(FormRow)
        inputs = [row.field for row in rows if not isinstance(row, ColumnRow)]
        texts = {str(field.id): field.value.strip() for field in inputs if field.value.strip()}
        if inputs and texts != self._texts:
            self._texts = texts
            self._read()

    def _read(self) -> None:
        async def read(path: Path, options: Mapping[str, str]) -> None:
            await asyncio.sleep(_SETTLE_S)
            self.call_later(
                self._show_attempt, path, await asyncio.to_thread(try_reading, path, options)
            )

        if self._path is not None and not self._is_adding:
            self._show_message("")
            self.run_worker(read(self._path, self._options()), group="reading", exclusive=True)

    async def _show_attempt(self, path: Path, attempt: ReadAttempt) -> None:
        if (path, attempt.texts) != (self._path, self._options()):
            return
        before, self._attempt = self._attempt, attempt
        self.query_one("#report").scroll_home(animate=False)
        await self._show_rows(attempt, before)

    async def _add(self, path: Path, imported: ParsedFile) -> None:
        day, survey_path = self.controller.day, self._survey_path
        try:
            added = await self.controller.run(
                lambda: add_file(day.open(survey_path), path, imported)
            )
        except UserError as error:
            self._show_message(str(error), has_failed=True)
        else:
            self._show_message(added.text.replace(str(path), path.name, 1))
            self._list_files()
            self._on_added()
        finally:
            self._is_adding = False

    def _show_message(self, message: str, has_failed: bool = False) -> None:
        self._message, self._has_failed = message, has_failed
        self.show()

    def show(self) -> None:
        path, survey = self._path, self._survey_path.name
        if path is None:
            title = _("Import a file into {survey}", survey=survey)
            moves = [("Enter", _("open")), ("↑↓", _("choose"))]
        else:
            title = _("Import {file} into {survey}", file=path.name, survey=survey)
            moves = [("Enter", _("import")), ("↑↓", _("field")), ("←→", _("choose"))]
            moves.append(("PgUp PgDn", _("report")))
            self._show_report(path)
        self.query_one("#title", Static).update(printable(title))
        self.query_one(FileList).display = path is None
        self.query_one(FileList).show()
        for part in self.query("#form, #report"):
            part.display = path is not None
        message = self.query_one("#message", Static)
        message.update(printable(self._message))
        message.set_class(self._has_failed, "trouble")
        message.display = bool(self._message)
        self.query_one(KeyBar).show([*moves, ("Esc", _("back"))])

    def _show_report(self, path: Path) -> None:
        attempt = self._current_attempt()
        details: tuple[str, ...] = ()
        if attempt is None:
            outcome = _("Reading the file...")
        elif attempt.imported is None:
            outcome = _("REFUSED") + "  " + attempt.error
            details = (_("Change a column or an option above, or mend the file."),)
        else:
            stations = attempt.imported.stations
            outcome = _(
                "Ready. Stations: {stations}. Readings: {readings}. Warnings: {warnings}.",
                stations=len(stations),
                readings=sum(len(station.readings) for station in stations),
                warnings=len(attempt.imported.warnings),
            )
            details = (*attempt.imported.warnings, *attempt.imported.read_notes)

        def brief(line: str) -> str:
            """The title names the file already."""
            return in_form_words(printable(line).replace(printable(f"{path}: "), "", 1))

        heading = self.query_one("#outcome", Static)
        heading.update(Text(brief(outcome), "bold"))
        heading.set_class(bool(attempt and attempt.error), "trouble")
        self.query_one("#details", Static).update("\n".join(map(brief, details)))

    async def _show_rows(
        self, attempt: ReadAttempt | None, before: ReadAttempt | None = None
    ) -> None:
        """Rows that still hold are kept, so that no key is lost while the preview follows."""
        form = self.query_one("#form")
        focused = self.focused.id if self.focused else None
        if attempt is None or before is None:
            await form.remove_children()
            await form.mount_all(option_rows(self._texts) if attempt else ())
        columns = attempt.columns if attempt else NO_COLUMNS
        # A choice that leaves no table to show must stay, to be taken back.
        if before is None or (columns.titles and layout(before.columns) != layout(columns)):
            await form.remove_children(ColumnRow)
            if rows := [ColumnRow(index, columns) for index in range(len(columns.titles))]:
                await form.mount_all(rows, before=0)
        for row in form.query(ColumnRow):
            if isinstance(row.field, Choice) and row.index < len(columns.names):
                row.field.choose(self._assigned.get(row.index) or columns.names[row.index])
        self.show()
        if inputs := [row.field for row in form.query(FormRow)]:
            self.set_focus(next((field for field in inputs if field.id == focused), inputs[0]))
