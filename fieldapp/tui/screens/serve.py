"""Starts the crew page, and shows its address and a QR code of it."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar

_LOOPBACK, _EVERY_NETWORK = "127.0.0.1", "0.0.0.0"
_LOOK_EVERY_S = 0.3
# The standard asks for four light modules around the code, but 24 rows have room for two.
_QUIET_MODULES = 2


class ServeScreen(BaseScreen):
    """Starts the crew page, and shows how to open it.

    The page goes on after this screen is left, until it is stopped or the program ends.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(w="back", q="back", n="network", s="stop", left="turn(-1)", right="turn(1)"),
    ]

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._address, self._trouble = 0, ""
        self._shown: object = None

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller, lambda: _("The crew page"))
        with Horizontal(id="panels"):
            yield Static(id="code")
            yield Static(id="address", classes="text")
        yield KeyBar()

    def on_mount(self) -> None:
        self._serve()
        self.set_interval(_LOOK_EVERY_S, self.show)

    def show(self) -> None:
        job = self.controller.day.jobs.running.get("serve")
        trouble = self._trouble or (job.warning if job else "")
        urls = job.news.get("urls", []) if job and not trouble else []
        url = urls[self._address % len(urls)] if urls else ""
        is_open = self.controller.settings.values.page_on_network
        if is_open:
            advice = _("Join this computer's Wi-Fi on the phone, and scan the code.")
        else:
            advice = _("Only this computer can open it. N lets phones on the network in.")
        text = [(url, "bold"), f"\n\n{advice}"] if url else [printable(trouble) or _("Starting...")]
        if text == self._shown:
            return
        self._shown = text
        self.query_one("#code", Static).update(_code(url) if url else "")
        self.query_one("#address", Static).update(Text.assemble(*text))
        network = _("this computer only") if is_open else _("open to the network")
        others = [("←→", _("address"))] * (len(urls) > 1)
        self.query_one(KeyBar).show([("N", network), *others, ("S", _("stop")), ("Esc", _("back"))])

    def action_network(self) -> None:
        self.controller.settings.change(
            page_on_network=not self.controller.settings.values.page_on_network
        )
        self._serve()

    def action_turn(self, by: int) -> None:
        self._address += by
        self.show()

    def action_stop(self) -> None:
        self.controller.run(partial(self.controller.day.jobs.end, "serve"))
        self.action_back()

    def _serve(self) -> None:
        async def start(job: Callable[[], None]) -> None:
            try:
                await self.controller.run(job)
            except UserError as error:
                self._trouble = str(error)

        host = _EVERY_NETWORK if self.controller.settings.values.page_on_network else _LOOPBACK
        self._trouble = ""
        jobs = self.controller.day.jobs
        self.run_worker(start(partial(jobs.serve_page, self.controller.request.survey, host)))


def _code(url: str) -> Text:
    """Two modules to a character. It is black on white in either theme, as cameras expect."""
    import segno

    rows = [list(row) for row in segno.make_qr(url, error="l").matrix_iter(border=_QUIET_MODULES)]
    rows.append([0] * len(rows[0]))
    lines = (
        "".join(" ▀▄█"[bool(up) + 2 * bool(down)] for up, down in zip(top, bottom, strict=True))
        for top, bottom in zip(rows[::2], rows[1::2], strict=True)
    )
    return Text("\n".join(lines), "#000000 on #ffffff", no_wrap=True)
