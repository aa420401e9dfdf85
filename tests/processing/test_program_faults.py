"""A fault in the program is logged and owned up to, and costs no more than its own station."""

import json
from pathlib import Path

import pytest

import fieldapp
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.processing.overview import Overview
from fieldapp.processing.rescue import _stand_in
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey
from tests.crew_page import sounding, write

OWNED_UP = "This is a fault in fieldapp (KeyError)"


@pytest.fixture
def survey(run, monkeypatch):
    """Two soundings, of which A meets a fault in the checks."""
    method = type(get_method("ves"))
    assess = method.assess

    def faulty(self, station, fit):
        if station.name == "A":
            raise KeyError("planted")
        return assess(self, station, fit)

    monkeypatch.setattr(method, "assess", faulty)
    write(path := Path("hill.sqlite"), sounding("A"), sounding("B"))
    return path


def test_qc_gives_the_other_results_and_says_whose_fault_it_is(run, survey, error_log):
    result = run("qc", survey, "--json")
    first, second = json.loads(result.stdout)["stations"]
    assert (first["flags"][0]["code"], second["verdict"]) == ("unjudged", "ok")
    assert OWNED_UP in first["flags"][0]["message"]
    assert f"station A: {OWNED_UP}" in result.stderr
    assert "Traceback" in error_log() and "KeyError: 'planted'" in error_log()


def test_python_gets_a_warning(survey, error_log):
    with pytest.warns(UserWarning, match="fault in fieldapp"):
        assert [station.verdict for station in fieldapp.qc(survey)] == ["check", "ok"]
    assert "planted" in error_log()


def test_when_debugging_it_is_raised(run, survey):
    with pytest.raises(KeyError, match="planted"):
        run("qc", survey)


def test_any_other_fault_ends_a_command_with_one_line(run, survey, error_log, monkeypatch):
    monkeypatch.setattr("fieldapp.processing.sources.read_stations", lambda *_: {}["elsewhere"])
    (line,) = run("qc", survey, status=1).stderr.splitlines()
    assert OWNED_UP in line
    assert "KeyError: 'elsewhere'" in error_log()


def test_the_overview_owns_up_to_a_card_that_it_cannot_make(survey, error_log, monkeypatch):
    monkeypatch.setattr("fieldapp.processing.overview._concerns", lambda _: {}["card"])
    with Survey(survey) as opened:
        (overview := Overview(opened)).catch_up(60)
    assert [OWNED_UP in text for text in overview.troubles.values()] == [True, True]
    assert "KeyError: 'card'" in error_log()


def test_a_rescue_reports_a_fault_only_if_no_method_can_judge_the_readings(error_log, monkeypatch):
    station, warnings = sounding("A"), []
    _heading, *entries = station_entries(station)
    assert _stand_in(station.id, entries, "Rescued 1", warnings.append).method == "ves"
    assert (warnings, error_log()) == ([], "")
    for name in NAMES:
        monkeypatch.setattr(type(get_method(name)), "assess", lambda *_: {}["rescue"])
    assert _stand_in(station.id, entries, "Rescued 1", warnings.append).method == "ves"
    assert [OWNED_UP in text for text in warnings] == [True]
    assert "KeyError: 'rescue'" in error_log()
