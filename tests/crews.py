"""Crews' surveys, and a day on which everything is killed. Run as a module, it is one device."""

import os
import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.storage.entries import reading_entry, station_entries
from fieldapp.storage.survey import Survey

FIELDAPP = [sys.executable, "-m", "fieldapp"]
READINGS_A_STATION = 25


def sql(path, query, *values):
    with closing(sqlite3.connect(path, timeout=30)) as db, db:
        return db.execute(query, values).fetchall()


def contents(path):
    """Everything that travels."""
    return sql(path, "select * from entries order by id"), sql(
        path, "select * from series order by 1, 2"
    )


def reading_ids(path):
    try:
        return sorted(
            row_id for (row_id,) in sql(path, "select id from entries where kind = 'reading'")
        )
    except sqlite3.OperationalError:  # Its tables are still being made.
        return []


def reading(number):
    position = {"ab2_m": 2.0 + number % READINGS_A_STATION, "mn2_m": 0.5}
    return Reading(position, {"rhoa_ohmm": 100.0}, Origin(simulated=True))


def work(path, device, count, pause_s=0.0):
    """Take readings, a transaction each, until the survey has `count` of this device's."""
    with Survey(Path(path), device) as survey:
        own = "select count(*) from entries where kind = 'reading' and device = ?"
        for number in range(survey.db.execute(own, [device]).fetchone()[0], count):
            name = str(number // READINGS_A_STATION)
            station = Station("ves", name, id=f"{device}-{Path(path).stem}-{name}")
            begun = [] if number % READINGS_A_STATION else station_entries(station)
            survey.append([*begun, reading_entry(station.id, reading(number), b"\0\xff raw")])
            time.sleep(pause_s)
    return path


class Device:
    """A followed sync, and beside it a process that takes the readings."""

    def __init__(self, folder, name, url, count, pause_s):
        self.path, self.name, home = folder / f"{name}.sqlite", name, folder / name
        home.mkdir()
        (home / "settings.json").write_text(f'{{"device": "{name}"}}')
        self._variables = os.environ | {"FIELDAPP_HOME": str(home), "FIELDAPP_BROKER": url}
        self._commands = [[*FIELDAPP, "sync", self.path, "--follow"]]
        if count:
            taking = [self.path, name, str(count), str(pause_s)]
            self._commands.append([sys.executable, "-m", "tests.crews", *taking])
        Survey(self.path, name).close()
        self.start()

    def start(self):
        self._processes = [
            subprocess.Popen(
                command,
                env=self._variables,
                cwd=Path(__file__).parents[1],
                stdout=subprocess.DEVNULL,
            )
            for command in self._commands
        ]

    def kill(self):
        for process in self._processes:
            process.kill()
            process.wait()


def rough_day(broker, folder, devices, readings, kills, pause_s, patience_s):
    """Kill something each time that the chief has another share of the readings.

    Every third time it is the broker, which forgets everything. Return the ids of the readings that
    the crews took, and of those that the chief has.
    """
    chance, total = random.Random(6), devices * readings
    chief = Device(folder, "chief", broker.url(), 0, 0)
    crews = [Device(folder, f"crew{n}", broker.url(), readings, pause_s) for n in range(devices)]
    due_s = time.monotonic() + patience_s

    def wait_for(count):
        while len(reading_ids(chief.path)) < count and time.monotonic() < due_s:
            time.sleep(0.02 + total / 1e5)

    try:
        for kill in range(kills):
            wait_for(total * (kill + 1) // (kills + 2))
            victims = [broker] if kill % 3 == 1 else chance.sample(crews, max(1, devices // 10))
            for victim in [*victims, chief] if kill % 6 == 2 else victims:
                victim.kill()
                victim.start()
        wait_for(total)
    finally:
        for device in (chief, *crews):
            device.kill()
    own = "select id from entries where kind = 'reading' and device = ?"
    taken = sorted(row_id for crew in crews for (row_id,) in sql(crew.path, own, crew.name))
    return taken, reading_ids(chief.path)


if __name__ == "__main__":
    work(sys.argv[1], sys.argv[2], int(sys.argv[3]), float(sys.argv[4]))
