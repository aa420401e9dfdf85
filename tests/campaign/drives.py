"""A drive that fails and recovers, under each way of taking readings."""

import asyncio
import os
import resource
import shutil
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.errors import UserError
from fieldapp.core.settings import EquipmentConfig
from fieldapp.processing.rescue import rescue
from simulators.catalogue import Scenario, start
from tests.campaign.crew import (
    SOCKET,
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
)
from tests.campaign.trials import Trial
from tests.tui.driving import operating

_AWAY = Path("away")


@contextmanager
def _full(pid):
    """No file of that one process can grow."""
    before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, before[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)


@contextmanager
def _moved(_pid):
    SURVEY.parent.rename(_AWAY)
    yield
    _AWAY.rename(SURVEY.parent)


@contextmanager
def _pulled(_pid):
    """It comes back with the same bytes in new files, as a drive that is mounted again does."""
    SURVEY.parent.rename(_AWAY)
    SURVEY.parent.mkdir()
    yield
    shutil.copytree(_AWAY, "back")
    Path("back").replace(SURVEY.parent)
    shutil.rmtree(_AWAY)


@contextmanager
def _deleted(_pid):
    """Into a recycle bin, from which it is restored."""
    SURVEY.rename(_AWAY)
    yield
    _AWAY.rename(SURVEY)


@contextmanager
def _replaced(_pid):
    """By another survey, which must come to no harm."""
    assert Command("acquire", "other.sqlite", *TYPING).end()[0] == 0
    other = Path("other.sqlite").read_bytes()
    os.link(SURVEY, _AWAY)
    Path("other.sqlite").replace(SURVEY)
    yield
    os.link(SURVEY, "other.sqlite")
    _AWAY.replace(SURVEY)
    assert Path("other.sqlite").read_bytes() == other


def trials(_is_full):
    for front in (_lines, _ui, _unattended, _record):
        for mishap in (_full, _moved, _pulled, _deleted, _replaced):
            name = f"drive{mishap.__name__} in{front.__name__}".replace("_", " ")
            yield Trial(name, partial(front, mishap))
    yield Trial("drive loses its -wal", _without_wal)
    yield Trial("drive is still out at the end of the day", _leaving_unsaved)
    for name in driven_methods():
        yield Trial(f"drive spoils the station's row in {name}", partial(_station_spoilt, name))


def _lines(mishap, random):
    command, before = Command("acquire", SURVEY, *TYPING), random.randint(1, 4)
    assert all("error" not in command.answer(typed(number)) for number in range(before))
    with mishap(command.pid):
        for number in (50, 51):
            assert "NOT SAVED" in command.answer(typed(number))["error"]
    assert "error" not in command.answer(typed(before))
    command.kill()
    command.end()
    reopened()
    assert typed_in_file() == [typed(number) for number in range(before + 1)]
    return ["refused, then went on"]


def _ui(mishap, _random):
    async def work():
        async with operating(
            StationRequest(SURVEY, "ves", EquipmentConfig(), "A", "1")
        ) as operator:
            await operator.enter(typed(0))
            await operator.sees(" 1 saved")
            with mishap(os.getpid()):
                await operator.enter(typed(1))
                await operator.sees("NOT SAVED")
                assert " 1 saved" in operator.screen
            await operator.press("enter")  # What was typed is offered again.
            await operator.sees(" 2 saved")

    asyncio.run(work())
    reopened()
    assert typed_in_file() == [typed(0), typed(1)]
    return ["refused, then went on"]


@contextmanager
def _base_station():
    with start("gsm19", SOCKET, Scenario(speed=SPEED / 20)) as meter:
        config = ("--instrument", "gsm19", "--port", meter.url, "--set", "role=base")
        yield Command("acquire", SURVEY, "--method", "mag", "--station", "A", *config)


def _leaving_unsaved(_random):
    with _base_station() as command:
        command.next()
        with _moved(command.pid):
            while "NOT SAVED" not in command.next().get("error", ""):
                continue
            command.type("q")
            status, _lines, remarks = command.end()
    assert (status, "Held readings lost" in remarks) == (1, True), remarks
    assert reopened()
    return ["the loss was told"]


def _unattended(mishap, _random):
    with _base_station() as command:
        lines = [command.next(), command.next()]
        with mishap(command.pid):
            while "NOT SAVED" not in lines[-1].get("error", ""):
                lines.append(command.next())
            assert all("error" in command.next() for _ in range(3))
        while "error" in lines[-1]:
            lines.append(command.next())
        command.type("q")
        status, do_idle_work, _remarks = command.end()
    shown = sum("error" not in line for line in (*lines, *do_idle_work))
    # Those that were held are saved, and each only once. The very last may be saved unshown.
    assert (status, len(reopened()) >= shown >= 2 + 4) == (0, True)
    assert rows("select count(distinct raw) = count(*) from readings") == [(1,)]
    return ["held, then saved"]


def _record(mishap, random):
    with crew("rmt", seed=random.randrange(1000)) as working:
        watch, failing, has_failed = working.watch_current, mishap(os.getpid()), []

        def fail_once_current_flows():
            watch()
            if working.day.transmitter.is_in_doubt and not has_failed:
                has_failed.append(failing.__enter__())

        working.day.transmitter.on_change = fail_once_current_flows
        try:
            with pytest.raises(UserError, match="NOT SAVED"):
                working.measure()
        finally:
            failing.__exit__(None, None, None)
        assert not working.shown
        assert not any(simulator.transmitting for simulator in working.simulators.values())
        working.measure()
        assert working.session.view.station.readings
    return ["refused, then went on"]


def _station_spoilt(method, random):
    with crew(method, seed=random.randrange(1000)) as working:
        working.measure()
    SURVEY.write_bytes(SURVEY.read_bytes().replace(b'{"method":', b"\xff" * 10))
    assert rescue(SURVEY, Path("new.sqlite")).stand_ins
    assert reopened(Path("new.sqlite")) == working.shown
    assert rows("select method from stations", "new.sqlite") == [(method,)]
    return ["rescued"]


def _without_wal(_random):
    command = Command("acquire", SURVEY, *TYPING)
    assert "error" not in command.answer(typed(0))
    Path(f"{SURVEY}-wal").unlink()
    assert "error" not in command.answer(typed(1))
    command.kill()
    command.end()
    reopened()
    assert typed_in_file() == [typed(0), typed(1)]
    return ["went on"]
