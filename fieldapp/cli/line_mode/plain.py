"""`acquire --plain`: the operator's work, a line at a time."""

import time
from concurrent.futures import wait
from contextlib import closing, suppress
from dataclasses import replace

from drivers.meter import Output
from fieldapp.acquire.safe_exit import safe_exit
from fieldapp.acquire.session import Session
from fieldapp.acquire.station_request import StationRequest, propose_next_station, setup_texts
from fieldapp.acquire.workday import Workday
from fieldapp.cli.context import Context
from fieldapp.cli.line_mode.console import Console, Printer
from fieldapp.cli.line_mode.keyboard import standard_input
from fieldapp.cli.simulating import new_workday
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Reading
from fieldapp.core.settings import MANUAL
from fieldapp.core.text import latin_keys, parse_number
from fieldapp.core.verdict import Verdict
from fieldapp.host.health import health_warnings
from fieldapp.methods.assessment import Assessment, measurements_of
from fieldapp.methods.pending import is_pending
from fieldapp.methods.registry import get_method
from fieldapp.processing.texts import (
    driver_trust_text,
    earlier_reading_warning,
    indices_to_redo,
    logging_failure_text,
    station_title,
)
from fieldapp.storage.survey import Survey

# How soon a reading that came by itself is saved and shown, and a signal is obeyed.
_POLL_S = 0.05


class _Leave(Exception):
    """The operator has quit, the input has ended, or a signal has come."""


def work_by_lines(context: Context, request: StationRequest, as_json: bool) -> None:
    """Take readings in line mode, until the operator quits or the input ends."""
    day = new_workday(context)
    transmitter = day.transmitter
    with safe_exit(transmitter), Console(lambda: transmitter.is_abandoned) as console:
        lines = _LineMode(day, request, console, Printer(as_json, console.echo))
        try:
            with closing(day), suppress(_Leave):
                lines.begin()
                context.settings.remember(request.survey, request.config)
                lines.work()
        finally:
            if transmitter.is_in_doubt:
                console.announce(transmitter.unknown_state_warning())


