import threading
import urllib.request

import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.records import Decision, Review
from fieldapp.core.settings import EquipmentConfig
from fieldapp.storage.entries import review_entry
from fieldapp.storage.survey import Survey
from tests.soundings import H_EARTH, PLAN, typed
from tests.tui.driving import operating


@pytest.fixture
def station_request(tmp_path):
    return StationRequest(
        tmp_path / "hill.sqlite", "ves", EquipmentConfig(crew="[b]North"), "VES 1", "1"
    )


def review(station_request, decision, note=""):
    with Survey(station_request.survey, "chief", shared=True) as survey:
        (heading,) = survey.headers()
        survey.append([review_entry(heading.id, Review(decision=decision, note=note))])


def decisions(station_request):
    with Survey(station_request.survey) as survey:
        return [(station.decision, station.note) for station in survey.stations()[0].reviews]


async def test_a_request_stands_on_the_screen_until_it_is_answered(station_request):
    async with operating(station_request) as operator:
        review(station_request, Decision.REDO, "[red]wet[/] stakes")
        await operator.sees("VES 1: The chief asks for a redo. [red]wet[/] stakes")
        await operator.enter(typed(H_EARTH, PLAN[0]))
        await operator.sees(" 1 saved")
        assert "CHIEF" in operator.screen
        await operator.enter("adry")
        await operator.until(lambda: "CHIEF" not in operator.screen)
        review(station_request, Decision.ACCEPT)
        await operator.sees("The chief has accepted it.")
    assert decisions(station_request) == [
        ("redo", "[red]wet[/] stakes"),
        ("done", "dry"),
        ("accept", ""),
    ]


def test_line_mode_tells_of_a_request_and_answers_it(run, station_request):
    acquire = (
        "acquire",
        station_request.survey,
        "--method",
        "ves",
        "--instrument",
        "manual",
        "--station",
        "A",
    )
    run(*acquire, typed="q\n")
    review(station_request, Decision.REDO, "again")
    assert "The chief asks for a redo. again" in run(*acquire, typed="a\n").stderr
    assert "CHIEF" not in run(*acquire, typed="q\n").stderr


async def test_the_overview_shows_what_needs_attention_and_takes_a_review(station_request):
    async with operating(station_request) as operator:
        await operator.enter("-5 100")
        await operator.sees("REDO")
        await operator.press("v")
        await operator.sees("just now")
        assert "REDO [b]North" in operator.screen
        await operator.enter("rswap")
        await operator.sees("REDO ASKED")
        await operator.press("right")
        await operator.sees("0/1")
    assert decisions(station_request) == [("redo", "swap")]


async def test_leaving_a_screen_stops_its_work_at_once_and_keeps_what_it_logs(station_request):
    async with operating(station_request) as operator:
        await operator.enter("-5 100")
        await operator.sees("REDO")
        await operator.press("v")
        await operator.sees("just now")
        screen, is_free = operator.app.screen, threading.Event()
        operator.controller.run(is_free.wait)
        try:
            await operator.enter("rswap")
            screen.action_back()
            workers = [worker for worker in operator.app.workers if worker.node is screen]
            assert [worker.is_cancelled for worker in workers] == [True, True]
            await operator.sees("NEXT")
        finally:
            is_free.set()
    assert decisions(station_request) == [("redo", "swap")]


async def test_one_key_serves_the_page_on_loopback_until_the_program_ends(station_request):
    async with operating(station_request) as operator:
        await operator.press("w")
        await operator.sees("http://127.0.0.1:")
        await operator.sees("█▀▀▀▀▀█")
        url = operator.controller.day.jobs.running["serve"].news["url"]
        await operator.press("escape")
        await operator.sees("NEXT")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(url) as response:
            assert response.status == 200
    with pytest.raises(OSError, match="refused"):
        direct.open(url)


def test_a_place_goes_only_to_the_crew_that_is_named(run, stations):
    for crew in ("North", "South"):
        run("acquire", f"{crew}.sqlite", "--method", "ves", "--instrument", "manual",
            "--station", "A", "--crew", crew, typed="50 100\n")  # fmt: skip
    run("merge", "camp.sqlite", "North.sqlite", "South.sqlite")
    message = run("place", "camp.sqlite", "A", "--x", 5, status=1).stderr
    assert "North, South" in message
    assert "crew North" in message
    assert "crew South" in message
    run("place", "camp.sqlite", "A", "--x", 5, "--crew", "North")
    placed = {station["crew"]: station["x_m"] for station in stations("qc", "camp.sqlite")}
    assert placed == {"North": 5, "South": None}
