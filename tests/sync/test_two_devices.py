"""What two devices do to one survey before they meet, through the commands."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from fieldapp.core import device
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.core.settings import SettingsFile
from fieldapp.processing.overview import Overview
from fieldapp.storage import survey as survey_module
from fieldapp.storage.entries import Entry, EntryKind, station_entries, strike_entry
from fieldapp.storage.survey import Survey
from tests.crews import sql
from tests.soundings import DATA

SAMPLES = DATA / "samples"


@pytest.fixture
def on(run, monkeypatch, tmp_path):
    """Run a command on the device of that name."""

    def on(name, *arguments, **options):
        monkeypatch.setenv("FIELDAPP_HOME", str(tmp_path / f"home-{name}"))
        return run(*arguments, **options)

    return on


def sound(on, name, survey, station, *more, count=3, volts=100, status=0):
    typed = "".join(f"{volts / (n + 1) ** 2} 20\ns\n" for n in range(count))
    command = ("acquire", survey, "--method", "ves", "--instrument", "manual", "--plain")
    return on(name, *command, "--station", station, *more, typed=typed, status=status)


def both_ways(on, stations):
    """The stations after the two files have met, which must be the same in both."""
    on("a", "merge", "a.db", "b.db"), on("b", "merge", "b.db", "a.db")
    found = stations("qc", "a.db")
    assert found == stations("qc", "b.db")
    return found


def summary(found):
    return sorted((station["name"], station["crew"], len(station["readings"])) for station in found)


def test_a_cloned_card_is_a_device_of_its_own(monkeypatch, tmp_path):
    first = SettingsFile()
    own = first.device()
    monkeypatch.setattr(device, "hardware_ids", lambda: (b"another Pi",))
    assert SettingsFile().device() == SettingsFile().device() != own
    monkeypatch.undo()
    monkeypatch.setenv("FIELDAPP_HOME", str(shutil.copytree(first.path.parent, tmp_path / "copy")))
    assert SettingsFile().device() != own


@pytest.mark.parametrize("south", ["clone", "a"], ids=["a clone", "the very same settings"])
def test_another_crew_s_station_is_not_resumed(on, stations, south):
    sound(on, "a", "a.db", "1", "--crew", "North")
    shutil.copytree("home-a", "home-clone")
    sound(on, south, "b.db", "2", "--crew", "South")
    on("a", "merge", "a.db", "b.db")
    told = sound(on, "a", "a.db", "2", "--crew", "North", count=2).stderr
    assert summary(stations("qc", "a.db")) == [
        ("1", "North", 3),
        ("2", "North", 2),
        ("2", "South", 3),
    ]
    ((theirs,),) = sql("b.db", "select substr(id, 1, 8) from stations")
    assert theirs in told
    sound(on, "a", "a.db", theirs, count=1)
    assert summary(stations("qc", "a.db"))[-1] == ("2", "South", 4)


def test_a_file_that_moves_to_a_spare_computer_is_resumed(on, stations):
    sound(on, "a", "a.db", "1", "--crew", "North")
    sound(on, "spare", "a.db", "1", "--crew", "north", count=1)
    assert "crew North" in sound(on, "unnamed", "a.db", "1", count=0).stderr
    sound(on, "other", "a.db", "1", "--crew", "South", count=1)
    assert summary(stations("qc", "a.db")) == [("1", "North", 4), ("1", "South", 1)]


@pytest.mark.parametrize(
    "crews",
    [
        {"a": (), "b": ()},
        {"office": (), "b": ()},
        {"office": ("--crew", "North"), "b": ("--crew", "South")},
    ],
    ids=["two crews", "the one who prepared it", "named crews"],
)
def test_a_prepared_station_becomes_one_for_each_crew(on, stations, crews):
    Path("plan.csv").write_text("ab2_m,mn2_m\n" + "".join(f"{n},1\n" for n in range(7, 30)))
    sound(on, "office", "prepared.db", "1", "--plan", "plan.csv", count=0)
    on("office", "place", "prepared.db", "1", "--x", 50)
    for file, (name, options), volts in zip(
        ("a.db", "b.db"), crews.items(), (100, 900), strict=True
    ):
        shutil.copy("prepared.db", file)
        for _restart in range(2):
            sound(on, name, file, "1", *options, count=2, volts=volts)
        assert len(stations("qc", file)) == 1
    on("office", "place", "prepared.db", "1", "--elevation", 7)
    on("a", "merge", "a.db", "prepared.db")
    found = both_ways(on, stations)
    assert [station["readings"][0]["ab2_m"] for station in found] == [7, 7]
    assert [
        (len(station["readings"]), station["x_m"], station["elevation_m"]) for station in found
    ] == [(4, 50, 7)] * 2


@pytest.mark.parametrize("has_begun", [True, False])
def test_a_prepared_station_that_its_maker_measures_in_is_theirs(on, stations, has_begun):
    sound(on, "a", "a.db", "1", count=0)
    shutil.copy("a.db", "b.db")
    sound(on, "a", "a.db", "1")
    if has_begun:
        sound(on, "b", "b.db", "1", count=1)
    on("b", "merge", "b.db", "a.db")
    sound(on, "b", "b.db", "1", count=1)
    assert sorted(len(station["readings"]) for station in both_ways(on, stations)) == [
        1 + has_begun,
        3,
    ]


def test_a_prepared_station_that_another_crew_took_first_is_still_ours(on, stations):
    sound(on, "office", "a.db", "1", "--array", "wenner", count=0)
    shutil.copy("a.db", "b.db")
    sound(on, "b", "b.db", "1")
    on("a", "merge", "a.db", "b.db")
    sound(on, "a", "a.db", "1", count=2)
    assert [(station["array"], len(station["readings"])) for station in stations("qc", "a.db")] == [
        ("wenner", 3),
        ("wenner", 2),
    ]


@pytest.mark.parametrize("sample", sorted(path.name for path in SAMPLES.glob("*.csv")))
def test_a_file_imported_on_two_devices_stands_once(on, stations, sample):
    on("a", "import", "a.db", SAMPLES / sample)
    alone = stations("qc", "a.db")
    on("b", "import", "b.db", SAMPLES / sample)
    found = both_ways(on, stations)
    assert [len(station["readings"]) for station in found] == [
        len(item["readings"]) for item in alone
    ]


def test_what_each_device_did_to_its_import_counts(on, stations):
    sound(on, "a", "a.db", "earlier")
    shutil.copy(SAMPLES / "ves.csv", "copy.csv")
    for name, file, index in (("a", SAMPLES / "ves.csv", 0), ("b", "copy.csv", 2)):
        on(name, "import", f"{name}.db", file)
        with Survey(Path(f"{name}.db"), name) as survey:
            station = survey.station(survey.headers(name="V1")[0].id)
            survey.append([strike_entry(station.id, station.readings[index].id, name)])
    on("b", "place", "b.db", "V1", "--elevation", 9)
    with Survey(Path("a.db"), "a") as survey:
        own = survey.headers(name="V1")[0].id
        survey.append([Entry(EntryKind.CORRECTION, own, {"name": "Well"}, own)])
    with Survey(Path("a.db")) as survey:
        overview = Overview(survey)
        overview.catch_up(60)
        found = both_ways(on, stations)
        overview.catch_up(60)
        assert sorted(card.name for card in overview.cards.values()) == sorted(
            station["name"] for station in found
        )
    (well,) = (station for station in found if station["name"] in {"Well", "V1"})
    assert [reading["struck"] for reading in well["readings"]][:4] == [True, False, True, False]
    assert (well["name"], well["elevation_m"]) == ("Well", 9)
    on("b", "place", "b.db", "Well", "--x", 1)


def test_imports_that_were_read_or_continued_differently_stay_apart(on, stations):
    Path("t.csv").write_text("ab2_m,mn2_m,rhoa_ohmm\n2,0.5,100\n4,0.5,90\n8,0.5,80\n")
    on("a", "import", "a.db", "t.csv"), on("b", "import", "b.db", "t.csv")
    on("c", "import", "c.db", "t.csv", "--columns", "ab2_m,-,rhoa_ohmm")
    sound(on, "a", "a.db", "t", count=1)
    assert [len(station["readings"]) for station in both_ways(on, stations)] == [4]
    on("d", "import", "d.db", "t.csv"), sound(on, "d", "d.db", "t", count=2)
    on("a", "merge", "a.db", "c.db", "d.db")
    assert sorted(len(station["readings"]) for station in stations("qc", "a.db")) == [3, 4, 5]


@pytest.mark.parametrize("is_earlier_release", [False, True])
def test_places_merge_field_by_field(on, stations, is_earlier_release):
    sound(on, "a", "a.db", "1")
    shutil.copy("a.db", "b.db")
    on("a", "place", "a.db", "1", "--x", 10, "--y", 20)
    on("b", "place", "b.db", "1", "--borehole", 30), on("b", "place", "b.db", "1", "--elevation", 5)
    if is_earlier_release:
        sql("b.db", "drop trigger entries_never_update")
        sql("b.db", "update entries set body = json_remove(body, '$.changed')")
    (found,) = both_ways(on, stations)
    assert [found[key] for key in ("x_m", "y_m", "elevation_m", "borehole_m")] == [10, 20, 5, 30]


def test_a_field_that_an_earlier_release_cleared_stays_clear(tmp_path):
    station = Station("ves", "1")
    with Survey(tmp_path / "a", "a") as survey:
        survey.append(station_entries(station))
        for place in ({"x_m": 1, "borehole_m": 9}, {"x_m": 1}):
            survey.append([Entry(EntryKind.CORRECTION, station.id, {"place": place}, station.id)])
        assert survey.station(station.id).place.as_json() == {"x_m": 1}


@pytest.fixture
def namesakes(on):
    for number in (1, 2):
        rows = "".join(f"1,{ab2},0.5,{100 * number + ab2}\n" for ab2 in (2, 4, 8, 16))
        Path(f"{number}.csv").write_text(f"station,ab2_m,mn2_m,rhoa_ohmm\n{rows}")
    on("a", "import", "a.db", "1.csv", "2.csv")
    return [
        station for (station,) in sql("a.db", "select substr(id, 1, 8) from stations order by tick")
    ]


@pytest.mark.parametrize(
    "command",
    [
        "place a.db 1 --x 5",
        "workbench a.db --station 1",
        "map a.db --borehole 1=30",
        "acquire a.db --method ves --instrument manual --plain --station 1",
    ],
)
def test_an_ambiguous_name_is_refused_with_the_way_to_choose(on, namesakes, command):
    before = sql("a.db", "select * from entries")
    error = on("a", *command.split(), status=1).stderr
    assert all(station in error for station in namesakes)
    assert sql("a.db", "select * from entries") == before


def test_an_id_or_a_line_chooses_among_namesakes(on, stations, namesakes):
    on("a", "place", "a.db", namesakes[0], "--x", 5)
    assert [station["x_m"] for station in stations("qc", "a.db")] == [5, None]
    (
        on("a", "import", "b.db", "1.csv", "--line", "A"),
        on("a", "import", "b.db", "2.csv", "--line", "B"),
    )
    sound(on, "a", "b.db", "1", status=1)
    on("a", "place", "b.db", "1", "--line", "B", "--x", 5)
    assert [(station["line"], station["x_m"]) for station in stations("qc", "b.db")] == [
        ("A", None),
        ("B", 5),
    ]


def test_a_later_strike_brings_its_station_into_that_day_s_package(run, monkeypatch):
    def at(days_ago):
        moment = datetime.now(UTC) - timedelta(days=days_ago)
        monkeypatch.setattr(survey_module, "utc_text", moment.isoformat)
        return moment.astimezone().date().isoformat()

    def taken(name):
        origin = Origin(day="2021-03-14")
        positions = ({"ab2_m": ab2, "mn2_m": 0.5} for ab2 in (2, 4, 8))
        return Station(
            "ves",
            name,
            readings=tuple(Reading(position, {"rhoa_ohmm": 9}, origin) for position in positions),
        )

    def exported(day, status=0):
        result = run("export", "a.db", "--out", day, "--day", day, "--format", "csv", status=status)
        text = "".join(path.read_text(encoding="utf-8") for path in Path(day).glob("*.csv"))
        return [name for name in ("Hill", "Ford") if name in text] or result.stderr

    hill, ford = taken("Hill"), taken("Ford")
    with Survey(Path("a.db"), "a") as survey:
        imported = at(5)
        survey.append([*station_entries(hill), *station_entries(ford)])
        struck = at(2)
        survey.append([strike_entry(ford.id, ford.readings[0].id, "cow")])
    assert (exported("2021-03-14"), exported(struck)) == (["Hill", "Ford"], ["Ford"])
    assert "2021-03-14" in exported(imported, status=1)
