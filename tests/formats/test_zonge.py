import cmath
import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.processing.preview import Preview, preview
from fieldapp.processing.reading import ReadOptions, read_file
from tests.formats.edi_texts import arrays
from tests.soundings import DATA

OLD = (DATA / "samples" / "rmt.amtavg.avg").read_text()
NEW = (DATA / "samples" / "rmt.mtedit.avg").read_text()
LEGEND = "Skp,Freq,Z.mag,Z.phz,ARes.%err\n"


def curve(station):
    return [
        (reading.values.get("rhoa_ohmm"), round(reading.values.get("phase_deg", 999), 1))
        for reading in station.readings
    ]


@pytest.mark.parametrize(
    "text",
    [
        OLD,
        NEW,
        OLD.replace("ExHy", "EyHx"),
        OLD.replace("785.4", "-5497.8"),
        OLD.replace("skp ", "").replace("\n2 ", "\n"),
        NEW.replace("Zxy", "Zyxr").replace("785.4", "-2356.2"),
        NEW.replace("mrad", "deg").replace("785.4", "45.0"),
        NEW.replace("$Unit.Phase=mrad\n", ""),
        NEW.replace("\n", ",,,\r\n"),
        NEW.replace(",", ";").replace("785.4", "785,4"),
    ],
)
def test_the_phases_are_in_the_file_s_own_unit(read, text):
    imported = read(text)
    assert curve(*imported.stations) == [(100, 45)] * 4
    assert imported.warnings == ()


def test_the_errors_of_resistivity_and_phase_are_both_kept(read):
    values = read(OLD.replace("5.0\n", "50.0\n")).stations[0].readings[0].values
    assert (values["error_pct"], values["phase_error_deg"]) == pytest.approx((0.5, 2.86479))


def test_stations_have_their_own_names_and_places(read):
    def block(name, place):
        return f"$Rx.GdpStn={name}\n{place}$Rx.Cmp=ExHy\n{LEGEND}2,500,500,785.4,2\n"

    text = '$Line.Name="L7"\n$GDP.Date=06/30/2017\n$GPS.Lat=44.5\n$GPS.Lon=-111\n' + block(25, "")
    imported = read(text + block(75, "$Rx.Center=1000:2000:300 ft\n"))
    first, second = imported.stations
    assert [(station.line, station.name) for station in imported.stations] == [
        ("L7", "25"),
        ("L7", "75"),
    ]
    assert first.place.as_json() == {"latitude": 44.5, "longitude": -111}
    assert second.place.as_json() == pytest.approx(
        {"x_m": 304.8, "y_m": 609.6, "elevation_m": 91.44}
    )
    assert curve(second) == [(pytest.approx(100), 45)]
    assert [str(day) for day in second.days] == ["2017-06-30"]


def test_what_the_processor_rejected_is_not_used(read):
    (station,) = read(OLD.replace("2 100.0 4096", "1 100.0 4096")).stations
    assert [reading.struck for reading in station.readings] == [False, True, False, False]
    weighted = "Z.mwgt,Z.pwgt,Freq,Z.phz,ARes.mag\n1,0,8,9,100\n0,1,16,785.4,5\n1,1,32,*,100\n"
    assert curve(*read(weighted).stations) == [(100, 999), (None, 45), (100, 999)]


@pytest.mark.parametrize(
    "spoilt",
    ["2,2048,1011.9", "2,2048,1011.9,78x.4,100,2,10,1", "2,0,1,1,1,1,1,1", "2,9,1,1,1e99,1,1,1"],
)
def test_a_bad_row_costs_only_itself(read, spoilt):
    imported = read(NEW.replace("2,2048,1011.9,785.4,100.0,2.0,10.0,0.98", spoilt))
    assert curve(*imported.stations) == [(100, 45)] * 3
    assert ["row 7" in warning for warning in imported.warnings] == [True]
    assert "Rows used: 3. Rows left out: 1 (7)." in imported.read_notes


@pytest.mark.parametrize("turn_mrad", [0, 3141.593])
def test_a_tensor_keeps_its_diagonal_and_tipper_in_either_polarity(read, turn_mrad):
    elements = {"Zxx": 30 - 10j, "Zxy": 300 + 400j, "Zyx": -500 - 300j, "Zyy": -20 + 5j}
    text = "".join(
        f"$Rx.Cmp={name}\n2,500,{abs(z)},{1000 * cmath.phase(z) + turn_mrad},2\n"
        for name, z in elements.items()
    )
    imported = read(LEGEND + text + "$Rx.Cmp=Tzy\n2,500,0.2,0,2\n$Rx.Cmp=Rxxr\n2,500,1,0,2\n")
    _frequencies, z, _errors, tipper, _tipper_errors = arrays(*imported.stations)
    np.testing.assert_allclose(z.ravel(), list(elements.values()), rtol=1e-5)
    assert list(tipper.ravel()) == [0, 0.2]
    assert len(imported.warnings) == bool(turn_mrad)


@pytest.mark.parametrize(
    "text",
    [
        NEW.replace("NSAMT", "CR"),
        "skp Tx Station Freq Cmp Amps Win Time Magnitude\n2 1 100 16 Hz 4.0 1 0.05 1.2e+4\n",
    ],
)
def test_a_file_of_ip_or_tem_is_not_taken_for_a_sounding(read, text):
    with pytest.raises(UserError, match=r"Zonge .* TEM or IP"):
        read(text)


@pytest.mark.parametrize("name", ["tf_avg", "tf_avg_newer", "tf_avg_tipper"])
def test_mtedit_s_own_files_are_read_whole(name):
    """MTEdit writes the phase's error as the arcsine of half the resistivity's."""
    folder = Path(find_spec("mt_metadata").origin).parent / "data" / "transfer_functions"
    imported = read_file(folder / f"{name}.avg", ReadOptions())
    (station,) = imported.stations
    assert any(line.endswith("Rows left out: 0.") for line in imported.read_notes)
    values = [reading.values for reading in station.readings if not reading.struck]
    assert 20 < np.median([value["phase_deg"] for value in values]) < 70
    implied = [math.degrees(math.asin(value["error_pct"] / 100)) for value in values]
    stated = [value.get("phase_error_deg", own) for value, own in zip(values, implied, strict=True)]
    assert np.median(np.abs(np.subtract(stated, implied))) < 0.02


def test_a_crew_s_own_table_with_a_skip_flag_keeps_its_degrees(read):
    assert curve(*read("skp,freq,rho,phase\n2,1000,100,45\n").stations) == [(100, 45)]


def test_a_stray_byte_in_the_legend_loses_no_column(read):
    assert curve(*read(OLD.replace("Phase", "Phase\x00")).stations) == [(100, 45)] * 4


def test_a_file_that_names_no_station_has_an_empty_preview(tmp_path):
    (tmp_path / "a.avg").write_text(LEGEND + "2,500,500,785.4,2\n")
    assert preview(tmp_path / "a.avg", ReadOptions()) == Preview()
