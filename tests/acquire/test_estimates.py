"""The depth to the base comes after the verdict, in every front end, and holds nothing up."""

import json
import queue
import threading
from dataclasses import replace

import pytest

import fieldapp
from drivers.meter import Output
from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.errors import UserError
from fieldapp.core.records import Origin, Place, Reading
from fieldapp.core.settings import EquipmentConfig
from fieldapp.core.verdict import Verdict
from fieldapp.methods.pending import estimate_of, is_pending
from fieldapp.methods.ves.advice import target_text
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.processing.overview import Overview
from fieldapp.processing.studies import LineStudy
from fieldapp.storage.entries import place_entry, reading_entry
from fieldapp.storage.survey import Survey
from fieldapp.web import views
from simulators.catalogue import Scenario, start
from tests.cli.test_plain import acquire, process
from tests.crew_page import add_reading, sounding, write
from tests.drivers.script import eventually
from tests.soundings import H_EARTH, PLAN, typed
from tests.tui.driving import PATIENCE_S, operating

TARGET = {"target": "resistive"}
LINES = [typed(H_EARTH, spacing) for spacing in PLAN]


class Held:
    """Holds each estimate at its start, deaf to being cancelled, until it is let go."""

    def __init__(self):
        self.begun, self.free = queue.SimpleQueue(), threading.Event()

    def next(self):
        """The `should_stop` of the next estimate that begins."""
        return self.begun.get(timeout=PATIENCE_S)


@pytest.fixture
def held(monkeypatch):
    held, completed = Held(), VesSounding.completed

    def when_free(sounding, should_stop, earlier=None):
        held.begun.put(should_stop)
        held.free.wait()
        return completed(sounding, should_stop, earlier)

    monkeypatch.setattr(VesSounding, "completed", when_free)
    yield held
    held.free.set()


@pytest.fixture
def seeking(tmp_path):
    return StationRequest(tmp_path / "hill.sqlite", "ves", EquipmentConfig(), "A", setup=TARGET)


def begun(day, request, count):
    session = day.begin(request)
    for line in LINES[:count]:
        session.type_in(line)
    return session


def finish(session, rough_first=False):
    session.start_estimate(rough_first).exception(PATIENCE_S)
    return session.take_estimate()


def test_a_verdict_comes_while_the_last_estimate_is_stuck_and_that_one_is_dropped(
    day, seeking, held
):
    session = begun(day, seeking, 13)
    assert held.begun.empty()
    stale, should_stop = session.start_estimate(), held.next()
    assert not should_stop()
    session.type_in(LINES[13])
    assert should_stop()
    assert (session.view.saved, stale.done()) == (14, False)

    held.free.set()
    assert stale.result(PATIENCE_S) is None
    assert not session.take_estimate()
    step = session.view.step
    assert finish(session)
    (station,) = fieldapp.interpret(seeking.survey)
    assert estimate_of(session.view.assessment) == target_text(station.target)
    assert session.view.assessment.advice.text == station.advice
    assert session.view.step is step


def test_a_rough_estimate_comes_first_and_leaves_no_trace_in_the_exact_one(day, seeking):
    session = begun(day, seeking, 13)
    finish(session)
    session.type_in(LINES[13])
    assert finish(session, rough_first=True)
    rough = session.view.assessment
    assert rough.advice.text == f"{estimate_of(rough)}..."
    assert finish(session, rough_first=True)
    assert session.start_estimate(rough_first=True) is None
    (station,) = fieldapp.interpret(seeking.survey)
    assert session.view.assessment.station_result().method_values() == station.method_values()
    assert rough.interpretation.target.depth_m == pytest.approx(station.target.depth_m, rel=0.2)


def test_an_estimate_that_ends_just_before_the_next_reading_is_not_shown_with_it(day, seeking):
    session = begun(day, seeking, 3)
    assert session.start_estimate().result(PATIENCE_S)
    session.type_in(LINES[3])
    assert not session.take_estimate()
    assert is_pending(session.view.assessment)


