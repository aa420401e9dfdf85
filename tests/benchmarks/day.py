"""Eight hours in the real UI, sped up: a station every twenty minutes, with its other screens."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import asyncio
import gc
import sys
import tempfile
from contextlib import chdir

import psutil

from fieldapp.cli.demo_day import stage
from tests.tui import driving

HOURS, STATIONS_AN_HOUR = 8, 3
READINGS = {"ves": 16, "rmt": 3, "mag": 30}
SCREENS = ("f1", "f2", "f3", "f4", "v", "m")
LOOK_S = 0.5
driving.PATIENCE_S = 120


async def work_station(operator, readings):
    app, home, controller = operator.app, operator.app.screen, operator.controller
    for _reading in range(readings):
        # The key's guard against a held key would slow the day to a person's pace.
        if controller.view.step:
            controller.transmitter.arm()
            await controller.run(controller.session.measure)
        home.show()
        await controller.run(controller.session.do_idle_work)
    for key, leave in (*((key, "escape") for key in SCREENS), ("g", "enter")):
        app.simulate_key(key)
        await operator.until(lambda: app.screen is not home)
        await asyncio.sleep(LOOK_S)
        app.simulate_key(leave)
        await operator.until(lambda: app.screen is home)


async def work(method):
    with stage(method, by_hand=False) as demo:
        async with driving.operating(demo.request) as operator:
            for hour in range(1, HOURS + 1):
                for _station in range(STATIONS_AN_HOUR):
                    await work_station(operator, READINGS[method])
                gc.collect()
                memory_mb = psutil.Process().memory_info().rss / 1e6
                objects = len(gc.get_objects())
                print(f"{method}, hour {hour}: {memory_mb:.1f} MB, {objects} objects", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in sys.argv[1:] or READINGS:
            asyncio.run(work(name))
