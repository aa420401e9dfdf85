"""Work in a long season asks no more of SQLite, and reads no more stations, than in a short one."""

import shutil
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from fieldapp.acquire.chief_inbox import ChiefInbox, ChiefMessage
from fieldapp.acquire.station_request import StationRequest, propose_next_station
from fieldapp.acquire.workday import Workday
from fieldapp.core.records import Decision, Origin, Place, Reading, Review, Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.registry import get_method
from fieldapp.processing import overview as overviews
from fieldapp.processing.station_index import StationIndex
from fieldapp.processing.studies import LineStudy
from fieldapp.storage.entries import Entry, EntryKind, place_entry, review_entry
from fieldapp.storage.survey import Survey, utc_text
from fieldapp.web.views import survey_view
from tests.crew_page import add_reading, sounding, write
from tests.soundings import DATA

MAG = get_method("mag")


def magnetic(role, days_ago, **values):
    moment = datetime.now(UTC) - timedelta(days_ago)
    readings = (
        Reading({"x_m": n}, {"field_nt": 5e4, **values}, Origin(), utc=utc_text(moment))
        for n in range(3)
    )
    return Station("mag", f"{role} {days_ago}", setup={"role": role}, readings=tuple(readings))


def season(path, days):
    for day in range(2, days + 2):
        cable = Station("cable", "1", str(day), setup={"cable": str(day)})
        soil = Station("soil", "1", str(day))
        write(path, sounding(f"old {day}", 2, line="1"), magnetic("base", day), cable, soil)
        with Survey(path, "crew") as survey:
            survey.append(place_entry(method, {"x_m": 1.0}) for method in (cable, soil))
    write(path, magnetic("base", 0))
    return path


def steps_of(survey, work):
    steps = []
    survey.db.conn.set_progress_handler(lambda: steps.append(1), 1)
    work()
    survey.db.conn.set_progress_handler(None, 1)
    return len(steps)


def steps_at_a_station(path, method, typed):
    order = StationRequest(
        path, method, EquipmentConfig(), "A", "1", {"role": "rover"} if method == "mag" else {}
    )
    with closing(Workday("crew", lambda _port: None)) as day:
        session = day.begin(order)

        def work():
            session.type_in(typed)
            session.do_idle_work()
            propose_next_station(session.view.method, session.view.station, day.survey)
            day.begin(replace(order, station="B"))
            day.survey.latest_outline()

        return steps_of(day.survey, work)


@pytest.mark.parametrize(
    ("method", "typed"), [("ves", "10 10"), ("mag", "50000"), ("cable", "5"), ("soil", "0")]
)
def test_a_reading_and_the_next_station_cost_the_same_in_any_season(tmp_path, method, typed):
    short, long = (
        steps_at_a_station(season(tmp_path / str(days), days), method, typed) for days in (1, 15)
    )
    assert long <= 1.05 * short


def test_the_form_offers_a_long_station_without_reading_it(tmp_path):
    def steps(count):
        write(path := tmp_path / str(count), sounding("last", count))
        with Survey(path) as survey:
            assert survey.latest_outline().name == "last"
            return steps_of(survey, survey.latest_outline)

    assert steps(16) == steps(2)


def test_a_line_is_found_without_going_through_the_others(tmp_path):
    def steps(days):
        write(path := season(tmp_path / str(days), days), own := sounding("own", 1, line="2"))
        with Survey(path) as survey:
            return steps_of(survey, lambda: survey.line_of(own.id))

    assert steps(15) <= 1.05 * steps(1)


def test_listing_the_stations_grows_in_proportion_to_them(tmp_path):
    with Survey(season(tmp_path / "a", 4)) as short, Survey(season(tmp_path / "b", 16)) as long:
        assert steps_of(long, long.headers) <= 4 * steps_of(short, short.headers)


