"""Eight hours in the real UI, sped up: a sounding every twenty minutes, with its other screens."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import asyncio
import gc
import sys
import tempfile
from pathlib import Path

import psutil

from fieldapp.acquire.workday import Order
from fieldapp.core.settings import Rig
from simulators.catalogue import Scenario, start
from tests.soundings import H_EARTH
from tests.tui import driving

HOURS, STATIONS_AN_HOUR, READINGS = 8, 3, 16
SCREENS = ("f1", "f2", "f3", "f4", "v", "m")
LOOPBACK = "socket://127.0.0.1:0"
driving.PATIENCE_S = 300


async def sound(operator, readings):
    app, home = operator.app, operator.app.screen
    for _reading in range(readings):
        # The key's guard against a held key would slow the day to a person's pace.
        await operator.desk.run(operator.desk.session.measure)
        home.show()
        await operator.desk.run(operator.desk.session.rest)
    for key, leave in (*((key, "escape") for key in SCREENS), ("g", "enter")):
        await operator.press(key)
        await operator.until(lambda: app.screen is not home)
        await operator.press(leave)
        await operator.until(lambda: app.screen is home)


async def work(folder, stations_an_hour, readings):
    with (
        start("sas1000", LOOPBACK, Scenario(H_EARTH, speed=2000)) as meter,
        start("nmea", LOOPBACK, Scenario()) as gnss,
    ):
        equipment = Rig(instrument="sas1000", port=meter.url, gnss=gnss.url)
        async with driving.operating(Order(folder / "day", "ves", equipment, "1", "1")) as operator:
            for hour in range(1, HOURS + 1):
                for _station in range(stations_an_hour):
                    await sound(operator, readings)
                gc.collect()
                memory_mb = psutil.Process().memory_info().rss / 1e6
                print(
                    f"hour {hour}: {memory_mb:.1f} MB, {len(gc.get_objects())} objects", flush=True
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        pace = map(int, sys.argv[1:]) if sys.argv[1:] else (STATIONS_AN_HOUR, READINGS)
        asyncio.run(work(Path(name), *pace))
