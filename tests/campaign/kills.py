"""SIGKILL at a seeded moment of each kind of write."""

import os
import shutil
import signal
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fieldapp.storage.survey import Survey
from tests.campaign.crew import SURVEY, TYPING, Command, crew, reopened, rows, typed, typed_in_file
from tests.campaign.trials import Trial, fork
from tests.soundings import DATA

_OLD = DATA / "surveys/format_1.sqlite"
_TABLE, _OTHER = Path("table.csv"), Path("other.sqlite")


@dataclass
class _Typing:
    """Into a new file. With few readings, most kills fall in its creation and its closing."""

    readings: int

    def prepare(self):
        self._before = []

    def start(self):
        self._command = Command("acquire", SURVEY, *TYPING)
        self._command.type("\n".join([*map(typed, range(self.readings)), "q"]))
        return self._command.pid

    def check(self):
        status, shown, _remarks = self._command.end()
        assert not [line for line in shown if "error" in line]
        if shown or SURVEY.exists():
            reopened()
            saved, expected = typed_in_file(), [*self._before, *map(typed, range(self.readings))]
            assert saved == expected[: len(saved)]
            assert len(saved) - len(self._before) - len(shown) in {0, 1}, "a shown reading is lost"
        return status


class _Migrating(_Typing):
    def prepare(self):
        shutil.copy(_OLD, SURVEY)
        self._old = rows("select * from entries")

    def check(self):
        status, shown, _remarks = self._command.end()
        reopened()
        assert rows(f"select * from entries order by rowid limit {len(self._old)}") == self._old
        assert rows(f"select count(*) from entries where raw = cast('{typed(0)}' as blob)") >= [
            (len(shown),)
        ]
        return status


class _Adding:
    """An import or a merge, which leaves all of its readings or none."""

    _ROWS = 150

    def __init__(self, verb):
        self._verb = verb

    def prepare(self):
        if not _TABLE.exists():
            lines = (f"{1.5 + number},0.5,{100 + number}" for number in range(self._ROWS))
            _TABLE.write_text("ab2_m,mn2_m,rhoa_ohmm\n" + "\n".join(lines))
            assert Command("import", _OTHER, _TABLE).end()[0] == 0
        shutil.copy(_OLD, SURVEY)
        self._before = reopened()

    def start(self):
        self._command = Command(self._verb, SURVEY, _TABLE if self._verb == "import" else _OTHER)
        return self._command.pid

    def check(self):
        status, shown, _remarks = self._command.end()
        now = reopened()
        assert self._before.items() <= now.items()
        assert len(now) - len(self._before) in ({self._ROWS} if shown else {0, self._ROWS})
        return status


class _Recording:
    def prepare(self):
        Path("shown").write_text("")

    def start(self):
        def record():
            with crew("rmt") as working:
                working.measure()
                Path("shown").write_text(" ".join(working.shown))

        self._pid = fork(record)
        return self._pid

    def check(self):
        status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        if SURVEY.exists():
            assert set(Path("shown").read_text().split()) <= reopened().keys()
            with Survey(SURVEY) as survey:
                pending = [
                    record for at in survey.stations() for record in at.records if record.pending
                ]
            if pending:
                with crew("rmt") as working:
                    assert not any(
                        record.pending for record in working.session.view.station.records
                    )
        return status


# Each job, and its share of a hundred kills.
_JOBS = {
    "creation": (_Typing(1), 20),
    "readings": (_Typing(8), 25),
    "migration": (_Migrating(1), 20),
    "import": (_Adding("import"), 15),
    "merge": (_Adding("merge"), 15),
    "record": (_Recording(), 5),
}


def trials(is_full):
    for name, (job, share) in _JOBS.items():
        for half in ("first", "second") if is_full else ("a few",):
            count = share * 5 if is_full else share // 3
            yield Trial(f"kills: {name}, {half}", partial(_kill, name, job, count))


def _kill(name, job, count, random):
    """A kill that comes after the end doesn't count, and shortens the span that is aimed at."""
    span_s, landed = _run(job, None)[1], 0
    while landed < count:
        status, _took_s = _run(job, random.uniform(0, span_s))
        landed += status != 0
        span_s *= 1.02 if status else 0.85
    return [f"killed in {name}"] * landed


def _run(job, delay_s):
    shutil.rmtree(SURVEY.parent, ignore_errors=True)
    SURVEY.parent.mkdir()
    job.prepare()
    began_s, pid = time.monotonic(), job.start()
    if delay_s is not None:
        time.sleep(delay_s)
        os.kill(pid, signal.SIGKILL)
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    took_s, status = time.monotonic() - began_s, job.check()
    assert status in {0, -signal.SIGKILL}
    return status, took_s
