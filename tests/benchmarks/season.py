"""The same work in a survey that holds a season, and in an empty one, in processor time.

Both have today's magnetic base and a baseline of the loop, since that work needs them. The two take
turns, so that a busy computer slows them alike.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, chdir, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import psutil

from fieldapp.acquire.station_request import propose_next_station
from fieldapp.acquire.workday import Workday
from fieldapp.cli.demo_day import stage
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.records import new_id
from fieldapp.core.settings import EquipmentConfig, SettingsFile
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey
from tests.benchmarks import seasons
from tests.benchmarks.terminal import cost_until, cpu_s
from tests.crew_page import add_reading, serving, sounding, write

SHAPES = ("mixed", "ves", "soil", "rover")
STATIONS, READINGS, OPENINGS, SOUNDINGS, RELOADS = 5, 4, 5, 5, 50

costs = defaultdict(lambda: defaultdict(list))


@contextmanager
def timed(what, path, clock=time.thread_time):
    before_s = clock()
    yield
    costs[what][path.name].append(clock() - before_s)


def open_up(paths, methods):
    for path in paths * OPENINGS:
        SettingsFile().remember(path, EquipmentConfig())
        costs["the form"][path.name].append(cost_until("F7", "-m", "fieldapp")[0])
        with served(path) as (client, clock):
            assert client.request("/")[0] == 200
            costs["serve, to its first page"][path.name].append(clock())
    for name in methods:
        for path in paths * OPENINGS:
            command = "acquire", path, "--method", name, "--instrument", "manual", "--plain"
            station = "--line", seasons.LINE, "--station", new_id()
            taken_s, _mb = cost_until("0 saved", "-m", "fieldapp", *command, *station)
            costs[f"acquire, to its prompt, {name}"][path.name].append(taken_s)


def work(paths, methods):
    for name in methods:
        with ExitStack() as stack:
            stack.enter_context(chdir(paths[0].parent))
            crews = [crew(stack, path, name) for path in paths]
            for _turn in zip(*crews, strict=True):
                pass


def crew(stack, path, name):
    """Works as the demo does, and yields after each reading."""
    demo = stack.enter_context(stage(name, by_hand=False))
    day = stack.enter_context(closing(Workday("crew", find_simulator)))
    day.display, equipment = demo.display, demo.request.config.model_copy(update={"gnss": ""})
    setup = {**demo.request.setup, **seasons.WORK_SETUPS.get(name, {})}
    request = replace(demo.request, survey=path, config=equipment, line=seasons.LINE, setup=setup)
    session = day.begin(replace(request, station="today 1"))
    for _station in range(STATIONS):
        for _reading in range(READINGS):
            if session.view.step:
                with timed(f"a reading, {name}", path):
                    if day.display:
                        session.type_in(session.display_text())
                    else:
                        session.measure()
                    session.do_idle_work()
            yield
        with timed(f"the next station, {name}", path):
            propose_next_station(get_method(name), session.view.station, day.survey)
            session = day.begin(replace(request, station=f"{new_id()} 1"))


@contextmanager
def served(path):
    """A client, and the server's clock."""
    before = psutil.Process().children()
    with serving(path) as client:
        (server,) = set(psutil.Process().children()) - set(before)
        yield client, lambda: cpu_s(server.pid)


def reload(client):
    client.request("/")
    return client.news(now=1)


def browse(paths, _methods):
    with ExitStack() as stack:
        pages = {path: stack.enter_context(served(path)) for path in paths}
        latest = {}
        for path, (client, clock) in pages.items():
            news, waits_s = client.news(), []
            while news.get("waiting") != 0 or news["cards"]:
                news = {**news, **client.news(news, **({} if news.get("waiting") else {"now": 1}))}
                began_s = time.perf_counter()
                reload(client)
                waits_s.append(time.perf_counter() - began_s)
                time.sleep(1 if news.get("waiting") else 0)
            latest[path] = news
            print(
                f"{path.name}: all judged after {clock():.0f} s; meanwhile a reload took "
                f"{statistics.median(waits_s) * 1e3:.0f} ms by the clock on the wall"
            )
        for path in paths * SOUNDINGS:
            client, clock = pages[path]
            write(path, station := sounding(new_id(), 4))
            for count in range(5, 5 + READINGS):
                with timed("the page, with a new reading", path, clock):
                    add_reading(path, station)
                    wanted = station.id, count
                    while wanted not in [(c["id"], c["readings"]) for c in latest[path]["cards"]]:
                        latest[path] = client.news(latest[path])
                    client.get(f"/api/stations/{station.id}")
        for path in paths * RELOADS:
            client, clock = pages[path]
            with timed("the page, reloaded", path, clock):
                reload(client)


PARTS = {"open": open_up, "work": work, "page": browse}


def report():
    for what, by_survey in costs.items():
        empty_s, season_s = (statistics.median(by_survey[name]) for name in ("empty", "season"))
        times = f"{empty_s * 1e3:.1f} and {season_s * 1e3:.1f} ms"
        print(f"{what}: {times}, {season_s / empty_s:.2f} times", flush=True)
    costs.clear()


def compare(kept, shape, parts, scratch):
    paths = scratch / "empty", scratch / "season"
    shutil.copy(seasons.season(kept, shape), paths[1])
    with Survey(seasons.demo_survey(kept, "loop")) as demo:
        needed = demo.stations()[0], seasons.base_station(0)
    for path in paths:
        with Survey(path, "crew") as survey:
            survey.append(entry for one in needed for entry in station_entries(one))
    with Survey(paths[1]) as survey:
        (readings,) = survey.db.execute("select count(*) from readings").fetchone()
        size_gb = paths[1].stat().st_size / 1e9
        print(f"\n{shape}: {len(survey.headers())} stations, {readings} readings, {size_gb:.1f} GB")
    for part in parts:
        PARTS[part](paths, {"mixed": NAMES, "rover": ["mag"]}.get(shape, [shape]))
        report()


def main(kept, words):
    for shape in [one for one in words if one not in PARTS] or SHAPES:
        with tempfile.TemporaryDirectory() as scratch:
            compare(kept, shape, [one for one in words if one in PARTS] or PARTS, Path(scratch))


if __name__ == "__main__":
    # A folder keeps the seasons for another run, which may name its shapes and parts.
    with tempfile.TemporaryDirectory() as name:
        main(Path((*sys.argv, name)[1]).resolve(), sys.argv[2:])
