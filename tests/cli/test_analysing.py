import json
import subprocess
import sys

import pytest

from fieldapp.cli.main import fieldapp
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey
from tests.soundings import DATA, FIELD, H_EARTH, WORKBOOK, readings_over

needs_field = pytest.mark.skipif(not FIELD.is_dir(), reason="other people's files are not here")


def flags(reading):
    return [flag["code"] for flag in reading["flags"]]


@pytest.mark.parametrize(
    "line", (DATA / "reference/forward_ves.jsonl").read_text().splitlines(), ids=lambda _line: ""
)
def test_forward(run, tmp_path, line):
    line = json.loads(line)
    (tmp_path / "case.json").write_text(json.dumps(line["case"]), encoding="utf-16")
    found = json.loads(run("forward", "case.json").stdout)
    assert found["rhoa_ohmm"] == pytest.approx(line["expected"]["rhoa_ohmm"], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"method": "ves"', "not JSON"),
        ("[]", "one JSON object"),
        ("{}", "name its method"),
        ('{"method": "dowsing"}', "no method 'dowsing'"),
        ('{"method": "ves", "model": {"rho_ohmm": [-1]}}', "model.rho_ohmm[0]"),
        ('{"method": "ves", "model": {"rho_ohmm": [NaN]}}', "model.rho_ohmm[0]"),
        ('{"method": "ves", "model": {"rho_ohmm": [1, 2]}}', "one value fewer"),
        (
            '{"method": "ves", "model": {"rho_ohmm": [1]}, "electrodes_m": [[0, 1, 0, 2]]}',
            "electrodes_m[0]",
        ),
    ],
)
def test_a_bad_case_gets_one_message(run, tmp_path, text, words):
    (tmp_path / "case.json").write_text(text)
    result = run("forward", "case.json", status=1)
    assert words in result.stderr
    assert "case.json" in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)


def test_the_workbooks_curves_need_no_options(stations):
    found = stations("interpret", WORKBOOK / "two_layers.csv", WORKBOOK / "three_layers.csv")
    kinds = {
        (station["name"][0], len(station["model"]["rho_ohmm"]), station["curve_type"])
        for station in found
    }
    assert kinds == {("A", 2, ""), ("B", 3, "H"), ("C", 3, "K"), ("D", 3, "K"), ("E", 3, "H")}
    assert [
        station["name"]
        for station in found
        if station["misfit_pct"] > (5 if "B" in station["name"] else 1)
    ] == []


def test_qc_has_the_contracts_keys(stations):
    first = stations("qc", WORKBOOK / "journals.csv")[0]
    assert (first["name"], first["method"], len(first["curve"]["ab2_m"])) == ("1-1", "ves", 20)
    assert "model" not in first
    assert (
        first["readings"][0].items()
        >= {
            "ab2_m": 3,
            "mn2_m": 1,
            "electrodes_m": [-3, 3, -1, 1],
            "verdict": "ok",
            "struck": False,
            "used": True,
            "flags": [],
        }.items()
    )


def test_tables_for_people(run):
    assert "A decimal slip?" in run("qc", WORKBOOK / "journals.csv").stdout
    assert "2 слоя" in run("--lang", "ru", "interpret", WORKBOOK / "two_layers.csv").stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--layers", "9"], 1, "station A1: 9 layers have 17 unknowns"),
        (["--layers", "0"], 2, "--layers"),
        (["--fix", "h1"], 2, "h1=4.5"),
        (["--fix", "h1=-1"], 2, "h1=4.5"),
        (["missing.csv"], 1, "missing.csv"),
    ],
)
def test_refusals_and_wrong_usage(run, arguments, status, words):
    assert words in run("interpret", WORKBOOK / "two_layers.csv", *arguments, status=status).stderr


def test_import_adds_each_file_once_and_whole(run, stations, tmp_path):
    (tmp_path / "bad.csv").write_text("ab2_m,mn2_m,rhoa_ohmm\n3,1,100\n4,9,100\n")
    run("import", "hill.sqlite", "bad.csv", status=1)
    assert not (tmp_path / "hill.sqlite").exists()
    run("import", "hill.sqlite", WORKBOOK / "line.csv", "bad.csv", status=1)
    assert "already" in run("import", "hill.sqlite", WORKBOOK / "line.csv").stdout
    imported, direct = stations("qc", "hill.sqlite"), stations("qc", WORKBOOK / "line.csv")
    assert [station["curve"] for station in imported] == [station["curve"] for station in direct]


