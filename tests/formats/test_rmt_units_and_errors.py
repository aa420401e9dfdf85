"""Units that a file leaves unsaid or gets wrong, and the errors and dates that we write."""

import csv
import re
from pathlib import Path

import pytest

from fieldapp import __version__
from fieldapp.methods.rmt.formats.edi import OHM_PER_FIELD_UNIT
from tests.formats.edi_texts import BLOCKS, by_mt_metadata, edi

IN_OHM = {
    title: [OHM_PER_FIELD_UNIT * value for value in values] if title[0] == "Z" else values
    for title, values in BLOCKS.items()
    if "VAR" not in title
}


def table(titles, *cells):
    return f"frequency_hz,rhoa_ohmm,{titles}\n" + "".join(
        f"{1000 * 2**row},100,{own}\n" for row, own in enumerate(cells)
    )


def values(imported, key):
    return [reading.values.get(key) for reading in imported.stations[0].readings]


@pytest.mark.parametrize(
    ("title", "cell", "guess"),
    [
        ("Phase", 785.398, "mrad"),
        ("PhsXY", 785.398, "mrad"),
        ("Phase", 0.785398, "rad"),
        ("Phase (mrad)", 785.398, None),
        ("phase_rad", 0.785398, None),
        ("Фаза (мрад)", 785.398, None),
        ("Phase", 45, None),
    ],
)
def test_a_phase_s_unit_is_stated_or_told_by_its_size(read, title, cell, guess):
    imported = read(table(title, cell, cell, cell))
    assert values(imported, "phase_deg") == pytest.approx([45] * 3, abs=1e-3)
    assert re.findall(r"look like (\w+)", " ".join(imported.warnings)) == ([guess] if guess else [])


def test_small_phases_stay_degrees_where_the_user_or_a_cable_says_so(read):
    assert values(read(table("Phase", 1, 2), columns="Phase=phase_deg"), "phase_deg") == [1, 2]
    near_cable = table("Phase,source_length_m,offset_m", "1,400,20", "2,400,20")
    assert values(read(near_cable), "phase_deg") == [1, 2]


def test_a_mark_for_a_missing_phase_does_not_change_the_unit(read):
    assert values(read(table("Phase", 45, 999, 999)), "phase_deg")[0] == 45


@pytest.mark.parametrize("title", ["phase (mrad)", "phase"])
def test_a_phase_s_error_is_in_the_phase_s_unit(read, title):
    imported = read(table(f"{title},phase error", "785.4,523.599", "785.4,523.599"))
    assert values(imported, "error_pct") == pytest.approx([50, 50], abs=1e-3)


def test_coherences_in_percent_are_not_taken_as_perfect(read):
    assert values(read(table("coherence", 98, 55)), "coherence") == pytest.approx([0.98, 0.55])


def test_impedances_in_ohms_are_flagged_with_the_option_that_reads_them(stations):
    Path("a.edi").write_text(edi(IN_OHM))
    (flag,) = [flag for flag in stations("qc", "a.edi")[0]["flags"] if "ohms" in flag["message"]]
    assert flag["code"] == "resistivity_range"
    (station,) = stations("qc", "a.edi", *re.findall(r"--[a-z-]+", flag["message"]))
    assert [reading["rhoa_ohmm"] for reading in station["readings"]] == pytest.approx(
        [100, 400] * 3
    )
    assert station["readings"][0]["tipper_abs"] == pytest.approx(abs(-0.4 + 0.04j))
    assert "resistivity_range" not in [flag["code"] for flag in station["flags"]]


def test_resistivities_beside_them_prove_that_impedances_are_in_ohms(read):
    imported = read(edi({**IN_OHM, "RHOXY": [100] * 3}))
    assert values(imported, "rhoa_ohmm") == pytest.approx([100, 400] * 3)
    assert "in ohms" in imported.warnings[0]


@pytest.mark.parametrize(("rhoa_ohmm", "flags"), [(1e-4, 1), (0.3, 0), (1e5, 0), (1e8, 1)])
def test_only_a_size_that_no_ground_has_is_flagged(stations, rhoa_ohmm, flags):
    Path("a.csv").write_text(table("phase", 45, 45, 45).replace(",100,", f",{rhoa_ohmm},"))
    found = stations("qc", "a.csv")[0]["flags"]
    assert [flag["code"] for flag in found] == ["resistivity_range"] * flags
    assert "--impedance" not in str(found)


