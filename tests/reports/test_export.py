import subprocess
import sys

import pytest
from matplotlib.text import Text

from fieldapp.core.errors import UserError
from fieldapp.formats.names import file_safe
from fieldapp.reports.export import export
from fieldapp.reports.figures.station import station_figure

SPACINGS = [(3, 1), (6, 1), (15, 1), (25, 1)]


def test_a_package_with_its_notes(sounding, tmp_path):
    stations = [sounding("../x", SPACINGS, fit=True), sounding("empty", [], fit=True)]
    stations.append(sounding("struck", SPACINGS[:1], struck=[0], fit=True))
    out, heard = tmp_path / "new/folder", []
    exported = export(
        stations, out, "day", ["csv", "dat", "dtg", "png"], lambda *step: heard.append(step)
    )
    assert [path.name for path in exported.files] == [
        *("day_1_readings.csv", "day_2_curves.csv", "day_3_layers.csv", "day.dat", "day.dtg"),
        *("day___x.png", "day_notes.txt"),
    ]
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == set(exported.files)
    assert exported.files[5].read_bytes().startswith(b"\x89PNG")
    assert heard == [(done, 7) for done in range(8)]
    assert "png: '../x' is written as day___x.png." in exported.notes
    assert "dat: 'struck' has no usable reading, and is left out." in exported.notes
    assert exported.files[-1].read_text("utf-8-sig").splitlines() == list(exported.notes)


def test_nothing_is_overwritten(sounding, tmp_path):
    (tmp_path / "DAY.dat").write_text("mine")
    (tmp_path / "day-2.dtg").write_text("mine too")
    exported = export([sounding("A", SPACINGS)], tmp_path, "day", ["dat", "dtg"])
    assert [path.name for path in exported.files] == ["day-3.dat", "day-3.dtg", "day-3_notes.txt"]
    assert "named day-3" in exported.notes[0]
    assert (tmp_path / "DAY.dat").read_text() == "mine"


@pytest.mark.parametrize("cancel_at", [0, 2, 3])
def test_cancelling_leaves_nothing(sounding, tmp_path, cancel_at):
    def progress(done, total):
        if done == cancel_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export([sounding("A", SPACINGS)], tmp_path / "new/folder", "day", ["csv"], progress)
    assert list(tmp_path.iterdir()) == []


def test_a_name_taken_meanwhile_undoes_the_export(sounding, tmp_path):
    rival = tmp_path / "day_3_layers.csv"
    with pytest.raises(UserError, match="Nothing was exported"):
        export(
            [sounding("A", SPACINGS)], tmp_path, "day", ["csv"], lambda *_: rival.write_text("x")
        )
    assert (list(tmp_path.iterdir()), rival.read_text()) == ([rival], "x")


@pytest.mark.parametrize(
    ("out", "formats", "message"),
    [("file", [], "is a file"), ("file/in", ["csv"], "Nothing was"), ("new", ["doc"], "no format")],
)
def test_refusals(sounding, tmp_path, out, formats, message):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match=message):
        export([sounding("A", SPACINGS)], tmp_path / out, "day", formats)


@pytest.mark.parametrize(
    ("names", "safe"),
    [
        (["ВЭЗ 1", "a.b"], ["ВЭЗ 1", "a.b"]),
        (["..\\x", "C:*?", "end. ", ""], ["__x", "C___", "end_", "_"]),
        (["CON", "nul.txt", "console"], ["_CON", "_nul.txt", "console"]),
        (["ves", "VES", "a/b", "a_b"], ["ves", "VES~2", "a_b~2", "a_b"]),
        (["n" * 60 + " 12"], ["n" * 45 + " 12"]),
    ],
)
def test_file_names_suit_linux_and_windows(names, safe):
    assert file_safe(names) == safe


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("simulated", [False, True])
def test_the_figure_shows_the_name_as_typed_and_the_model(sounding, simulated):
    assessment = sounding(r"ВЭЗ $\bad{$", SPACINGS, simulated=simulated, fit=True)
    figure = station_figure(assessment, assessment.plot())
    figure.draw_without_rendering()
    texts = {text.get_text() for text in figure.findobj(Text)}
    assert {r"ВЭЗ $\bad{$", assessment.summary(), *assessment.model_table().rows[0]} <= texts
    assert ("SIMULATED" in texts) == simulated


def test_matplotlib_waits_until_a_figure_is_wanted():
    code = "import sys, fieldapp.reports.export; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
