import json
import os
import shutil
import socket
import stat
from dataclasses import replace

import pytest

from fieldapp.acquire.background_jobs import BackgroundJob, JobCommand
from fieldapp.acquire.chief_inbox import ChiefInbox
from fieldapp.core.plot import Axis, Plot, Raster
from fieldapp.storage.survey import Survey
from fieldapp.web import access
from fieldapp.web.feed import Feed
from fieldapp.web.publisher import SurveyPublisher
from fieldapp.web.routes import page_app
from fieldapp.web.views import plot_view
from tests.crew_page import add_reading, reviews, serving, sounding, write

# Its id is in the names of tests, which must be the same in every worker.
FIRST = replace(sounding("<script>", line="1"), id="a" * 32)
SECOND = sounding("VES 2", line="1")
REVIEW = f"/api/stations/{FIRST.id}/review"
LONG_NOTE = json.dumps({"decision": "redo", "readings": 1, "note": "x" * 501})


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "hill.sqlite"
    write(path, FIRST, SECOND)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FIELDAPP_HOME", str(path.parent))
        patch.setenv("LC_ALL", "C.UTF-8")
        with serving(path) as client:
            client.settled()
            yield path, client


@pytest.mark.parametrize("token", [None, "", "wrong", "ключ"])
@pytest.mark.parametrize("route", ["/", "/static/page.js", "/api/news", "/nothing", REVIEW])
def test_every_route_needs_the_token(served, route, token):
    for body in (None, b"{}"):
        status, text, _headers = served[1].request(route, body, token=token)
        assert status == 401
        assert "hill" not in text


def test_the_first_answer_names_the_survey_and_allows_nothing_from_outside(served):
    client = served[1]
    bearer = {"Authorization": f"Bearer {client.token}"}
    status, text, headers = client.request("/", headers=bearer, token=None)
    assert client.url.startswith("http://127.0.0.1:")
    assert status == 200
    assert "<h1>hill</h1>" in text
    assert "&lt;script&gt;" in text
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert headers["Referrer-Policy"] == "no-referrer"


@pytest.mark.parametrize(
    ("route", "body", "query", "status"),
    [
        ("/api/news", None, {"mark": "x"}, 400),
        ("/api/stations/none", None, {}, 404),
        ("/api/stations/none/section", None, {}, 404),
        ("/static/..%2Froutes.py", None, {}, 404),
        ("/api/stations/none/review", b'{"decision": "redo", "readings": 1}', {}, 404),
        (REVIEW, None, {}, 405),
        (REVIEW, b"\xff", {}, 400),
        (REVIEW, b'{"decision": "done", "readings": 1}', {}, 400),
        (REVIEW, b'{"decision": "redo", "readings": -1}', {}, 400),
        pytest.param(REVIEW, b" " * 20_000, {}, 413, id="long"),
        pytest.param(REVIEW, LONG_NOTE.encode(), {}, 400, id="long note"),
    ],
)
def test_a_bad_request_is_refused(served, route, body, query, status):
    assert served[1].request(route, body, **query)[0] == status


def test_a_request_whose_head_never_ends_is_refused(served):
    with socket.create_connection(("127.0.0.1", served[1].port), 60) as link:
        link.sendall(b"GET /".ljust(16_385, b"a"))
        assert link.recv(4096).startswith(b"HTTP/1.1 400")


def test_a_section_that_cannot_be_drawn_says_why(served):
    route = f"/api/stations/{FIRST.id}/section"
    assert served[1].get(route, kind="nothing")["plot"]["raster"]["rows"]
    refused = served[1].get(route, kind="chargeability")
    assert "plot" not in refused
    assert refused["notes"]


def test_only_the_changed_card_travels(served):
    path, client = served
    news = client.settled()
    add_reading(path, SECOND)
    while not (news := client.news(news))["cards"]:
        pass
    assert [(card["name"], card["readings"]) for card in news["cards"]] == [("VES 2", 11)]
    assert "controls" not in news
    assert len(client.get(f"/api/stations/{SECOND.id}")["readings"]) == 11


def test_a_redo_reaches_the_operator_once(served):
    path, client = served
    word = json.dumps({"decision": "redo", "note": "=1+1\n../x", "readings": 99}).encode()
    with Survey(path, "crew") as acquiring:
        assert [client.request(REVIEW, word)[0] for _twice in range(2)] == [200, 200]
        (notice,) = ChiefInbox(acquiring).news()
    assert notice.text.endswith("=1+1 ../x")
    assert [review.readings for review in reviews(path, FIRST)] == [10]