class _LineMode:
    """Prompts for each line, and carries it out.

    A signal cuts short only a wait for input or output. All else runs on to its own safe end.
    """

    _session: Session

    def __init__(
        self, day: Workday, request: StationRequest, console: Console, printer: Printer
    ) -> None:
        self._day, self._request, self._console, self._printer = day, request, console, printer
        self._input = standard_input()
        self._has_begun = self._has_input_ended = False
        self._warnings: set[str] = set()
        self._shown_output: Output | None = None
        self._has_instrument = request.config.instrument != MANUAL

    def begin(self) -> None:
        if not self._request.station:
            name = self._last_station_name()
            typed = self._ask(_("Station [{name}]: ", name=name))
            if len(typed.split()) > 1 and all(map(parse_number, typed.split())):
                raise UserError(
                    _(
                        "'{text}' looks like a reading. Name the station first, or give --station.",
                        text=typed,
                    )
                )
            self._request = replace(self._request, station=typed or name)
            if not typed and not self._request.survey.exists():
                first = get_method(self._request.method).fieldwork.first_station()
                self._request = replace(self._request, setup={**first.setup, **self._request.setup})
        self._start_station()
        equipment = self._day.equipment
        assert equipment is not None
        fix, is_attended = equipment.fix(), not self._session.view.is_logging
        remarks = [
            f"{equipment.info.title}: {driver_trust_text(equipment.info)}"
            if equipment.info
            else "",
            _("This is a simulator: its readings are marked so.") if equipment.simulated else "",
            equipment.warning,
            *health_warnings(self._request.survey, fix.utc if fix else None),
            _("Enter measures.") if equipment.info and is_attended else "",
            _(
                "Type {hint}. s skip, r repeat, x strike, q quit, ? more.",
                hint=equipment.method.fieldwork.reading_hint(),
            )
            * is_attended,
        ]
        for remark in filter(None, remarks):
            self._console.tell(remark)
        transmitter = self._day.transmitter
        self._shown_output = transmitter.output
        transmitter.on_change = self._tell_output
        transmitter.wait_until_shown = self._console.wait_until_shown
        if self._has_instrument:
            self._input.forget_typed_ahead()

    def work(self) -> None:
        """A script that is typed ahead gives no estimate time to finish, except for the last."""
        with suppress(_Leave):
            self._work_lines()
        if not self._day.transmitter.is_abandoned and (outcome := self._session.start_estimate()):
            while not (self._day.transmitter.is_abandoned or wait([outcome], _POLL_S).done):
                pass
            if text := self._estimate_text():
                self._console.tell(text)

    def _work_lines(self) -> None:
        while True:
            self._show_notices()
            view = self._session.view
            if view.is_logging:
                line = self._log_until_a_line()
            elif view.is_logging is not None:
                line = self._ask(_("PAUSED") + " " + _("p goes on; q quits") + "> ")
            elif view.step is None:
                line = self._ask(f"{view.directions()[0]} " + _("Enter ends; ? more") + "> ") or "q"
            else:
                where, how = view.directions()
                line = self._ask(_("NEXT") + f" {where}" + f"  ({how})" * bool(how) + "> ")
            try:
                self._run_command(line)
            except UserError as error:
                self._printer.failure(error)
            shown = self._session.view
            self._session.do_idle_work()
            if self._session.view is not shown:
                self._console.tell(f"      {self._session.view.assessment.summary()}")

    def _log_until_a_line(self) -> str:
        """Nobody need be there, so the end of input doesn't end it."""
        self._console.tell(
            _("LOGGING") + " " + _("Readings come by themselves. p pauses; q quits.")
        )
        while not self._day.transmitter.is_abandoned:
            if self._session.has_arrivals:
                self._collect()
                self._session.do_idle_work()
                self._show_notices()
            if self._has_input_ended:
                time.sleep(_POLL_S)
                continue
            with suppress(TimeoutError):
                if line := self._input.read_line(_POLL_S):
                    self._collect()
                    return line
                self._has_input_ended = line is None
        self._collect()
        raise _Leave

    def _collect(self) -> None:
        try:
            outcomes = self._session.collect()
        except UserError as error:
            self._printer.failure(error)
            return
        index = -sum(isinstance(outcome, Reading) for outcome in outcomes)
        for outcome in outcomes:
            if isinstance(outcome, Reading):
                self._printer.reading(self._session.view.assessment, index)
                index += 1
            else:
                self._printer.failure(UserError(logging_failure_text(outcome)))

    def _run_command(self, line: str) -> None:
        word, _space, argument = line.partition(" ")
        argument, session, before = argument.strip(), self._session, self._session.view.assessment
        match latin_keys(word), bool(argument):
            case "p" | "", False if session.view.is_logging is not None:
                session.pause_or_resume()
                return
            case "", _ if self._input.had_escape and self._day.transmitter.is_in_doubt:
                self._stop_again()
            case "", _:
                self._measure()
            case "r", False:
                view = session.view
                # After a failure the crew stands at the next position, not at the last reading's.
                if view.step is None or view.step.position != view.failed_at:
                    session.repeat(self._last(struck=None))
                if self._has_instrument:
                    self._measure()
            case "s", False:
                session.skip()
            case "x", _:
                session.strike(self._last(), argument)
                self._console.tell(_("Struck out."))
            case "u", False:
                session.restore(self._last(struck=True))
            case "o", False:
                session.overrule(self._last())
            case "k", False:
                session.control(self._last())
                self._console.tell(
                    _("The next reading is a control.") if session.view.is_control else _("Saved.")
                )
            case "a", _:
                assert self._day.inbox is not None
                self._day.inbox.answer(self._request.config.operator, argument)
            case "i", True:
                session.insert(argument)
            case "b", True:
                session.repeat(self._last_at(argument))
            case "c", True:
                session.correct_position(self._last(), argument)
            case "n", True:
                session.note(session.view.last_kept_reading, argument)
            case "name", True:
                self._amend(
                    replace(self._request, station=argument, line=session.view.station.line)
                )
            case "set", True:
                self._change_setting(argument)
            case "g", _:
                self._next_station(argument)
                return
            case "q", False:
                raise _Leave
            case "?", False:
                for text in _help():
                    self._console.tell(text)
            case _:
                session.type_in(line)
                self._printer.reading(session.view.assessment)
        self._show_changes(before, self._session.view.assessment)

    def _measure(self) -> None:
        if self._has_instrument and not self._input.was_fresh():
            self._console.tell(
                _("That key was held or typed ahead, so nothing is measured. Press it afresh.")
            )
            return
        transmitter = self._day.transmitter
        if self._has_instrument:
            transmitter.arm(self._input.entered_s)
            self._console.wait_for_terminal()
            transmitter.refuse_stale_press()
        # An attempt that leaves the state unknown says so, even if the last one did too.
        if self._shown_output is Output.UNKNOWN:
            self._shown_output = None
        with self._input.during_reading(transmitter.stop):
            self._session.measure()
        self._printer.reading(self._session.view.assessment)

    def _stop_again(self) -> None:
        assert self._day.equipment is not None
        self._day.equipment.stop_again()

    def _show_notices(self) -> None:
        for notice in self._day.news():
            answer = " " + _("Type a when it is done.") if notice.is_request else ""
            self._console.tell(_("CHIEF") + f"  {notice.text}{answer}")
        warnings = self._day.jobs.warnings()
        for warning in set(warnings) - self._warnings:
            self._console.tell(warning)
        self._warnings = set(warnings)

    def _tell_output(self) -> None:
        transmitter = self._day.transmitter
        before, self._shown_output = self._shown_output, transmitter.output
        if transmitter.output is before:
            return
        if transmitter.output is Output.ON:
            self._console.announce(_("*** CURRENT ON ***"))
        elif transmitter.output is Output.UNKNOWN:
            self._console.announce(transmitter.unknown_state_warning())
        elif transmitter.output is Output.OFF:
            self._console.announce(_("Current off."))

    def _show_changes(self, before: Assessment, now: Assessment) -> None:
        """Say what the last line has changed in the verdicts on earlier readings, and the model."""
        if now is before or self._session.view.is_logging:
            return
        for index in sorted(set(indices_to_redo(now)) - set(indices_to_redo(before))):
            if index < len(before.judged):
                self._console.tell(earlier_reading_warning(now, index))
        told = {flag.code for flag in before.flags}
        for flag in now.flags:
            if flag.verdict is Verdict.CHECK and flag.code not in told and not now.advice:
                self._console.tell(f"      {flag.message}")
        if is_pending(now):  # The advice follows with the estimate.
            self._console.tell(f"      {now.summary()}")
        elif now.advice:
            self._console.tell(f"      {now.summary()}. {now.advice.text}")

    def _last(self, struck: bool | None = False) -> Reading:
        for reading in (
            judged.reading for judged in reversed(measurements_of(self._session.view.assessment))
        ):
            if struck in {None, reading.struck}:
                return reading
        raise UserError(_("There is no such reading yet."))

    def _last_at(self, text: str) -> Reading:
        view = self._session.view
        for reading in (judged.reading for judged in reversed(measurements_of(view.assessment))):
            with suppress(UserError):
                typed = view.method.fieldwork.typed_position(
                    text, view.station.setup, reading.position
                )
                if typed == reading.position:
                    return reading
        raise UserError(_("There is no such reading yet."))

    def _change_setting(self, text: str) -> None:
        key, _space, value = text.replace("=", " ").partition(" ")
        view = self._session.view
        keys = [
            setting.key
            for setting in view.method.fieldwork.settings(self._request.config.instrument)
        ]
        # The unit may be left off, as in the command's options.
        key = next(
            (
                known
                for known in keys
                if key.replace("-", "_") in {known, known.rpartition("_")[0]} and key
            ),
            key,
        )
        if key not in keys:
            raise UserError(_("The settings are: {names}.", names=", ".join(keys)))
        self._amend(replace(self._request, setup={**self._request.setup, key: value}))

    def _amend(self, request: StationRequest) -> None:
        self._session = self._day.begin(replace(request, station_id=self._session.view.station.id))
        self._request = request

    def _next_station(self, name: str) -> None:
        assert self._day.survey is not None
        view = self._session.view
        after = propose_next_station(view.method, view.station, self._day.survey)
        setup = setup_texts(view.method, view.station.setup, self._request.config.instrument)
        self._request = replace(
            self._request,
            station=name or after.name or "",
            line=after.line,
            setup={**setup, **after.setup},
        )
        self._start_station()

    def _start_station(self) -> None:
        self._session, self._has_begun = self._day.begin(self._request), True
        station = self._session.view.station
        saved = _("{count} saved", count=self._session.view.saved)
        self._console.tell(f"{self._request.survey} | {station_title(station)} | {saved}")
        self._tell_remarks()

    def _tell_remarks(self) -> None:
        for remark in self._day.remarks:
            self._console.tell(remark)

    def _last_station_name(self) -> str:
        if self._request.survey.exists():
            with Survey(self._request.survey) as survey:
                if station := survey.latest_outline():
                    return station.name
        return get_method(self._request.method).fieldwork.first_station().name or ""

    def _ask(self, prompt: str) -> str:
        if self._day.transmitter.is_abandoned:
            raise _Leave
        self._input.look()
        self._console.tell(prompt, end="")
        line = self._next_line(prompt)
        if line is None or not self._input.echoes:
            self._console.tell("")
        if line is None:
            raise _Leave
        return line

    def _next_line(self, prompt: str) -> str | None:
        """While no line comes, the estimate is worked out. It is shown with the prompt again."""
        while not self._day.transmitter.is_abandoned:
            with suppress(TimeoutError):
                return self._input.read_line(_POLL_S)
            if (
                self._has_begun
                and self._session.start_estimate()
                and (text := self._estimate_text())
            ):
                self._console.tell("")
                self._console.tell(text)
                self._console.tell(prompt, end="")
        raise _Leave

    def _estimate_text(self) -> str:
        """The advice that a finished estimate brings, or why it failed. Until then, nothing."""
        try:
            advice = self._session.view.assessment.advice if self._session.take_estimate() else None
        except UserError as error:
            return str(error)
        return f"      {advice.text}" if advice else ""


def _help() -> list[str]:
    rows = [
        ("Enter", _("measure; Esc stops it")),
        ("r", _("measure at the last position again")),
        ("s", _("skip this position")),
        (_("x [REASON]"), _("strike the last reading out")),
        ("u", _("restore the last that was struck out")),
        ("o", _("overrule the checks on the last reading")),
        ("k", _("repeat it as a control reading, or mark a repeat as one")),
        (_("a [NOTE]"), _("tell the chief that the redo is done")),
        (_("c POSITION"), _("correct the last reading's position")),
        (_("i POSITION"), _("insert a position")),
        (_("b POSITION"), _("go back to repeat an earlier position")),
        (_("n TEXT"), _("add a note")),
        (_("name NAME"), _("correct the station's name")),
        (_("set KEY VALUE"), _("change a setting; set ? lists them")),
        ("p", _("pause a base station's logging, or go on with it")),
        (_("g [NAME]"), _("go to the next station")),
        ("q", _("quit")),
    ]
    width = max(len(typed) for typed, _does in rows) + 2
    return [typed.ljust(width) + does for typed, does in rows]
