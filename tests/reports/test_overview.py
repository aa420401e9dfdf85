import pytest

from fieldapp.core.records import Origin, Place, Reading, Review, Station
from fieldapp.core.verdict import Verdict
from fieldapp.processing.overview import Overview, Urgency
from fieldapp.storage.entries import review_entry
from fieldapp.storage.survey import Survey
from tests import loop_sweeps
from tests.crew_page import add_reading, sounding, write


@pytest.fixture
def survey(tmp_path):
    with Survey(tmp_path / "hill.sqlite", "chief") as survey:
        yield survey


def names(cards):
    return [card.name for card in cards]


def test_the_newest_is_judged_first_and_only_changes_again(survey):
    first = sounding("1")
    write(survey.path, first, sounding("20"), sounding("30"))  # Too far to be neighbours.
    overview = Overview(survey)
    assert (names(overview.catch_up(-1)), overview.waiting) == (["30"], 2)
    add_reading(survey.path, first)
    assert names(overview.catch_up(60)) == ["1", "20"]
    assert overview.cards[first.id].readings == 11
    assert overview.catch_up(60) == []


def test_an_assessment_is_kept_until_its_station_changes(survey):
    write(survey.path, station := sounding("1"), other := sounding("20"))
    overview = Overview(survey)
    before = overview.line(station.id)
    add_reading(survey.path, other)
    after = overview.line(station.id)
    assert after[0] is before[0]
    assert len(after[1].judged) == 11


def test_attention_follows_the_verdict_and_then_the_chief(survey):
    write(survey.path, bad := sounding("bad", slip_at=4), sounding("good"), sounding("new", 0))
    overview = Overview(survey)

    def urgency_after(decision):
        survey.append([review_entry(bad.id, Review(decision=decision, readings=10))])
        return overview.catch_up(60)[0].urgency

    overview.catch_up(60)
    assert names(overview.attention()) == ["bad"]
    assert overview.attention()[0].concerns
    assert urgency_after("redo") is Urgency.ASKED
    assert urgency_after("done") is Urgency.ANSWERED
    assert urgency_after("accept") is Urgency.NONE
    add_reading(survey.path, bad)
    assert overview.catch_up(60)[0].urgency, "An acceptance covers only the readings seen."


def test_crews_are_summed_apart(survey):
    write(survey.path, sounding("1", crew="North"), sounding("2", 8, crew="North"), device="a")
    write(survey.path, sounding("1", slip_at=4, crew="South"), device="b")
    overview = Overview(survey)
    overview.catch_up(60)
    assert [
        (crew.name, crew.stations, crew.readings, crew.wanting_attention, bool(crew.heard_utc))
        for crew in overview.crews()
    ] == [("North", 2, 18, 0, True), ("South", 1, 10, 1, True)]
    assert [summary.stations for summary in overview.controls()] == [2, 1]


def test_a_station_is_judged_again_when_its_company_changes(survey):
    write(survey.path, sweep := loop_sweeps.station(loop_sweeps.measured(loop_sweeps.TWO_LAYERS)))
    overview = Overview(survey)
    (alone,) = overview.catch_up(60)
    write(survey.path, loop_sweeps.baseline(loop_sweeps.measured(None)))
    assert names(overview.catch_up(60)) == ["B", "P1"]
    assert overview.cards[sweep.id] != alone
    fresh = Overview(survey)
    assert len(fresh.catch_up(60)) == 2
    assert fresh.cards == overview.cards


def test_a_station_of_an_unknown_method_hides_no_other(survey):
    write(survey.path, sounding("1"), strange := Station("radar", "2"))
    overview = Overview(survey)
    (card,) = overview.catch_up(60)
    assert card.verdict is Verdict.OK
    assert "radar" in overview.troubles[strange.id]


def test_a_profile_has_a_track_from_end_to_end(survey):
    walk = [
        Reading({"x_m": x_m}, {}, Origin(place=Place(x_m=x_m, y_m=5)))
        for x_m in range(990, -1, -10)
    ]
    write(survey.path, Station("cable", "1", readings=tuple(walk)))
    (card,) = Overview(survey).catch_up(60)
    assert (card.track[0].x_m, card.track[-1].x_m) == (0, 990)
    assert len(card.track) <= 25