@pytest.mark.posix
def test_viewing_changes_nothing_and_a_replaced_file_is_followed(tmp_path):
    write(path := tmp_path / "a.sqlite", FIRST)
    write(other := tmp_path / "b.sqlite", SECOND)
    before = path.read_bytes(), path.stat().st_mtime_ns
    with serving(path) as client:
        news = client.settled()
        client.get(f"/api/stations/{FIRST.id}")
        assert (path.read_bytes(), path.stat().st_mtime_ns) == before
        path.unlink()
        while not (news := client.news(news)).get("troubles"):
            pass
        assert client.request(REVIEW, b'{"decision": "accept", "readings": 1}')[0] == 409
        assert not path.exists()
        shutil.move(other, path)
        while not (news := client.news(news))["cards"]:
            pass
        assert [card["name"] for card in client.settled()["cards"]] == ["VES 2"]


def test_as_an_errand_it_tells_its_address_and_ends_when_dismissed(tmp_path):
    write(path := tmp_path / "a.sqlite", FIRST)
    job = BackgroundJob(JobCommand(("serve", str(path), "--port", "0")))
    job.close()
    job._listener.join()
    assert job._process.returncode == 0
    assert job.news["urls"] == [job.news["url"]]


def test_a_missing_survey_and_a_taken_port_are_refused(run, tmp_path):
    assert "a.sqlite" in run("serve", "a.sqlite", status=1).stderr
    assert not list(tmp_path.iterdir())
    write(tmp_path / "a.sqlite", FIRST)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "taken" in run("serve", "a.sqlite", "--port", taken.getsockname()[1], status=1).stderr
        )


def test_the_usual_port_gives_way_to_a_free_one(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(access, "USUAL_PORT", taken.getsockname()[1])
        with access.open_listener("127.0.0.1", None) as listener:
            assert listener.getsockname()[1] != access.USUAL_PORT


def test_any_address_is_given_as_real_ones():
    with socket.socket() as not_listening:
        not_listening.bind(("0.0.0.0", 0))
        urls = access.page_urls(not_listening, "t")
    assert "0.0.0.0:" not in "".join(urls)
    assert urls[-1].startswith("http://127.")


def test_the_token_is_kept_private_until_it_is_renewed(tmp_path):
    token, warning = access.device_token(tmp_path)
    assert (access.device_token(tmp_path)[0], warning) == (token, "")
    assert os.name == "nt" or stat.S_IMODE((tmp_path / "page-token").stat().st_mode) == 0o600
    assert access.device_token(tmp_path, renew=True)[0] == access.device_token(tmp_path)[0] != token
    (tmp_path / "page-token").write_text("")
    assert len(access.device_token(tmp_path)[0]) == len(token)
    assert "can't be saved" in access.device_token(tmp_path / "page-token")[1]


async def test_a_season_arrives_in_parts_with_nothing_missed():
    feed, known, news = Feed(), {}, {"epoch": "", "mark": 0}
    feed.publish([{"id": n, "state": 0} for n in range(1000)], {})
    sizes = []
    while (news := await feed.news(news["epoch"], news["mark"], 0))["cards"]:
        known |= {card["id"]: card["state"] for card in news["cards"]}
        sizes.append(len(news["cards"]))
        if len(sizes) == 1:
            feed.publish([{"id": 0, "state": 1}, {"id": 500, "state": 1}], {})
    assert max(sizes) < 1000
    assert (len(known), known[0], known[500]) == (1000, 1, 1)


def test_a_raster_is_banded_on_its_own_scale():
    axis = Axis("", 0, 1)
    raster = Raster([[-1, 1, 10.5, 100, float("nan")]], Axis("", 1, 100, log=True))
    assert plot_view(Plot(axis, axis, raster=raster))["raster"]["rows"] == ["AAIP@"]


@pytest.mark.parametrize(
    ("broken", "status"),
    [("fieldapp.web.views.station_view", 409), ("fieldapp.web.feed.Feed.use", 500)],
)
async def test_a_fault_in_a_request_is_logged_and_owned(
    tmp_path, monkeypatch, error_log, broken, status
):
    write(path := tmp_path / "hill.sqlite", FIRST)
    publisher, sent = SurveyPublisher(path, "chief"), []
    publisher.feeds["en"].publish([{"id": FIRST.id}], {})
    monkeypatch.setattr(broken, lambda *_given, **_named: 1 / 0)
    scope = {
        "type": "http",
        "method": "GET",
        "path": f"/api/stations/{FIRST.id}",
        "query_string": b"lang=en&token=secret",
        "headers": [],
    }

    async def send(message):
        sent.append(message)

    await page_app(publisher, "secret")(scope, None, send)
    publisher.close()
    assert sent[0]["status"] == status
    assert b"This is a fault in fieldapp (ZeroDivisionError)" in sent[1]["body"]
    assert "Traceback" in error_log()
    assert "secret" not in error_log()
