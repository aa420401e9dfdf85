"""Drives the real application at a fixed size."""

import asyncio
import time
from contextlib import asynccontextmanager

from fieldapp.acquire.workday import Workday
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.i18n import set_language
from fieldapp.core.settings import SettingsFile
from fieldapp.tui.app import FieldApp
from fieldapp.tui.controller import Controller

PATIENCE_S = 30


class Operator:
    def __init__(self, app, pilot):
        self.app, self.controller, self.press = app, app.controller, pilot.press

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, self.screen
            await asyncio.sleep(0.005)

    async def sees(self, words):
        await self.until(lambda: words in self.screen)

    async def enter(self, text):
        await self.press(*text, "enter")

    async def measure(self):
        count = len(self.controller.view.station.readings)
        await self.press("space")
        await self.sees(f" {count + 1} saved")
        await self.until(lambda: not self.controller.is_measuring)


@asynccontextmanager
async def operating(station_request=None, language="en", size=(80, 24), sign=None):
    set_language(language)
    controller = Controller(Workday("device", find_simulator), SettingsFile())
    app = FieldApp(controller, language, station_request)
    try:
        async with app.run_test(size=size) as pilot:
            operator = Operator(app, pilot)
            await operator.sees(sign or ("F5" if station_request else "F7"))
            yield operator
    finally:
        controller.close()