def test_an_export_reads_back_to_the_same_curves(run, stations, tmp_path):
    run("export", WORKBOOK / "journals.csv", "--out", "office", "--format", "csv")
    exported = stations("qc", min((tmp_path / "office").glob("*.csv")))
    for again, first in zip(exported, stations("qc", WORKBOOK / "journals.csv"), strict=True):
        assert again["curve"]["rhoa_ohmm"] == pytest.approx(first["curve"]["rhoa_ohmm"], rel=1e-4)


@needs_field
def test_mawlamyine_4(stations):
    (station,) = stations("interpret", FIELD / "ves/myanmar_mawlamyine_4.csv")
    readings = station["readings"]
    assert (len(readings), round(readings[0]["rhoa_ohmm"], 1)) == (28, 183.2)
    assert [gate["ratio"] for gate in station["gates"]] == pytest.approx([1, 1, 1], abs=0.11)
    assert {reading["ab2_m"] for reading in readings if reading["flags"]} == {240}


@needs_field
def test_mawlamyine_1(run, stations, tmp_path):
    path = FIELD / "ves/myanmar_mawlamyine_1.csv"
    (station,) = stations("interpret", path)
    at = {(reading["ab2_m"], reading["mn2_m"]): reading for reading in station["readings"]}
    assert station["gates"][0]["ratio"] == pytest.approx(3.98, abs=0.01)
    assert "gate" in flags(at[40, 1]) + flags(at[40, 5])
    assert at[100, 10]["rhoa_ohmm"] == pytest.approx(520.3, abs=0.1)
    assert "written_mismatch" in flags(at[100, 10])
    assert ("stitching" in flags(station), "rho1" in station["unresolved"]) == (True, True)
    run("export", path, "--out", "office")
    assert {file.suffix for file in (tmp_path / "office").iterdir()} >= {
        ".csv",
        ".dat",
        ".dtg",
        ".png",
    }


def test_the_demo_works_a_day_by_itself_into_a_new_folder(run, stations, tmp_path):
    (tmp_path / "fieldapp-demo").mkdir()
    assert "REDO  AB/2 65 m" in run("demo").stdout
    folder = tmp_path / "fieldapp-demo-2"
    found = stations("interpret", folder / "demo.sqlite")
    assert [
        (station["verdict"], station["curve_type"], station["simulated"]) for station in found
    ] == [("ok", "H", True)] * 2
    assert len(list(folder.glob("*VES*.png"))) == 2


def test_commands_without_a_screen_load_no_ui_and_no_figures():
    script = (
        "import sys; from fieldapp.cli.main import fieldapp;"
        "fieldapp(['interpret', sys.argv[1]], standalone_mode=False);"
        "sys.exit(len({'textual', 'matplotlib', 'scipy'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, WORKBOOK / "two_layers.csv"]
    assert subprocess.run(command, capture_output=True).returncode == 0


@pytest.mark.parametrize("name", fieldapp.commands)
def test_every_command_and_option_is_in_the_manual(name):
    manual = (DATA.parents[1] / "docs/commands.md").read_text(encoding="utf-8")
    manual += (DATA.parents[1] / "docs/planning.md").read_text(encoding="utf-8") * (name == "plan")
    options = [
        text for option in fieldapp.commands[name].params for text in option.opts if "--" in text
    ]
    assert [word for word in (f"`{name}", *options) if word not in manual] == []


def test_every_flag_is_in_the_manual():
    import re

    root = DATA.parents[1]
    source = "".join(path.read_text(encoding="utf-8") for path in (root / "fieldapp").rglob("*.py"))
    manual = "".join(path.read_text(encoding="utf-8") for path in (root / "docs").glob("*.md"))
    found = set(re.findall(r'Flag\(\s*"(\w+)"', source))
    assert "outlier" in found
    assert {code for code in found if f"`{code}`" not in manual} == set()


def test_a_damaged_row_leaves_its_station_unjudged_and_the_others_whole(
    stations, run, tmp_path, error_log
):
    damaged = Station("ves", "A", readings=(Reading({"ab2_m": "x"}, {}, Origin()),))
    with Survey(tmp_path / "hill.sqlite", "one") as survey:
        for station in (damaged, Station("ves", "B", readings=tuple(readings_over(H_EARTH)))):
            survey.append(station_entries(station))
    first, second = stations("qc", "hill.sqlite")
    assert ([flag["code"] for flag in first["flags"]], second["verdict"]) == (["unjudged"], "ok")
    assert "hill_journal.xlsx" in run("export", "hill.sqlite", "--out", "day").stdout
