"""`fieldapp.qc`, `interpret` and `forward` give what the commands give."""

import doctest
import json
import pickle
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fieldapp
from tests.cli.test_startup import HEAVY, loaded_by
from tests.soundings import DATA

SAMPLES = DATA / "samples"
VES = SAMPLES / "ves.csv"
ONE_OF_EACH_METHOD = [
    *("ves.csv", "rmt.csv", "cable.export.csv", "loop.csv"),
    *("sp.csv", "mag.csv", "grav.csv", "soil.csv"),
]
AB2_M = [1.5, 3, 6, 9, 15, 25, 40]
TABLE = {"ab2_m": AB2_M, "mn2_m": [0.5] * 7, "rhoa_ohmm": [100, 96, 80, 62, 40, 27, 22.5]}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def without_ids(stations):
    """A file's stations and readings get new ids each time that it is read."""
    return json.loads(re.sub(r"[0-9a-f]{32}", "", json.dumps(stations, allow_nan=False)))


def as_dicts(stations):
    return without_ids([station.to_dict() for station in stations])


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = DATA.parents[1] / "docs" / "python.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert failed == 0 < tried


def test_the_import_is_lazy_and_reading_columns_needs_no_pandas():
    assert not loaded_by("import fieldapp; fieldapp.UserError") & HEAVY
    assert not loaded_by(f"import fieldapp; fieldapp.qc({TABLE})") & {
        "pandas",
        "matplotlib",
        "click",
    }


def test_every_public_name_is_there_and_the_package_is_typed():
    assert all(getattr(fieldapp, name) and name in dir(fieldapp) for name in fieldapp.__all__)
    assert not hasattr(fieldapp, "nothing")
    assert Path(fieldapp.__file__).with_name("py.typed").is_file()


@pytest.mark.parametrize("command", ["qc", "interpret"])
def test_the_keywords_are_the_command_s_options(command):
    from fieldapp.api.arguments import InterpretKeywords, QcKeywords
    from fieldapp.cli.main import fieldapp as program

    flags = {flag for option in program.commands[command].params for flag in option.opts}
    options = {flag[2:].replace("-", "_") for flag in flags if flag.startswith("--")} - {"json"}
    options = {"two_d" if name == "2d" else name for name in options}
    assert options == set((QcKeywords if command == "qc" else InterpretKeywords).__annotations__)


@pytest.mark.parametrize("command", ["qc", "interpret"])
@pytest.mark.parametrize("name", ONE_OF_EACH_METHOD)
def test_a_station_has_the_command_s_json(stations, capfd, name, command):
    found = getattr(fieldapp, command)(SAMPLES / name)
    assert capfd.readouterr() == ("", "")
    assert as_dicts(found) == without_ids(stations(command, SAMPLES / name))
    for result in (found[0], found[0].readings[0]):
        assert all(hasattr(result, key) for key in result.to_dict())
    assert len(repr(found[0])) < 100
    assert len(pd.DataFrame(found[0].columns())) == len(found[0].readings)
    copy, axes = pickle.loads(pickle.dumps(found[0])), Figure().add_subplot()
    assert copy.to_dict() == found[0].to_dict()
    assert copy.draw(axes) is axes
    assert any(panel.has_data() for panel in axes.figure.axes)


def test_keywords_take_python_s_values(stations):
    found = fieldapp.interpret(str(VES), layers=np.int64(2), fix={"H1": 4.5}, stitch=1, model=None)
    printed = stations("interpret", VES, "--layers", 2, "--fix", "h1=4.5", "--stitch", 1)
    assert as_dicts(found) == without_ids(printed)
    assert found[0].model.thickness_m[0] == pytest.approx(4.5)


@pytest.mark.parametrize(
    "source",
    [
        TABLE,
        {title: np.array(cells) for title, cells in TABLE.items()},
        {**TABLE, "mn2_m": 0.5},
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).convert_dtypes().set_index("ab2_m"),
    ],
    ids=["lists", "arrays", "a single value", "frame", "indexed frame"],
)
def test_columns_are_a_source(source):
    (station,) = fieldapp.qc(source)
    assert [reading.ab2_m for reading in station.readings] == AB2_M
    assert station.columns()["rhoa_ohmm"] == pytest.approx(TABLE["rhoa_ohmm"])


def test_several_sources_keep_their_order():
    named = [{**TABLE, "station": name} for name in "BA"]
    assert [station.name for station in fieldapp.qc(named)] == ["B", "A"]
    assert [station.name for station in fieldapp.qc(named[1], VES)][:2] == ["A", "V1"]


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA])
def test_a_blank_cell_leaves_its_row_out_with_a_warning(blank):
    with pytest.warns(UserWarning, match="table: row 3") as caught:
        (station,) = fieldapp.qc({**TABLE, "rhoa_ohmm": [100, blank, 80, 62, 40, 27, 22.5]})
    assert len(station.readings) == 6
    assert caught[0].filename == __file__
    assert str(caught[0].message) in station.remarks


