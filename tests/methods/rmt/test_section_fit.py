"""The 2D inversion of a line, on data from other programs and from finer meshes."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import fieldapp
from fieldapp.physics.section.mesh import Block
from fieldapp.reports.client_report import content
from tests.rough_lines import (
    LEVEL_LINE,
    PIPE,
    SIMPEG_BLOCK,
    best_conductor,
    line_columns,
    mean_ohmm,
)

X_M, HZ = np.arange(0.0, 41, 10), np.geomspace(3e4, 3e5, 4)
BLOCK = Block((15, 35), (3, 10), 10)


def inverted(source, **options):
    return fieldapp.interpret(source, two_d=True, layers=1, **options)[0]


def changed(columns, **functions):
    """The table with some columns computed anew from each row."""
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return columns | {key: [new(row) for row in rows] for key, new in functions.items()}


def level_line(places, **more):
    """One frequency over uniform ground."""
    names = [f"S{number}" for number in range(len(places))]
    table = {"station": names, "frequency_hz": 2e4, "rhoa_ohmm": 100, "phase_deg": 45}
    return table | ({} if None in places else {"x_m": places}) | more


@pytest.fixture(scope="module")
def over_a_block():
    return line_columns(X_M, HZ, blocks=[BLOCK])


def test_the_pipe_is_placed_and_no_basement_is_invented(run):
    result = run("interpret", PIPE, "--2d", "--layers", 1, "--json")
    first, *others = json.loads(result.stdout)["stations"]
    section = first["section"]
    x_m, depth_m, rho_ohmm = (np.array(section[key]) for key in ("x_m", "depth_m", "rho_ohmm"))
    assert section["pipes"] == [pytest.approx({"x_m": 0, "depth_m": 1.5}, abs=0.3)]
    assert np.hypot(x_m, depth_m - 1.5)[rho_ohmm.argmin()] < 0.6
    assert np.sort(rho_ohmm)[1:] == pytest.approx(100, rel=0.15)
    assert first["misfit_pct"] <= first["misfit_all_pct"] < 3 < first["model_misfit_pct"]
    assert section["tipper_misfit"] < 0.01
    assert not any("section" in station for station in others)
    assert "xy is taken as E along the strike" in " ".join(section["notes"])
    assert "2D inversion: step 2" in result.stderr


def test_a_block_that_simpeg_computed_is_recovered():
    header, *rows = SIMPEG_BLOCK.read_text().splitlines()
    cells = [row.split(",") for row in rows]
    Path("near.csv").write_text(
        "\n".join([header, *(",".join(row) for row in cells if 90 <= float(row[1]) <= 190)])
    )
    station = inverted("near.csv")
    section = station.section
    x_m, depth_m = best_conductor(section)
    assert (120 < x_m < 160, 5 < depth_m < 20, section.pipes) == (True, True, [])
    assert mean_ohmm(section, (120, 160), (5, 20)) == pytest.approx(10, rel=0.4)
    assert mean_ohmm(section, (80, 110), (0, 30)) == pytest.approx(100, rel=0.15)
    assert mean_ohmm(section, (120, 160), (0, 3)) == pytest.approx(100, rel=0.25)
    assert station.misfit_all_pct < 2
    (extent,) = re.findall(
        r"from (.+) to (.+) m along the line, and (.+) to (.+) m", str(section.notes[-2])
    )
    assert list(map(float, extent)) == pytest.approx([120, 160, 5, 20], abs=4)
    seen = dict(zip(section.depth_m, section.visibility, strict=True))
    assert (seen[min(seen)] > 0.5, seen[max(seen)] < 0.2) == (True, True)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_hill_of_uniform_rock_with_permittivity_stays_uniform():
    def hill(x_m):
        return 50 + 6 * np.exp(-(((x_m - 20) / 14) ** 2))

    columns = line_columns(np.arange(-10, 51, 7.5), [2e5, 1e6], ((1500,), ()), (), hill, 20, 0.003)
    section = inverted(columns).section
    assert section.rho_ohmm == pytest.approx([1500] * len(section.rho_ohmm), rel=0.25)
    assert section.permittivity == pytest.approx(20, rel=0.15)
    assert max(section.elevation_m) == pytest.approx(56, abs=0.6)


def test_the_other_strike_a_reversed_tipper_and_a_static_shift(over_a_block):
    other = {"xy": "yx", "yx": "xy"}
    turned = changed(
        over_a_block,
        component=lambda row: other[row["component"]],
        tipper_phase_deg=lambda row: row["tipper_abs"] and row["tipper_phase_deg"] - 180,
        rhoa_ohmm=lambda row: (
            row["rhoa_ohmm"] * (1 + ((row["x_m"], row["component"]) == (0, "xy")))
        ),
    )
    station = inverted(turned, set={"strike": "y"})
    section = station.section
    assert (section.is_tipper_reversed, section.misfit_in_errors < 1.2) == (True, True)
    assert section.stations[0].shift_yx == pytest.approx(2, rel=0.1)
    assert station.misfit_pct < 3 < 15 < station.misfit_all_pct
    assert mean_ohmm(section, BLOCK.x_m, BLOCK.depth_m) < 20
    assert mean_ohmm(section, (-5, 8), (0, 10)) == pytest.approx(100, rel=0.25)


def test_a_section_with_the_wrong_strike_says_so(over_a_block, monkeypatch):
    monkeypatch.setattr("fieldapp.methods.rmt.section_fit_search._MOST_STEPS", 5)
    notes = inverted(over_a_block, set={"strike": "y", "shift": "off"}).section.notes
    assert notes[0].startswith("Don't rely on this section")
    assert notes[1] == "The data fit far better with strike=x."


def test_readings_near_a_cable_are_left_out_and_counted():
    frequency_hz = [100, 200, 5e4, 1e5]
    case = {"method": "rmt", "model": {"rho_ohmm": [100], "thickness_m": []}}
    geometry = {"source_length_m": 200, "along_m": 0, "offset_m": 400}
    found = fieldapp.forward(
        {**case, "source_length_m": 200, "receiver_m": [0, 400], "frequency_hz": frequency_hz}
    )
    tables = {key: list(found[key]) * 3 for key in ("rhoa_ohmm", "phase_deg")}
    x_m = np.repeat([0, 20, 40], 4)
    station = inverted(
        {"station": x_m, "x_m": x_m, "frequency_hz": frequency_hz * 3, **geometry, **tables}
    )
    assert station.section.readings_not_far == 6
    assert "aren't in the far zone: 6." in " ".join(station.section.notes)
    assert station.misfit_pct < 2 < 10 < station.misfit_all_pct
    assert mean_ohmm(station.section, (0, 40), (0, 99)) == pytest.approx(100, rel=0.05)


def test_noise_that_a_file_doesn_t_state_makes_no_bodies():
    section = inverted(line_columns(X_M, np.geomspace(3e4, 3e5, 9), noise=0.04)).section
    assert 70 < min(section.rho_ohmm) < max(section.rho_ohmm) < 140


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (level_line([0, 10]), "three stations or more"),
        (level_line([None] * 3), "needs each station's place"),
        (level_line([0, 0, 10, 10]), "three different places"),
        (level_line([0, 50, 0, 50], y_m=[0, 0, 50, 50]), "no straight line"),
        (level_line([*range(0, 400, 20)] * 2, y_m=[0] * 20 + [50] * 20), "no straight line"),
        (level_line([0, 10, 20], elevation_m=[120, 121, 0]), "between 'S1' and 'S2' is steeper"),
        ({"ab2_m": [2, 5, 10], "rhoa_ohmm": [10, 12, 14]}, "VES has no 2D inversion"),
    ],
)
def test_what_is_no_line_is_refused(table, words):
    with pytest.raises(fieldapp.UserError, match=words):
        inverted(table)


def test_each_line_has_its_own_section_and_a_short_one_is_only_a_warning():
    table = level_line([20, 0, 10, 0, 10], line=list("aaabb"))
    with pytest.warns(UserWarning, match="Line b: A 2D inversion needs"):
        stations = fieldapp.interpret(table, **{"2d": True})
    assert [station.section is not None for station in stations] == [True, *[False] * 4]
    assert stations[0].to_dict()["section"]["rho_ohmm"] == stations[0].section.rho_ohmm


def test_a_line_that_would_exhaust_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("fieldapp.methods.rmt.section_fit._MOST_STATIONS", 3)
    with pytest.raises(fieldapp.UserError, match="at most 3 stations"):
        inverted(level_line([0, 10, 20, 30]))


def test_a_tipper_across_the_strike_is_a_sign_of_the_other_strike():
    table = level_line([0, 10, 20], component="yx", tipper_abs=0.3, tipper_phase_deg=0)
    assert inverted(table).section.notes[0].startswith("The strike seems to be the other way")


def test_places_may_come_from_the_order():
    section = inverted(level_line([None] * 3), positions="order", step=5).section
    assert [station.x_m for station in section.stations] == [0, 5, 10]


def test_the_section_is_printed_and_goes_into_the_report(run, monkeypatch):
    Path("line.csv").write_text(LEVEL_LINE)
    assert "??????" in run("interpret", "line.csv", "--2d").stdout
    (drawn,) = json.loads(run("section", "line.csv", "--kind", "2d", "--json").stdout)["sections"]
    assert (drawn["kind"], drawn["misfit_pct"] < 2) == ("2d", True)
    monkeypatch.setattr(content, "lazy_station_figures", lambda _assessment: [])  # They are slow.
    run("export", "line.csv", "--2d", "--out", "out", "--format", "html")
    assert "what they don&#39;t see is faded" in Path("out/line_report.html").read_text("utf-8")