def test_no_estimate_runs_while_the_current_may_flow(day, seeking, held):
    with start("sas1000", "socket://127.0.0.1:0", Scenario(H_EARTH, speed=100)) as meter:
        config = EquipmentConfig(instrument="sas1000", port=meter.url)
        session = day.begin(replace(seeking, config=config))
        for _spacing in range(3):
            session.measure()
        session.start_estimate()
        should_stop, seen = held.next(), []
        day.transmitter.on_change = lambda: seen.append((day.transmitter.output, should_stop()))
        session.measure()
        assert seen[0] == (Output.ON, True)
        day.transmitter.report(Output.UNKNOWN)
        assert session.start_estimate() is None
        day.transmitter.report(Output.OFF)
        assert session.start_estimate() is not None


@pytest.mark.parametrize("leave", ["next station", "close"])
def test_leaving_cancels_the_estimate_and_does_not_wait_for_it(day, seeking, held, leave):
    begun(day, seeking, 3).start_estimate()
    should_stop = held.next()
    day.close() if leave == "close" else day.begin(replace(seeking, station="B"))
    assert should_stop()


def test_an_estimate_that_fails_is_told_once_and_the_work_goes_on(
    day, seeking, monkeypatch, error_log
):
    monkeypatch.setattr(VesSounding, "completed", lambda *_given: 1 / 0)
    session = begun(day, seeking, 3)
    with pytest.raises(UserError, match="ZeroDivisionError"):
        finish(session)
    assert session.start_estimate() is None
    session.type_in(LINES[3])
    assert session.view.saved == 4


@pytest.mark.parametrize("damage", ["unreadable row", "senseless position"])
def test_a_damaged_neighbour_is_left_out(day, seeking, damage):
    write(seeking.survey, neighbour := sounding("B", 10, line="2", place=Place(x_m=0, y_m=0)))
    bad = reading_entry(neighbour.id, Reading({"ab2_m": "x"}, {}, Origin()))
    with Survey(seeking.survey, "crew", shared=True) as survey:
        survey.append([replace(bad, body={}) if damage == "unreadable row" else bad])
    session = day.begin(seeking)
    day.survey.append([place_entry(session.view.station, {"x_m": 50, "y_m": 0})])
    for line in LINES[:11]:
        session.type_in(line)
    assert session.view.assessment.verdict is Verdict.OK
    assert finish(session)
    assert "Base at" in estimate_of(session.view.assessment)
    (shown,) = LineStudy(seeking.survey, session.view.station).line(str)
    assert estimate_of(shown) == estimate_of(session.view.assessment)


async def test_the_operator_sees_each_verdict_and_then_the_base(day, seeking, held):
    begun(day, seeking, 13)
    day.close()
    async with operating(seeking) as operator:
        await operator.until(lambda: not held.begun.empty())
        await operator.enter(LINES[13])
        await operator.sees("OK AB/2 100 m")
        assert "Working out the depth" in operator.screen
        assert held.next()()
        held.free.set()
        await operator.sees("Base at 2")
        await operator.press("f2")
        await operator.until(lambda: "undo" in operator.screen and "Base at 2" in operator.screen)
        await operator.press("d")
        await operator.sees("No conductive base down to")


def test_line_mode_shows_the_base_at_the_prompt_and_keeps_its_json(run):
    arguments = [*acquire("manual"), "--target", "resistive"]
    ahead = run(*arguments, typed="\n".join(LINES[:13]))
    assert len([json.loads(line) for line in ahead.stdout.splitlines()]) == 13
    assert "Base at 2" in ahead.stderr.splitlines()[-1]
    with process(acquire("manual")) as child:
        print(LINES[13], file=child.stdin, flush=True)
        assert json.loads(child.stdout.readline())["ab2_m"] == 100
        assert any("Base at 2" in line for line in child.stderr)
        assert child.communicate("q\n")[0] == ""


def test_the_page_has_the_verdict_first_and_then_the_base(tmp_path, held):
    write(path := tmp_path / "hill.sqlite", station := sounding("A", 13, setup=TARGET))
    with Survey(path) as survey:
        overview = Overview(survey)
        overview.catch_up(60)
        assert overview.catch_up_estimates() == []
        should_stop = held.next()
        add_reading(path, station)
        (card,) = overview.catch_up(60)
        assert (card.readings, "Base" in card.summary, should_stop()) == (14, False, True)
        held.free.set()
        eventually(overview.catch_up_estimates)
        assert overview.cards[station.id].readings == 14
        assert "Base at 2" in overview.cards[station.id].summary
        assert "Base at 2" in views.station_view(overview, station.id)["remarks"][-1]