def test_a_sound_file_gives_remarks_and_no_warning():
    with warnings.catch_warnings(action="error"):
        assert any("commas" in remark for remark in fieldapp.qc(VES)[0].remarks)


def test_messages_name_options_as_keywords():
    with pytest.warns(UserWarning, match="^`bodies` doesn't apply to: VES"):
        fieldapp.interpret(TABLE, bodies=1, layers=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"layers": 0}, "`layers`"),
        ({"layers": 2.5}, "`layers`"),
        ({"layer": 3}, "'layer' is not one of"),
        ({"fix": {"h1": -1}}, "`fix`: '-1' is not a positive number"),
        ({"fix": {"h1": np.nan}}, "`fix`"),
        ({"fix": "h1=4"}, "`fix`"),
        ({"stitch": "middle"}, "`stitch`: give last"),
        ({"set": {"colour": 1}}, "no setting 'colour'"),
        ({"method": "radar"}, "no method 'radar'"),
        ({"spacing": object()}, "`spacing`"),
        ({"model": {"rho_ohmm": [-1]}}, "rho_ohmm"),
        ({"model": {"rho_ohmm": [1]}, "layers": 2}, "`model` settles"),
        ({"save": True}, "`save` needs one survey"),
    ],
)
def test_a_wrong_keyword_is_a_user_error(options, words):
    with pytest.raises(fieldapp.UserError, match=words):
        fieldapp.interpret(TABLE, **options)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("absent.csv", "no such file"),
        ([], "Give a source"),
        (7, "Give a source"),
        (np.ones((3, 3)), "Give a source"),
        ({}, "lists or arrays"),
        ({**TABLE, "mn2_m": [0.5]}, "differ in length"),
        ({**TABLE, "mn2_m": np.ones((7, 2))}, "'mn2_m' must be one plain list"),
        ({"ab2_m": [], "rhoa_ohmm": []}, "^table: "),
    ],
)
def test_a_wrong_source_is_a_user_error(source, words):
    with pytest.raises(fieldapp.UserError, match=words):
        fieldapp.qc(source)


def test_only_save_changes_a_survey(run):
    run("import", "hill.sqlite", VES)
    shutil.copy("hill.sqlite", "before")
    fieldapp.interpret("hill.sqlite", layers=1)
    assert Path("hill.sqlite").read_bytes() == Path("before").read_bytes()
    fieldapp.interpret("hill.sqlite", layers=1, save=True)
    assert len(fieldapp.interpret("hill.sqlite")[0].model.rho_ohmm) == 1


def test_a_fitted_model_serves_as_a_start_and_in_a_case(run):
    (station,) = fieldapp.interpret(TABLE, layers=2)
    (again,) = fieldapp.interpret(TABLE, model=station.model)
    assert again.model.rho_ohmm == pytest.approx(station.model.rho_ohmm)
    electrodes_m = [[-ab2_m, ab2_m, -0.5, 0.5] for ab2_m in AB2_M]
    case = {"method": "ves", "model": station.model.to_dict(), "electrodes_m": electrodes_m}
    Path("case.json").write_text(json.dumps(case))
    response = fieldapp.forward(
        {**case, "model": station.model, "electrodes_m": np.array(electrodes_m)}
    )
    assert (
        response == fieldapp.forward("case.json") == json.loads(run("forward", "case.json").stdout)
    )
    assert response["rhoa_ohmm"] == pytest.approx(TABLE["rhoa_ohmm"], rel=0.1)


@pytest.mark.parametrize("case", [{}, [1], {"method": "ves"}, {"method": "ves", "model": 1j}])
def test_a_wrong_case_is_a_user_error(case):
    with pytest.raises(fieldapp.UserError):
        fieldapp.forward(case)


def test_with_no_axes_a_plot_gets_a_figure_of_its_own():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    axes = fieldapp.qc(TABLE)[0].plot()
    assert (axes.get_xscale(), axes.figure) == ("log", pyplot.gcf())
    pyplot.close(axes.figure)


def test_columns_by_row_and_numbered_titles_invent_no_reading():
    rows = [[10, 5.0], [20, -40.0], [30, -90.0]]
    by_row = pd.DataFrame(rows, columns=["x_m", "sp_mv"]).to_dict()
    for (station,) in (
        fieldapp.qc(by_row),
        fieldapp.qc(pd.DataFrame(rows), columns=["x_m", "sp_mv"]),
    ):
        assert [[reading.x_m, reading.raw_mv] for reading in station.readings] == rows
