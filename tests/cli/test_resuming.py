"""What `acquire` takes over from the last time, and from an import."""

import json
from pathlib import Path

import pytest

from fieldapp.core.settings import SettingsFile
from fieldapp.tui.screens.setup_form import resumed_texts
from tests.crews import reading_ids
from tests.soundings import DATA


def acquire(run, *more, survey="hill.sqlite", method="ves", station="1", typed="100 20\n"):
    command = ("acquire", survey, "--method", method, "--instrument", "manual", "--json")
    return run(*command, "--station", station, *more, typed=typed)


def test_the_crew_and_the_backup_stay_until_they_are_cleared(run, stations):
    Path("stick").mkdir()
    acquire(run, "--crew", "North", "--backup", "stick")
    assert "stick" in acquire(run, station="2").stderr
    assert [station["crew"] for station in stations("qc", "hill.sqlite")] == ["North", "North"]
    assert len(reading_ids("stick/hill.sqlite")) == 2
    acquire(run, "--backup", "", station="3")
    rig = SettingsFile().values.equipment
    assert (rig.crew, rig.backup, len(reading_ids("stick/hill.sqlite"))) == ("North", "", 2)


def test_another_survey_is_not_synced_with_the_last_one_s_topic(run):
    settings = SettingsFile()
    rig = settings.values.equipment.model_copy(
        update={"broker": "mqtt://crew:secret@127.0.0.1:1/hill"}
    )
    settings.remember(Path("hill.sqlite"), rig)
    told = acquire(run, survey="ford.sqlite").stderr
    assert "not synced" in told and "secret" not in told
    assert SettingsFile().values.equipment.broker == ""


@pytest.mark.parametrize("sample", sorted(path.name for path in (DATA / "samples").iterdir()))
def test_whatever_is_imported_can_be_resumed(run, stations, sample):
    run("import", "hill.sqlite", DATA / "samples" / sample)
    before = stations("qc", "hill.sqlite")
    first = before[0]
    acquire(
        run, "--line", first["line"] or "", method=first["method"], station=first["name"], typed=""
    )
    after = stations("qc", "hill.sqlite")
    assert [station["readings"] for station in after] == [station["readings"] for station in before]


def test_merely_opening_an_imported_station_is_no_work_of_the_day(run):
    Path("p.csv").write_text("date,x_m,field_nt\n2021-03-14,0,50100\n2021-03-14,5,50101\n")
    run("import", "hill.sqlite", "p.csv")
    acquire(run, method="mag", station="p", typed="")
    assert (
        "2021-03-14"
        in run("export", "hill.sqlite", "--out", "o", "--day", "today", status=1).stderr
    )


@pytest.mark.parametrize(("pickets_m", "next_m"), [((100, 105, 110), 115), ((40, 20, 0), -20)])
def test_an_imported_profile_goes_on_where_it_ends(run, stations, pickets_m, next_m):
    Path("p.csv").write_text("x_m,field_nt\n" + "".join(f"{x},50100\n" for x in pickets_m))
    run("import", "hill.sqlite", "p.csv")
    assert float(resumed_texts(Path("hill.sqlite"), "mag", "manual")["step_m"]) in {5, 20}
    taken = acquire(run, method="mag", station="p", typed="50101\n")
    assert json.loads(taken.stdout)["x_m"] == next_m
    assert len(stations("qc", "hill.sqlite")[0]["readings"]) == 4
