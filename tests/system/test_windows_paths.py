"""Paths that only Windows finds hard."""

import json
import shutil
from pathlib import Path

import pytest

from tests.crews import contents, work
from tests.soundings import DATA, H_EARTH, PLAN, typed

pytestmark = pytest.mark.windows

ACQUIRE = ("--method", "ves", "--instrument", "manual", "--station", "A")


@pytest.fixture(params=["share", "mapped drive", "long"])
def folder(request, tmp_path, monkeypatch):
    (local := tmp_path / "Отряд #1").mkdir()
    share = Path(rf"\\localhost\{local.drive[0]}$") / local.relative_to(local.anchor)
    if request.param == "mapped drive":
        # Windows resolves such a drive to its share. Wine has none, so the same is done here.
        resolve = Path.resolve

        def resolve_to_share(path, strict=False):
            real = resolve(path, strict)
            return share / real.relative_to(local) if real.is_relative_to(local) else real

        monkeypatch.setattr(Path, "resolve", resolve_to_share)
    return {"share": share, "mapped drive": local, "long": Path(rf"\\?\{local}")}[request.param]


def test_a_survey_there_is_written_checked_merged_and_exported(run, stations, folder):
    survey = folder / "hill.sqlite"
    run("acquire", survey, *ACQUIRE, typed=typed(H_EARTH, PLAN[0]))
    assert len(stations("qc", survey)[0]["readings"]) == 1
    findings = json.loads(run("doctor", survey, "--json").stdout)["findings"]
    assert "intact" in {finding["code"] for finding in findings}
    run("merge", "office.sqlite", survey)
    assert contents("office.sqlite") == contents(survey)
    run("export", survey, "--out", folder / "out", "--format", "csv")
    assert list((folder / "out").glob("*.csv"))


def test_a_backup_goes_there(run, folder):
    run("backup", work("hill.sqlite", "north", 3), "--to", folder)
    assert contents(folder / "hill.sqlite") == contents("hill.sqlite")


@pytest.mark.parametrize("name", ["NUL", "com3.sqlite", "a?.sqlite", "day 14:05.sqlite"])
def test_a_name_that_is_no_ordinary_file_is_refused_and_nothing_is_shown_as_saved(run, name):
    result = run("acquire", name, *ACQUIRE, "--json", typed=typed(H_EARTH, PLAN[0]), status=1)
    assert (result.stdout, "Windows allows no file named" in result.stderr) == ("", True)


def test_a_file_that_another_program_has_open_is_read(stations):
    shutil.copy(DATA / "surveys/format_1.sqlite", "old.sqlite")
    with Path("old.sqlite").open("rb"):
        assert stations("qc", "old.sqlite")
