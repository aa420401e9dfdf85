"""The same work in a survey that holds a season, and in an empty one, in processor time.

Both have today's magnetic base and a baseline of the loop, since that work needs them.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import psutil

from fieldapp.acquire.workday import Order, Workday, following
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.records import new_id
from fieldapp.core.settings import Rig, SettingsFile
from fieldapp.log.entries import station_entries
from fieldapp.log.survey import Survey
from fieldapp.methods.registry import NAMES, method_named
from simulators.catalogue import Scenario, start
from tests.benchmarks import seasons
from tests.benchmarks.terminal import cost_until
from tests.crew_page import add_reading, serving, sounding, write

DAYS, SERIES_MB = 64, 2048
COPIES = {"ves": 8, "soil": 6, "loop": 1, "cable": 2}
WORKED = ("ves", "cable", "loop", "sp", "mag", "soil")
STATIONS, READINGS, OPENINGS, SOUNDINGS, RELOADS = 5, 6, 1, 2, 100

costs = defaultdict(lambda: defaultdict(list))


@contextmanager
def timed(what, path, clock=time.thread_time, count=1):
    before_s = clock()
    yield
    costs[what][path.name].append((clock() - before_s) / count)


def build(folder):
    rows = {name: seasons.demo_rows(folder, name) for name in NAMES}
    seasons.write_season(folder / "season", rows, DAYS, COPIES, SERIES_MB)
    with Survey(seasons.demo_survey(folder, "loop")) as demo:
        baseline = demo.stations()[0]
    for name in ("empty", "season"):
        with Survey(folder / name, "crew") as survey:
            survey.append([*station_entries(baseline), *station_entries(seasons.base_station(0))])


def work(paths, name):
    method = method_named(name)
    for path in paths:
        with ExitStack() as stack:
            scenario = Scenario(speed=2000)
            meter = stack.enter_context(
                start(method.demo.instrument, "socket://127.0.0.1:0", scenario)
            )
            day = stack.enter_context(closing(Workday("device", find_simulator)))
            equipment = Rig(instrument=method.demo.instrument, port=meter.url)
            setup = {**method.demo.setup, **({"role": "rover"} if name == "mag" else {})}
            line = new_id()
            session = day.begin(Order(path, name, equipment, "1", line, setup))
            for _station in range(STATIONS):
                for _reading in range(READINGS):
                    with timed(f"a reading, {name}", path):
                        if session.view.step:
                            session.measure()
                        session.rest()
                with timed(f"the next station, {name}", path):
                    after = following(method, session.view.station, day.survey)
                    session = day.begin(Order(path, name, equipment, new_id(), after.line, setup))


def open_up(path):
    for name in ("ves", "cable", "loop", "mag"):
        options = "--method", name, "--instrument", "manual", "--station", new_id(), "--plain"
        cpu_s, _mb = cost_until("0 saved", "-m", "fieldapp", "acquire", path, *options)
        costs[f"acquire to its prompt, {name}"][path.name].append(cpu_s)
    SettingsFile().remember(path, Rig())
    costs["the UI's form"][path.name].append(cost_until("F7", "-m", "fieldapp")[0])


def browse(path):
    with serving(path) as client:
        (server,) = psutil.Process().children()

        def clock():
            return sum(server.cpu_times()[:2])

        news = client.news()
        while news.get("waiting") != 0 or news["cards"]:
            news = {**news, **client.news(news, **({} if news["waiting"] else {"now": 1}))}
        print(f"{path.name}: the page has judged every station after {clock():.0f} s", flush=True)
        for _sounding in range(SOUNDINGS):
            write(path, station := sounding(new_id(), 4))
            with timed("the page, with a new reading", path, clock, READINGS):
                for count in range(5, 5 + READINGS):
                    add_reading(path, station)
                    while count not in [card["readings"] for card in news["cards"]]:
                        news = client.news(news)
                    client.get(f"/api/stations/{station.id}")
        with timed("the page, reloaded", path, clock, RELOADS):
            for _reload in range(RELOADS):
                client.request("/")
                client.news()


def report():
    for what, by_survey in costs.items():
        empty_s, season_s = (statistics.median(by_survey[name]) for name in ("empty", "season"))
        times = f"{empty_s * 1e3:.1f} and {season_s * 1e3:.1f} ms"
        print(f"{what}: {times}, {season_s / empty_s:.2f} times", flush=True)
    costs.clear()


def main(folder, parts):
    paths = folder / "empty", folder / "season"
    if not paths[1].exists():
        build(folder)
    with Survey(paths[1]) as survey:
        (readings,) = survey.db.execute(
            "select count(*) from entries where kind = 'reading'"
        ).fetchone()
        size_gb = paths[1].stat().st_size / 1e9
        print(f"{len(survey.headings())} stations, {readings} readings, {size_gb:.1f} GB")
    for name in WORKED if "work" in parts else ():
        work(paths, name)
        report()
    for path in paths * OPENINGS if "open" in parts else ():
        open_up(path)
    report()
    for path in paths if "page" in parts else ():
        browse(path)
    report()


if __name__ == "__main__":
    # A folder keeps the season for another run, which may name its parts.
    with tempfile.TemporaryDirectory() as scratch:
        main(Path((*sys.argv, scratch)[1]), sys.argv[2:] or ("work", "open", "page"))
