"""From a reply's last byte to the verdict: alone, with five pages open, and with no broker.

All of it shares one core. A page is a client that asks what the real one asks with the
operator's station open, since phones do their own drawing.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import multiprocessing
import os
import socket
import statistics
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from fieldapp.acquire.background_jobs import BackgroundJob, JobCommand
from fieldapp.acquire.station_request import StationRequest
from fieldapp.acquire.workday import Workday
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.records import new_id
from fieldapp.core.settings import EquipmentConfig
from simulators.catalogue import Scenario, start
from tests.crew_page import Client, sounding, write
from tests.soundings import H_EARTH

PAGES, ROUNDS, READINGS, TIMED_FROM = 5, 2, 16, 9
SEASON_STATIONS, SEASON_READINGS = 6250, 16
PAUSE_S, SETTLING_S = 0.5, 1.5


def page(client, station_id, arrivals):
    news = None
    while news := client.news(news):
        if any(card["id"] == station_id for card in news["cards"]):
            view = client.get(f"/api/stations/{station_id}")
            arrivals.put((len(view["readings"]), time.perf_counter()))


def phones(url, station_id, arrivals):
    os.nice(19)  # They stand for other computers.
    for _page in range(PAGES):
        threading.Thread(target=page, args=(Client(url), station_id, arrivals)).start()
    threading.Event().wait()


def open_pages(stack, path, station_id):
    job = stack.enter_context(
        closing(BackgroundJob(JobCommand(("serve", str(path), "--port", "0"))))
    )
    while not job.news:
        assert not job.has_ended, job.warning
        time.sleep(0.05)
    arrivals = multiprocessing.Queue()
    process = multiprocessing.Process(target=phones, args=(job.news["url"], station_id, arrivals))
    process.start()
    stack.callback(process.kill)
    return arrivals


def sound(path, has_pages=False, broker=""):
    """The seconds to each verdict, and to the last page's having the reading."""
    verdicts, shown = [], []
    with ExitStack() as stack:
        scenario = Scenario(H_EARTH, speed=100, noise=3)
        meter = stack.enter_context(start("sas1000", "socket://127.0.0.1:0", scenario))
        day = stack.enter_context(closing(Workday("device", find_simulator)))
        equipment = EquipmentConfig(instrument="sas1000", port=meter.url, broker=broker)
        session = day.begin(
            StationRequest(path, "ves", equipment, new_id(), setup={"current_ma": "100"})
        )
        arrivals = has_pages and open_pages(stack, path, session.view.station.id)
        time.sleep(SETTLING_S if broker else 0)
        for count in range(1, READINGS + 1):
            session.measure()
            judged_s = time.perf_counter() - meter.last_reply_at
            if arrivals and count >= TIMED_FROM - 1:
                times = []
                while len(times) < PAGES:
                    readings, at = arrivals.get(timeout=120)
                    times += [at] * (readings == count)
                shown.append(max(times) - meter.last_reply_at)
            if count >= TIMED_FROM - 1:
                verdicts.append(judged_s)
                time.sleep(PAUSE_S)
        assert not broker or not day.jobs.running["sync"].has_ended
    return verdicts[1:], shown[1:]


def write_season(path):
    readings = sounding("", SEASON_READINGS).readings
    stations = (
        replace(
            sounding(str(n), 0, line=str(n // 50)),
            readings=tuple(replace(one, id=new_id()) for one in readings),
        )
        for n in range(SEASON_STATIONS)
    )
    write(path, *stations)


def main():
    with tempfile.TemporaryDirectory() as name, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # Ours, and not listening.
        folder, broker = Path(name), f"mqtt://127.0.0.1:{deaf.getsockname()[1]}"
        write_season(folder / "season")
        cases = {
            "alone": lambda: sound(folder / new_id()),
            "five pages": lambda: sound(folder / new_id(), has_pages=True),
            "unreachable broker": lambda: sound(folder / new_id(), broker=broker),
            "five pages loading a season": lambda: sound(folder / "season", has_pages=True),
        }
        times = {case: ([], []) for case in cases}
        for _round in range(ROUNDS):
            for case, run in cases.items():
                for kept, new in zip(times[case], run(), strict=True):
                    kept += new
    alone_s = statistics.median(times["alone"][0])
    for case, (verdicts, shown) in times.items():
        median_s = statistics.median(verdicts)
        print(f"{case}: verdict in {median_s * 1e3:.0f} ms, {median_s / alone_s:.2f} of alone")
        if shown:
            print(
                f"  on all pages: median {statistics.median(shown):.2f} s, worst {max(shown):.2f}"
            )
    print(f"load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
