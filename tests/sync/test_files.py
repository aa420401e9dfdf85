"""`merge` and `backup`."""

import json
import shutil
from itertools import permutations
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldapp.core.errors import UserError
from fieldapp.core.records import Station
from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.storage.entries import (
    Entry,
    EntryKind,
    reading_entry,
    replay,
    station_entries,
    strike_entry,
)
from fieldapp.storage.rows import EntryRow
from fieldapp.storage.survey import Survey
from fieldapp.storage.validation import validate_row
from fieldapp.sync.backup import Backup
from tests.crews import contents, reading, reading_ids, sql, work


def merged(run, *paths):
    return json.loads(run("merge", *paths, "--json").stdout)["files"]


def test_the_order_of_merging_makes_no_difference(run, stations):
    work("a", "north", 3), work("b", "south", 2)
    run("merge", "c", "a")
    with Survey(Path("c"), "office") as survey:
        survey.append([strike_entry("north-a-0", reading_ids("a")[0], "cow")])
    before = [Path(name).read_bytes() for name in "abc"]
    seen = []
    for order in permutations("abc"):
        run("merge", name := "".join(order), *order)
        seen.append(stations("qc", name))
    assert seen == [seen[0]] * 6
    assert [(station["name"], len(station["readings"])) for station in seen[0]] == [
        ("0", 3),
        ("0", 2),
    ]
    assert sql("abc", "select count(*), sum(struck) from ves_readings") == [(5, 1)]
    assert len(sql("abc", "select * from arrived")) == 2
    assert [result["received"] for result in merged(run, "abc", "a", "abc", "cba")] == [0, 0, 0]
    assert [Path(name).read_bytes() for name in "abc"] == before


def test_a_file_of_an_earlier_format_is_merged(run, stations):
    shutil.copy(Path(__file__).parents[1] / "data" / "surveys" / "format_1.sqlite", "old")
    assert merged(run, "new", "old")[0]["set_aside"] == 0
    assert stations("qc", "new") == stations("qc", "old")


def test_a_file_that_breaks_off_adds_nothing(run):
    work("a", "north", 120), work("b", "south", 1)
    sql("a", "drop trigger entries_never_update")
    sql("a", "update entries set body = cast(x'ff' as text) where rowid = 120")
    assert "Error: a:" in run("merge", "all", "a", "b", status=1).stderr
    assert contents("all") == contents("b")
    run("merge", "none", "mistyped", status=1)
    assert not Path("none").exists()


@pytest.mark.parametrize(
    "change",
    [
        "body = '{'",
        "body = '{}'",
        "body = replace(body, '100.0', 'NaN')",
        "body = replace(body, '100.0', '1e999')",
        r"""body = replace(body, '100.0', '"\ud800"')""",
        f"body = replace(body, '100.0', '{'[' * 99}{']' * 99}')",
        f"body = '{'[' * 9999}'",
        "tick = 9223372036854775807",
        "tick = -1",
        "seq = 'one'",
        "kind = 'dance'",
        "kind = 'station'",
        "station = null",
        "raw = 7",
    ],
    ids=lambda change: change[:44],
)
def test_a_malformed_row_is_set_aside(run, stations, change):
    work("a", "north", 3)
    sql("a", "drop trigger entries_never_update")
    sql("a", f"update entries set {change} where rowid = 3")
    assert merged(run, "all", "a")[0].items() >= {"readings": 2, "set_aside": 1}.items()
    assert len(stations("qc", "all")[0]["readings"]) == 2


KEYS = "name line place setup plan crew position values origin step utc struck text decision id"
VALUES = st.sampled_from([None, 1, True, "redo", [], {}, [{}], {"x_m": "?"}, [{"id": []}]])


@given(st.dictionaries(st.sampled_from(KEYS.split()), VALUES, max_size=3))
def test_whatever_is_let_in_can_be_read_back(body):
    (first,) = station_entries(Station("ves", "A"))
    taken = reading_entry(first.id, reading(0))
    for kind in set(EntryKind) - {EntryKind.STATION}:
        for target in (first.id, taken.id):
            for whole in (body, taken.body | body):
                text = json.dumps(whole)
                try:
                    validate_row(
                        EntryRow("x", "d", 1, 9, "t", "", kind, first.id, target, text, None),
                        0,
                        KNOWN_METHODS.names,
                    )
                except UserError:
                    continue
                station = replay(first, [taken, Entry(kind, first.id, whole, target)])
                assert isinstance(station.name + station.line + station.crew_name, str)


def test_overlapping_pieces_of_a_series_are_set_aside(run):
    for name, pieces in {"a": [b"abcd"], "b": [b"ab", b"cd", b"ef"]}.items():
        with Survey(Path(name), name) as survey:
            survey.extend_series("r", pieces)
    assert merged(run, "a", "b")[0]["set_aside"] == 1
    with Survey(Path("a")) as survey:
        assert b"".join(survey.series("r")) == b"abcdef"


def backed_up(run, path):
    return json.loads(run("backup", path, "--to", "stick", "--json").stdout)


def test_a_backup_adds_only_what_is_new(run):
    Path("stick").mkdir()
    run("merge", work("a", "north", 3), work("b", "south", 1))
    assert backed_up(run, "a")["copied"] == 6
    with Survey(Path(work("a", "north", 5)), "north") as survey:
        survey.extend_series("r", [b"ab"])
    assert backed_up(run, "a")["copied"] == 3
    assert [path.name for path in Path("stick").iterdir()] == ["a"]
    assert contents("stick/a") == contents("a")
    assert sql("stick/a", "select * from arrived") == [("south-b-0",)]
    assert sql("stick/a", "select count(*) from ves_readings") == [(6,)]


def test_a_backup_spoils_no_other_file(run):
    Path("stick").mkdir()
    others = [Path(work("stick/a.db", "south", 1)), Path("stick/a-2.db")]
    others[1].write_text("a letter")
    before = [path.read_bytes() for path in others]
    for count in (2, 3):
        assert Path(backed_up(run, work("a.db", "north", count))["file"]).name == "a-3.db"
    assert [path.read_bytes() for path in others] == before
    assert "own folder" in run("backup", "a.db", "--to", ".", status=1).stderr


def test_a_bare_mount_point_is_no_second_drive(run, monkeypatch):
    Path("media/stick").mkdir(parents=True)
    monkeypatch.setattr("fieldapp.sync.backup._MOUNT_PLACES", [Path("media").resolve()])
    refused = run("backup", work("a", "north", 1), "--to", "media/stick", status=1)
    assert "No drive is mounted" in refused.stderr
    assert not any(Path("media/stick").iterdir())


def test_a_drive_is_pulled_and_put_back(tmp_path):
    path, stick, pocket = (tmp_path / name for name in ("a", "stick", "pocket"))
    stick.mkdir()
    with Survey(work(path, "north", 1)) as survey:
        backup = Backup(survey, stick, KNOWN_METHODS)
        backup.update()
        stick.rename(pocket)
        work(path, "north", 2)
        with pytest.raises(UserError, match="Plug the drive in"):
            backup.update()
        assert not stick.exists()
        pocket.rename(stick)
        backup.update()
        assert contents(stick / "a") == contents(path)
        (stick / "a").unlink()
        backup.update()
        assert contents(stick / "a") == contents(path)
