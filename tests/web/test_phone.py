"""The page in a real Chromium, at a phone's size."""

import re
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from fieldapp.core.i18n import _, speaking
from fieldapp.core.records import Origin, Place
from tests import cable_surveys, loop_sweeps
from tests.crew_page import add_reading, reviews, serving, sounding, write
from tests.rough_lines import LEVEL_LINE

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
WIDTH_PX = 390
LOST = re.compile("ERR_|503")
MARKUP = "<script>alert(1)</script><img src=x>"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed.")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def phone(browser):
    page = browser.new_page(viewport={"width": WIDTH_PX, "height": 844}, is_mobile=True)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda said: LOST.search(said.text) or faults.append(said.text))
    page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1") or faults.append(sent))
    yield page
    page.close()
    assert faults == []


def fits(phone):
    return phone.evaluate("document.documentElement.scrollWidth") <= WIDTH_PX


def test_the_chief_finds_a_bad_station_and_asks_for_a_redo(phone, tmp_path):
    path, bad = tmp_path / "hill.sqlite", sounding(MARKUP, slip_at=4, crew="=1+1", line="../x")
    write(path, bad, sounding("good", crew="=1+1"))
    # A phone whose clock is years out still knows how long ago a crew was heard.
    phone.add_init_script("{ const now = Date.now; Date.now = () => now() - 1e11; }")
    with serving(path) as client:
        phone.goto(client.url)
        expect(phone.locator("#attention .card b")).to_have_text([MARKUP])
        expect(phone.locator("#crews")).to_contain_text("Stations: 2. Readings: 20.")
        expect(phone.locator("#crews")).to_contain_text(re.compile("just now| (s|min) ago"))
        expect(phone.locator("#controls")).to_contain_text("=1+1 · VES")
        phone.click("#attention .card")
        expect(phone.locator("#plots [data-role=rejected]")).to_be_visible()

        phone.fill("#note", MARKUP)
        add_reading(path, bad)
        expect(phone.locator("#details td .word")).to_have_count(11)
        expect(phone.locator("#note")).to_be_focused()
        phone.click("#redo")
        expect(phone.locator("#heading")).to_contain_text("REDO ASKED")
        expect(phone.locator("#details")).to_contain_text(MARKUP)
        assert fits(phone)
        assert phone.locator("main script, main img").count() == 0

    expect(phone.locator("#lost")).to_contain_text("NO CONNECTION")
    phone.fill("#note", "fine")
    phone.click("#accept")
    expect(phone.locator("#sent")).to_contain_text("NOT SENT")
    add_reading(path, bad)
    with serving(path, port=client.port):
        expect(phone.locator("#lost")).to_be_hidden()
        expect(phone.locator("#details td .word")).to_have_count(12)
        phone.click("#accept")
        expect(phone.locator("#heading")).to_contain_text("ACCEPTED")
    assert [(review.decision, review.note, review.readings) for review in reviews(path, bad)] == [
        ("redo", MARKUP, 11),
        ("accept", "fine", 12),
    ]


def test_each_method_is_drawn_in_russian(phone, run, tmp_path):
    path = tmp_path / "hill.sqlite"
    soundings = [sounding(f"V{n}", line="1", place=Place(x_m=50 * n, y_m=0)) for n in (1, 2)]
    simulated = [
        replace(reading, origin=Origin(simulated=True)) for reading in soundings[0].readings
    ]
    soundings[0] = replace(soundings[0], readings=tuple(simulated))
    sweeps = [loop_sweeps.station(loop_sweeps.added(loop_sweeps.TWO_LAYERS), n) for n in "12"]
    write(path, *soundings, *sweeps)
    rows = [f"R{n},{hz},100,45" for n in (1, 2) for hz in (1e4, 3e4, 1e5, 3e5, 1e6)]
    (tmp_path / "r.csv").write_text("\n".join(["station,frequency_hz,rhoa_ohmm,phase_deg", *rows]))
    rows = [f"A,1,0,{m},4.88,1000,{1e3 / m},{4e3 / m}" for m in range(80, 300, 20)]
    (tmp_path / "c.csv").write_text("\n".join([cable_surveys.HEADER, *rows]))
    run("import", path, "r.csv", "c.csv")
    with serving(path) as client, speaking("ru"):
        phone.goto(client.url)
        phone.click("#language")
        expect(phone.locator("html")).to_have_attribute("lang", "ru")
        phone.click("[data-tab=map]")
        expect(phone.locator("#chart .chips a")).to_have_count(5)
        expect(phone.locator("#chart svg a")).to_have_count(2)
        expect(phone.locator("#chart figure")).to_contain_text(_("SIMULATED"))
        cards = {card["method"]: card for card in client.settled(lang="ru")["cards"]}
        assert set(cards) == {"ves", "rmt", "cable", "loop"}
        for card in cards.values():
            phone.evaluate("id => location.hash = `#/station/${id}`", card["id"])
            expect(phone.locator("#heading")).to_contain_text(card["method_title"])
            expect(phone.locator("#plots [data-role] path").first).to_be_attached()
            expect(phone.locator("#details td .word")).to_have_count(card["readings"])
            assert fits(phone)
            phone.click("#details .button")
            expect(phone.locator("#section figure")).to_be_visible()
            assert fits(phone)


def test_a_line_is_inverted_in_2d_on_request(phone, run, tmp_path):
    (tmp_path / "line.csv").write_text(LEVEL_LINE)
    run("import", "line.sqlite", "line.csv")
    with serving(tmp_path / "line.sqlite") as client:
        phone.goto(client.url + "#/lines")
        phone.select_option("#kind", "2d")
        expect(phone.locator("#section")).to_contain_text("xy is taken as E along")
        expect(phone.locator("#section image")).to_be_visible()
        expect(phone.locator("#cancel")).to_be_hidden()
        phone.click("#choices summary")
        phone.select_option("#settings [name=strike]", "y")
        expect(phone.locator("#section")).to_contain_text("yx is taken as E along")
        assert fits(phone)