@pytest.mark.parametrize("variance", [0.25, 1, 1e-6])
def test_variances_of_one_number_are_no_errors(read, variance):
    titles = ("ZXX.VAR", "ZXY.VAR", "ZYX.VAR", "TYVAR.EXP")
    imported = read(edi({**BLOCKS, **dict.fromkeys(titles, [variance] * 3)}))
    for key in ("error_pct", "diagonal_error_ohm", "tipper_error"):
        assert values(imported, key) == [None] * 6
    assert "placeholder" in imported.warnings[0]


def test_measured_variances_stay_beside_a_placeholder(read):
    imported = read(edi({**BLOCKS, "ZYX.VAR": [1] * 3, "TYVAR.EXP": [0.01] * 3}))
    assert values(imported, "error_pct") == pytest.approx([1, None, 2, None, 1, None])
    assert values(imported, "tipper_error")[::2] == pytest.approx([0.1] * 3)


def exported(run, text, kind):
    Path("a.txt").write_text(text)
    run("export", "a.txt", "--out", "out", "--format", kind)
    return min(Path("out").glob(f"*.{kind}"))


@pytest.mark.parametrize("kind", ["csv", "edi"])
@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("error_pct", "50", (100, 30)),
        ("phase_error_deg", "30", (100, 30)),
        ("error_pct", "150", (300, 90)),
        ("rhoa_error_pct,phase_error_deg", "2,3", (2, 3)),
        ("notes", "none", (None, None)),
    ],
)
def test_a_phase_s_error_goes_out_and_comes_back(run, stations, kind, titles, cells, expected):
    path = exported(run, table(f"phase_deg,{titles}", f"45,{cells}"), kind)
    for source in ("a.txt", path):
        (reading,) = stations("qc", source)[0]["readings"]
        assert (reading["uncertainty_pct"], reading["phase_error_deg"]) == pytest.approx(expected)


def test_the_files_state_the_phase_s_error_in_degrees(run):
    text = table("phase_deg,error_pct", "45,50")
    (row,) = csv.DictReader(exported(run, text, "csv").read_text("utf-8-sig").splitlines())
    assert row["phase_error_deg"] == "30"
    run("export", "a.txt", "--out", "edi", "--format", "edi")
    written = next(Path("edi").glob("*.edi")).read_text()
    assert float(re.search(r">PHSXY.ERR.*\n(.*)", written)[1]) == pytest.approx(30)
    assert float(re.search(r">RHOXY.ERR.*\n(.*)", written)[1]) == pytest.approx(100)


def test_a_phase_that_is_known_badly_weighs_little_in_the_fit(stations):
    cells = ["45,1,0.5"] * 3 + ["80,1,60"] + ["45,1,0.5"]
    Path("a.csv").write_text(table("phase_deg,rhoa_error_pct,phase_error_deg", *cells))
    (station,) = stations("interpret", "a.csv", "--layers", "2")
    assert station["readings"][3]["fitted_phase_deg"] == pytest.approx(45, abs=0.05)


@pytest.mark.parametrize("written", ["03/26/19", "2019-03-26T00:00:00+00:00", "03/26/2019 04:58"])
def test_an_edi_names_its_day_and_its_program(run, written):
    path = exported(run, edi(head=f"ACQDATE={written}"), "edi")
    text = path.read_text()
    assert "ACQDATE=03/26/19\n" in text
    assert f'PROGVERS="fieldapp {__version__}"' in text
    assert re.search(r"PROGDATE=\d\d/\d\d/\d\d\n", text)
    assert str(by_mt_metadata(path).Header.acqdate).startswith("2019-03-26")


def test_an_unknown_day_is_written_as_such_and_not_read_back(run, read):
    text = exported(run, edi(), "edi").read_text()
    assert re.search(r"ACQDATE=\d\d/\d\d/\d\d\n", text)
    assert "is not known" in text
    assert read(text).stations[0].days == []


def test_a_reading_s_day_passes_through_the_csv(run, read):
    text = exported(run, edi(head="ACQDATE=03/26/19"), "csv").read_bytes()
    assert [str(day) for day in read(text).stations[0].days] == ["2019-03-26"]