def test_a_new_reading_sums_only_its_own_crews_day(tmp_path, monkeypatch):
    path, own = tmp_path / "survey", sounding("own", 3, crew="North")
    write(path, own, *(sounding(str(n), 1, crew="South") for n in range(5)))
    with Survey(path) as survey:
        overview, summed = overviews.Overview(survey), []
        overview.catch_up(60)
        survey_view(overview)
        monkeypatch.setattr(
            overviews, "sum_control_summaries", lambda tallies: summed.extend(tallies) or []
        )
        add_reading(path, own)
        overview.catch_up(60)
        assert [crew["readings"] for crew in survey_view(overview)["crews"]] == [4, 5]
    assert len(summed) == 1


def test_a_new_reading_refits_only_the_soundings_that_are_judged_with_it(tmp_path):
    line = [sounding(str(n), 2, place=Place(x_m=20 * n)) for n in range(16)]
    write(path := tmp_path / "survey", *line)
    with Survey(path) as survey:
        overview, study = overviews.Overview(survey), LineStudy(path, line[0])
        overview.catch_up(60)
        before = study.line(str)
        add_reading(path, line[0])
        refitted = {card.name for card in overview.catch_up(60)}
    assert "1" in refitted
    assert refitted.isdisjoint(map(str, range(8, 16)))
    after = study.line(str)
    assert {new.station.name for new in after if new not in before} == refitted


def test_the_chiefs_new_word_is_not_compared_with_each_earlier_one(tmp_path, monkeypatch):
    write(path := tmp_path / "survey", *(stations := [sounding(str(n), 0) for n in range(40)]))
    accepted = [review_entry(station.id, Review(decision=Decision.ACCEPT)) for station in stations]
    with Survey(path, "crew") as survey:
        survey.append(accepted[:-1])
        inbox, compared, is_same = ChiefInbox(survey), [], ChiefMessage.__eq__
        inbox.news()
        survey.append(accepted[-1:])
        monkeypatch.setattr(
            ChiefMessage, "__eq__", lambda *two: compared.append(two) or is_same(*two)
        )
        assert [message.station.name for message in inbox.news()] == ["39"]
    assert len(compared) <= len(stations)


def company_names(path, station):
    with Survey(path) as survey:
        return [station.name for station in StationIndex(survey).related(MAG, station).stations]


@pytest.mark.parametrize(
    ("rover", "bases"),
    [
        (magnetic("rover", 3), ["base 3"]),
        (magnetic("rover", 9), ["base 6"]),
        (magnetic("rover", 0, time="10:00:00"), ["base 0", "base 3", "base 6"]),
    ],
    ids=["its day's", "else the latest, to say that it misses", "any, for times with no date"],
)
def test_a_rover_is_judged_with_the_bases_that_may_cover_it(tmp_path, rover, bases):
    write(tmp_path / "survey", *(magnetic("base", day) for day in (0, 3, 6)), rover)
    assert company_names(tmp_path / "survey", rover) == [*bases, rover.name]


def test_a_base_with_no_dates_serves_on_any_day(tmp_path):
    rover = magnetic("rover", 3)
    write(tmp_path / "survey", magnetic("base", 9, time="10:00:00"), magnetic("base", 3), rover)
    assert company_names(tmp_path / "survey", rover) == ["base 9", "base 3", "rover 3"]


def test_a_station_is_found_by_its_corrected_name_only(tmp_path):
    write(tmp_path / "survey", station := sounding("old", 0))
    with Survey(tmp_path / "survey", "crew") as survey:
        survey.append([Entry(EntryKind.CORRECTION, station.id, {"name": "new"}, station.id)])
        assert (survey.headers(name="old"), survey.headers(name="new")) == ([], survey.headers())


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_file_is_read_where_it_lies_and_left_as_it_is(tmp_path, version):
    sample = DATA / "surveys" / f"format_{version}.sqlite"
    path = shutil.copy(sample, tmp_path / sample.name)
    with Survey(path) as survey:
        first = survey.headers()[0]
        assert first in survey.headers(name=first.name)
        assert survey.db.execute("pragma database_list").fetchone()[2] == str(path.resolve())
    assert path.read_bytes() == sample.read_bytes()
