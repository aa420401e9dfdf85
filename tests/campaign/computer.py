"""A clock that jumps back, and a second copy of the program."""

import sys
import time
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from fieldapp.processing.assessing import FailedAssessment
from simulators.catalogue import Scenario, start
from tests.campaign.crew import (
    BASE,
    SPEED,
    SURVEY,
    TYPING,
    Command,
    crew,
    driven_methods,
    reopened,
    rows,
    typed,
    typed_in_file,
    until,
)
from tests.campaign.trials import Trial

_JUMPS = {"an hour": timedelta(hours=1), "decades": timedelta(days=50 * 365)}


def trials(is_full):
    for title, jump in list(_JUMPS.items())[not is_full :]:
        for name in driven_methods():
            yield Trial(f"clock: back {title} in {name}", partial(_clock, name, {}, jump))
        yield Trial(f"clock: back {title} at a base", partial(_clock, "mag", BASE, jump))
    yield Trial("second copy", _second_copy)


def _set_back(jump):
    """For our own modules, in this trial's process. The computer's clock is never touched."""

    class AnyDatetime(type):
        def __instancecheck__(cls, value):
            return isinstance(value, datetime)

    class Behind(datetime, metaclass=AnyDatetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - jump

    for name, module in list(sys.modules.items()):
        if name.startswith(("fieldapp", "drivers")) and vars(module).get("datetime") is datetime:
            module.datetime = Behind
    true_time = time.time
    time.time = lambda: true_time() - jump.total_seconds()


def _clock(method, setup, jump, _random):
    with crew(method, setup=setup) as working:
        session = working.session

        def take():
            if setup:
                wanted = session.view.saved + 3
                until(lambda: session.collect() is not None and session.view.saved >= wanted)
            else:
                working.measure()

        take()
        before = [reading.id for reading in session.view.station.readings]
        _set_back(jump)
        if session.view.step is None:
            session.repeat(session.view.last_kept_reading)
        take()
        session.strike(session.view.station.readings[0])
        session.restore(session.view.station.readings[0])
        after = session.view.station.readings
        assert [reading.id for reading in after[: len(before)]] == before and len(after) > len(
            before
        )
        assert not after[0].struck
        assert not isinstance(session.view.assessment, FailedAssessment)
    times = rows("select utc from entries order by tick")
    assert times[-1] < times[0], "the clock never jumped"
    assert Command("qc", SURVEY).end()[0] == 0
    return ["the order was kept"]


def _second_copy(_random):
    with start("sas1000", "pty", Scenario(speed=SPEED)) as meter:
        config = ("--method", "ves", "--instrument", "sas1000", "--station", "A", "--port")
        first = Command("acquire", SURVEY, *config, meter.url)
        assert "error" not in first.answer(typed(0))
        Path("link.sqlite").symlink_to(SURVEY)
        for arguments in (
            (SURVEY, *TYPING),
            ("link.sqlite", *TYPING),
            ("other.sqlite", *config, meter.url),
            ("other.sqlite", *config, Path(meter.url).resolve()),
        ):
            status, _lines, remarks = Command("acquire", *arguments).end()
            assert (status, f"PID {first.pid}" in remarks) == (1, True), remarks
        assert "error" not in first.answer(typed(1))
        first.kill()
        first.end()
        second = Command("acquire", SURVEY, *config, meter.url)
        assert "error" not in second.answer(typed(2))
        assert (second.end()[0], meter.readings_started) == (0, 0)
    reopened()
    assert typed_in_file() == [typed(number) for number in range(3)]
    assert {path.name for path in Path().glob("fieldapp-*.*")} <= {"fieldapp-claims.lock"}
    return ["the second copy was refused"]
