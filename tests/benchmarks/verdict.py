"""From a reply's last byte to the verdict and a fresh model, in a sounding of 30 readings."""

from tests.benchmarks import rig  # isort: skip

import asyncio
import statistics
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.ves.fieldwork import default_plan
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.dc.layered import Earth
from simulators.catalogue import Scenario, start
from tests.tui.driving import operating

SPACINGS = [one for part in default_plan(Array.SCHLUMBERGER) for one in part][:30]
EARTHS = (
    Earth((120, 25, 600), (4, 20)),
    Earth((40, 400, 20, 900), (3, 25, 90)),
    Earth((300, 60, 500, 30, 2000), (2, 8, 40, 200)),
)
TIMED_FROM = 25


async def sound(earth, folder, times):
    plan = folder / "plan.csv"
    plan.write_text("ab2_m,mn2_m\n" + "".join(f"{one.ab2_m},{one.mn2_m}\n" for one in SPACINGS))
    with start("sas1000", "socket://127.0.0.1:0", Scenario(earth, speed=100, noise=3)) as meter:
        rig_ = EquipmentConfig(instrument="sas1000", port=meter.url)
        order = StationRequest(
            folder / "a.sqlite",
            "ves",
            rig_,
            str(len(earth.rho_ohmm)),
            plan=plan,
            setup={"current_ma": "100", "target": "resistive"},
        )
        async with operating(order) as operator:
            await asyncio.sleep(0.5)
            controller, app = operator.controller, operator.app
            for count in range(1, len(SPACINGS) + 1):
                app.simulate_key("space")
                ticks = [time.perf_counter()]
                while len(controller.view.station.readings) < count:
                    await asyncio.sleep(0.001)
                    ticks.append(time.perf_counter())
                judged = ticks[-1]
                while controller.is_measuring:
                    await asyncio.sleep(0.001)
                    ticks.append(time.perf_counter())
                drawn = asyncio.Event()
                app.screen.call_after_refresh(drawn.set)
                while not drawn.is_set():
                    await asyncio.sleep(0.001)
                    ticks.append(time.perf_counter())
                if count > TIMED_FROM:
                    times["verdict and model"].append(judged - meter.last_reply_at)
                    times["drawn on the screen"].append(ticks[-1] - meter.last_reply_at)
                    times["longest pause of the UI"].append(max(b - a for a, b in pairwise(ticks)))
                await asyncio.sleep(0.1)
            return [one.rhoa_ohmm for one in controller.view.assessment.reduced]


def main():
    times = {
        name: [] for name in ("verdict and model", "drawn on the screen", "longest pause of the UI")
    }
    with tempfile.TemporaryDirectory(dir=".") as folder:
        curves = [asyncio.run(sound(earth, Path(folder), times)) for earth in EARTHS]
    for name, seconds in times.items():
        median_ms, worst_ms = statistics.median(seconds) * 1e3, max(seconds) * 1e3
        print(f"{name}: median {median_ms:.0f} ms, worst {worst_ms:.0f} ms")
    lengths = [one.ab2_m for one in SPACINGS], [one.mn2_m for one in SPACINGS]
    peer = statistics.median(
        rig.pygimli_fit(*lengths, curve, len(earth.rho_ohmm))[0]
        for curve, earth in zip(curves, EARTHS, strict=True)
    )
    ratio = peer / statistics.median(times["verdict and model"])
    print(
        f"pyGIMLi's fit alone, told the layers: median {peer * 1e3:.0f} ms, {ratio:.0f} times ours"
    )


if __name__ == "__main__":
    main()
