"""Bounds, the band and the base reach every file of the package that shows a model."""

import csv
import io
import json
import re
import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure

from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm
from fieldapp.reports.export import export
from fieldapp.reports.figures.drawing import draw_plot_on
from tests.bounded import bounded_line, bounded_sounding
from tests.soundings import PLAN


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    formats = ["csv", "xlsx", "geojson", "kml"]
    written = export(bounded_line(), tmp_path_factory.mktemp("office"), "day", formats)
    return {path.name: path.read_bytes() for path in written.files}


def test_the_numbers_stay_numbers_with_their_bounds_beside_them(files):
    rows = list(csv.DictReader(io.StringIO(files["day_3_layers.csv"].decode("utf-8-sig"))))
    assert (round(float(rows[2]["rho_ohmm"]), -1), rows[2]["rho_bound"]) == (600, "over 450")
    assert {row["rho_bound"] for row in rows[3:6]} == {""}
    bounds = [rows[7][f"{name}_bound"] for name in ("rho", "conductance", "transverse")]
    assert bounds == ["under 32", "over 0.64", "under 630"]


def test_a_station_on_the_map_has_its_layers_and_its_base(files):
    first, second, _third = json.loads(files["day_stations.geojson"])["features"]
    assert first["properties"]["layers"].endswith("25.0 ohm m, 20.0 m; over 450 ohm m")
    ends = [f"base_{end}_m" for end in ("low", "depth", "high")]
    assert [first["properties"][end] for end in ends] == [15, 24, 44]
    assert [second["properties"][end] for end in ends] == [60, None, None]
    assert b"over 450 ohm m" in files["day_stations.kml"]


def test_the_journal_has_the_bound_in_its_cells_and_on_its_chart(files):
    with zipfile.ZipFile(io.BytesIO(files["day_journal.xlsx"])) as book:
        assert "↑ over 450" in book.read("xl/charts/chart1.xml").decode()
        cells = "".join(book.read(name).decode() for name in book.namelist() if "chart" not in name)
    assert ">over 450<" in cells
    assert "Base at most, m" in cells


def test_a_figure_has_the_band_behind_the_layers_and_the_bound_in_words():
    axes = Figure().add_subplot()
    draw_plot_on(axes, bounded_sounding().plot())
    lines = {line.get_label(): line for line in axes.lines}
    (band,) = axes.patches
    assert band.get_zorder() < lines["layers"].get_zorder()
    assert list(lines["base 24 m (15 to 44)"].get_xdata()) == [15, 24, 44]
    assert [text.get_text() for text in axes.texts] == ["↑ over 450"]


def test_the_report_gives_a_computed_base_and_its_bound(run, tmp_path):
    """Nothing is set by the test here. The curve ends at 45 degrees, so it only bounds the base."""
    earth, spacings = Earth((120.0, 25.0, 1e5), (4.0, 20.0)), PLAN[:14]
    rhoa_ohmm = apparent_resistivity_ohmm(earth, [spacing.electrodes for spacing in spacings])
    rhoa_ohmm *= np.exp(0.03 * np.random.default_rng(1).normal(size=len(spacings)))
    rows = (f"{at.ab2_m},{at.mn2_m},{rhoa}" for at, rhoa in zip(spacings, rhoa_ohmm, strict=True))
    (tmp_path / "a.csv").write_text("\n".join(["ab2_m,mn2_m,rhoa_ohmm", *rows]))
    run("export", "a.csv", "--out", "office", "--format", "html", "--target", "resistive")
    report = (tmp_path / "office" / "a_report.html").read_text(encoding="utf-8")
    assert re.search(r'<td class="number">over \d+</td>', report)
    assert re.search(r"Base at \d+ m \(\d+ to \d+\) · ", report)
