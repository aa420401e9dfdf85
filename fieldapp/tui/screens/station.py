"""The operator's screen: where to go, one key to measure, and the verdict."""

import asyncio
import time
from collections.abc import Callable
from typing import ClassVar

from textual.binding import Binding, BindingType

from fieldapp.acquire.key_guard import REPEAT_S, KeyGuard, Press
from fieldapp.acquire.session import PlanDone, Session
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.settings import MANUAL
from fieldapp.core.verdict import Verdict
from fieldapp.processing.texts import indices_to_redo
from fieldapp.tui.controller import Controller
from fieldapp.tui.navigation import SCREEN_KEYS, create_screen
from fieldapp.tui.screens.base import BaseScreen, cursor_keys, digit_keys, keys
from fieldapp.tui.screens.station_panels import StationPanels

# While the current may flow, the operator can look around and leave, but change nothing.
_WHILE_MEASURING = {("measure",), ("open", "help"), ("open", "model"), ("quit",)}


class StationScreen(StationPanels):
    """The operator's screen with its keys. `StationPanels` has what it shows."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(space="measure", e="type", r="repeat", s="skip", i="insert"),
        *keys(x="strike", u="restore", o="overrule", c="correct", n="note", q="quit"),
        *keys(p="other_plot", k="control", a="reply"),
        *keys(**{key: f"open('{screen_name}')" for key, screen_name in SCREEN_KEYS.items()}),
        *cursor_keys(),
        *digit_keys(),
        Binding("minus", "type('-')", show=False, priority=True),
    ]

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._key_guard = KeyGuard()

    def on_screen_resume(self) -> None:
        self._key_guard.begin_listening(time.monotonic())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        only_looks = action == "step" or (action, *parameters) in _WHILE_MEASURING
        is_allowed = only_looks or not self.controller.is_measuring
        return is_allowed and super().check_action(action, parameters)

    # --- Measuring

    async def action_measure(self) -> None:
        """Take a reading, if this is a fresh press of the key and not one that is held or stale."""
        if self._instrument == MANUAL:
            # Behind any reading that is still being saved, so that it is of the next position.
            if self._has_display and (
                shown := await self.controller.run(self.controller.session.display_text)
            ):
                self._ask(_("The simulated meter shows"), Session.type_in, shown)
            else:
                self.action_type()
            return
        if self.controller.view.is_logging is not None:
            self._run_action(Session.pause_or_resume)
            return
        at_s = time.monotonic()
        press = self._key_guard.press(at_s, self.controller.is_measuring)
        if press is Press.STALE:
            return
        self.controller.transmitter.arm(self.controller.key_pressed_s)
        if press is Press.FRESH:
            self._measure()
            return
        view = self.controller.view

        def confirm() -> None:
            now = self.controller.view  # An estimate that has come meanwhile changes nothing.
            is_same = now.station is view.station and now.step == view.step
            undisturbed = self.is_active and is_same and self.focused is None
            if (
                self._key_guard.confirm(at_s)
                and undisturbed
                and not self.controller.transmitter.is_stopped
            ):
                self._measure()

        self.set_timer(REPEAT_S, confirm)

    def _measure(self) -> None:
        view = self.controller.view

        def measure(session: Session) -> None:
            # The press was for the position on the screen, not for one that a queued job made.
            if session.view.step == view.step:
                session.measure()

        self.controller.is_measuring = True
        self._run_action(measure, measuring=True)
        self._show_verdict()

    def escape_screen(self) -> None:
        if self.controller.transmitter.is_in_doubt and (equipment := self.controller.day.equipment):
            self._run_action(lambda _session: equipment.stop_again())

    def _run_action(
        self,
        action: Callable[[Session], object],
        measuring: bool = False,
        on_error: Callable[[], object] = lambda: None,
    ) -> None:
        """Queue an action for the workday's thread, and show how it went."""
        session, self._accepted, self._remarks = self.controller.session, [], []
        before = set(indices_to_redo(session.view.assessment))

        async def finish(job: asyncio.Future[object]) -> None:
            self._trouble = self._hint = ""
            try:
                await job
            except PlanDone as error:
                self._hint = str(error)
            except UserError as error:
                self._trouble = str(error)
                on_error()
            if measuring:
                self.controller.is_measuring = False
            record = self._record() if measuring else None
            is_bad = record is not None and record.verdict is Verdict.REDO
            if self._trouble or is_bad or set(indices_to_redo(session.view.assessment)) - before:
                self.app.bell()
            self.show()
            if self.app.screen is not self and isinstance(self.app.screen, BaseScreen):
                self.app.screen.show()
            shown = session.view
            await self.controller.run(session.do_idle_work)
            if session.view is not shown:
                self.show()

        self.run_worker(finish(self.controller.run(lambda: action(session))))

    # --- The other keys

    def action_type(self, text: str = "") -> None:
        self._ask(self.controller.view.method.fieldwork.reading_hint(), Session.type_in, text)

    def action_repeat(self) -> None:
        if reading := self._chosen():
            self._run_action(lambda session: session.repeat(reading))

    def action_skip(self) -> None:
        self._run_action(Session.skip)

    def action_insert(self) -> None:
        view = self.controller.view
        hint = view.method.fieldwork.position_hint(view.station.setup)
        self._ask(_("Insert {hint}", hint=hint), Session.insert)

    def action_strike(self) -> None:
        if (reading := self._chosen()) and not reading.struck:
            self._ask(
                _("Strike out; why (optional)"),
                lambda session, reason: session.strike(reading, reason),
                may_be_empty=True,
            )

    def action_restore(self) -> None:
        if (reading := self._chosen()) and reading.struck:
            self._run_action(lambda session: session.restore(reading))

    def action_overrule(self) -> None:
        if reading := self._chosen():
            self._run_action(lambda session: session.overrule(reading, not reading.overruled))

    def action_control(self) -> None:
        if reading := self._chosen():
            self._run_action(lambda session: session.control(reading))

    def action_reply(self) -> None:
        if (inbox := self.controller.day.inbox) and inbox.requests:
            operator = self.controller.request.config.operator
            self._ask(
                _("It is redone; a note (optional)"),
                lambda _session, note: inbox.answer(operator, note),
                may_be_empty=True,
            )

    def action_correct(self) -> None:
        view = self.controller.view
        if reading := self._chosen():
            self._ask(
                _("It was at {hint}", hint=view.method.fieldwork.position_hint(view.station.setup)),
                lambda session, text: session.correct_position(reading, text),
                view.method.fieldwork.position_text(reading.position),
            )

    def action_note(self) -> None:
        reading = None if self._shows_failure else self._chosen()
        self._ask(_("Note"), lambda session, text: session.note(reading, text))

    async def action_answer(self) -> None:
        await super().action_answer()
        self._key_guard.begin_listening(time.monotonic())

    async def action_open(self, screen_name: str) -> None:
        await self.app.push_screen(create_screen(screen_name, self.controller))

    async def action_quit(self) -> None:
        await self.app.action_quit()

    def _ask(
        self,
        question: str,
        action: Callable[[Session, str], object],
        text: str = "",
        may_be_empty: bool = False,
    ) -> None:
        """Ask a question, and give the answer to `action`.

        An answer that is refused comes back to be corrected, so nothing is typed twice.
        """
        prompt = self.prompt

        def again(answer: str) -> None:
            if not prompt.display:
                self._ask(question, action, answer, may_be_empty)

        def answered(answer: str) -> None:
            if answer or may_be_empty:
                self._run_action(
                    lambda session: action(session, answer), on_error=lambda: again(answer)
                )

        prompt.ask(question, answered, text)
