"""Long-cable tables as people save them."""

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.cable.reduction import ProfileReduction
from tests.rough_cable import RoughSurvey, hill
from tests.soundings import DATA

REFERENCE = DATA / "reference/survey_cable.csv"
PAIRS = [(-100, {"hy": 210.5, "hz": 1400}), (100, {"hy": 205.25, "hz": 1390})]


def pairs(station):
    return [(reading.position["x_m"], reading.values) for reading in station.readings]


def test_the_reference_survey_is_a_station_for_each_profile(read):
    found = read(REFERENCE.read_bytes())
    first = found.stations[0]
    assert [(station.method, station.line) for station in found.stations] == [
        ("cable", str(number)) for number in range(1, 12)
    ]
    assert [station.setup["along_m"] for station in found.stations] == list(range(-250, 251, 50))
    assert (first.setup["cable"], first.setup["frequency_hz"]) == ("A1B1", 312.5)
    assert pairs(first)[0] == (-500, {"hy": 194.7444, "hz": 203.0682})
    assert (sum(len(station.readings) for station in found.stations), list(found.warnings)) == (
        506,
        [],
    )


@pytest.mark.parametrize(
    "content",
    [
        "offset_m,hy,hz\n-100,210.5,1400\n100,205.25,1390\n",
        "Удаление, м;Hy, мВ;Hz, мВ\r\n-100;210,5;1400\r\n100;205,25;1390\r\n".encode("cp1251"),
        "Пикет;Ну;Hz\n-100;210,5;1400\n100;205,25;1390\n",
        "Участок Южный\n\nПК\tHz\tHy\n-100\t1400\t210,5\n\n100\t1390\t205,25\n",
        "offset (km),|Hy| (V),|Hz| (mV)\n-0.1,0.2105,1400\n0.1,0.20525,1390\n",
    ],
)
def test_other_spellings_give_the_same_readings(read, content):
    (station,) = read(content).stations
    assert pairs(station) == [(x_m, pytest.approx(values)) for x_m, values in PAIRS]


def test_what_is_written_once_holds_for_the_rows_below(read):
    found = read(
        "Кабель;Профиль;Частота, кГц;Пикет кабеля;Пикет;Hy;Hz\n"
        "A1B1;1;1,25;0;100;5;6\n;;;;120;5;6\n;2;;;100;5;6\nA2B2;1;;1000;900;5;6\n"
    )
    assert [
        (station.setup["cable"], station.line, station.setup["cable_at_m"], len(station.readings))
        for station in found.stations
    ] == [("A1B1", "1", 0, 2), ("A1B1", "2", 0, 1), ("A2B2", "1", 1000, 1)]
    assert {station.setup["frequency_hz"] for station in found.stations} == {1250}


def test_a_heading_starts_a_profile(read):
    found = read("Профиль 1\noffset;Hy;Hz\n100;5;6\n120;5;6\nПрофиль 2\n100;7;8\n120;7;8\n")
    assert [(station.line, station.readings[0].values["hy"]) for station in found.stations] == [
        ("1", 5),
        ("2", 7),
    ]


def test_a_profile_written_with_a_point_is_the_same_profile(read):
    found = read("profile,offset_m,hy,hz\n1,100,5,6\n1.0,120,5,6\n1.10,100,5,6\n")
    assert [(station.line, len(station.readings)) for station in found.stations] == [
        ("1", 2),
        ("1.10", 1),
    ]


def test_what_is_assumed_is_said(read):
    found = read("cable,profile,offset_m,hy,hz\nA,1,100,5,6\nB,1,100,5,6\n")
    assert [station.readings[0].position["x_m"] for station in found.stations] == [100, 1100]
    for words in ("1000 m apart", "frequency_hz is not given", "source_length_m", "along_m"):
        assert words in " ".join(found.warnings)


def test_a_zero_or_missing_component_is_kept_and_flagged(stations, tmp_path):
    rows = ["200,500,1100", "220,0,950", "240,430,", "260,,700", "280,380,0", "300,360,500"]
    (tmp_path / "day.csv").write_text("\n".join(["offset_m,hy,hz", *rows]))
    readings = stations("qc", "day.csv")[0]["readings"]
    assert [reading["offset_m"] for reading in readings] == list(range(200, 301, 20))
    assert [reading["rho_eff_ohmm"] is None for reading in readings] == [False, *[True] * 4, False]
    assert all(reading["flags"] for reading in readings[1:5])


def test_a_line_on_the_ground_needs_no_hz(read):
    (station,) = read("offset_m,hy,ex,mn_m,coil_mv_per_nt\n300,12,3.5,20,20\n").stations
    assert (station.setup["sensor"], station.setup["mn_m"]) == ("mn", 20)
    assert station.readings[0].values == {"hy": 12, "ex": 3.5}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("offset_m,Hy (nT),Hz (mV)\n100,5,6\n", "one unit"),
        ("offset_m,hy,hz,frequency_hz\n100,5,6,312.5\n120,5,6,-1\n", "(?i)row 3"),
        ("offset_m,hy,hz,component\n100,5,6,hq\n", "not a component"),
    ],
)
def test_a_wrong_table_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(UserError, match=cause):
        read(content)


def test_our_export_reads_back(run, stations, tmp_path):
    def essentials(source):
        keys = ("x_m", "offset_m", "hy", "hz", "rho_eff_ohmm", "verdict")
        return [
            (station["name"], [[reading[key] for key in keys] for reading in station["readings"]])
            for station in stations("qc", source)
        ]

    head, *rows = REFERENCE.read_text().splitlines()[:93]
    moved = [row.replace("A1B1", "A2B2") for row in rows[:46]]
    (tmp_path / "day.csv").write_text("\n".join([head, *rows, *moved]))
    run("export", "day.csv", "--out", "office", "--format", "csv")
    (exported,) = (tmp_path / "office").glob("*readings.csv")
    assert essentials(exported) == essentials("day.csv")


def test_a_plans_offsets_count_from_the_cable(run, stations, tmp_path):
    (tmp_path / "plan.csv").write_text("offset_m\n300\n-200\n")
    command = ["acquire", "a.sqlite", "--method", "cable", "--instrument", "manual"]
    options = ["--station", "1", "--plan", "plan.csv", "--set", "cable_at_m=1000"]
    run(*command, *options, typed="100 139\n100 200\n")
    assert [reading["x_m"] for reading in stations("qc", "a.sqlite")[0]["readings"]] == [1300, 800]


def test_elevations_and_a_second_frequency_reach_the_fit_and_survive_an_export(run, read, tmp_path):
    survey = RoughSurvey(elevation_m=hill(250, 10, 70))
    table = survey.write(tmp_path / "hill.csv", second_hz=1250, profiles=[6])
    run("export", table, "--format", "csv", "--out", tmp_path / "out")
    for path in (table, next((tmp_path / "out").glob("*readings.csv"))):
        (station,) = read(path.read_bytes()).stations
        usual = ProfileReduction(station).reduced
        (other,) = usual.other_frequencies
        assert (usual.frequency_hz, other.frequency_hz) == (312.5, 1250)
        assert other.hy == pytest.approx(survey.amplitudes(6, 1250)[0], rel=1e-4)
        assert usual.elevation_m == pytest.approx(survey.picket_elevations_m)


@pytest.mark.parametrize(
    "content",
    [
        "offset_m,component,amplitude\n-100,hy,210.5\n-100,hz,1400\n100,hy,205.25\n100,hz,1390\n",
        "Пикет;Компонента;Отсчёт, мВ\n-100;Ну;210,5\n100;;205,25\n-100;Hz;1400\n100;;1390\n",
        "ПК;Составляющая;U, В\n-100;гор.;0,2105\n;верт.;1,4\n100;гор.;0,20525\n;верт.;1,39\n",
        "x,channel,value,unit\n-100,Z,1.4,V\n-100,Y,210.5,mV\n100,Z,1390,mV\n100,Y,205.25,mV\n",
        "offset,comp,signal\n-100,By,210.5\n-100,vertical,1400\n100,|Hy|,205.25\n100,H_z,1390\n",
    ],
)
def test_a_column_for_the_component_gives_the_same_pairs(read, content):
    (station,) = read(content).stations
    profile = ProfileReduction(station).reduced
    assert (station.method, list(profile.x_m)) == ("cable", [-100, 100])
    assert [*profile.hy, *profile.hz] == pytest.approx([210.5, 205.25, 1400, 1390])


def test_a_line_in_the_long_form_keeps_the_coils_unit(read):
    (station,) = read("offset,comp,value,unit,MN\n100,Hy,5,nT,20\n100,Ex,3,mV,20\n").stations
    assert (station.setup["sensor"], station.setup["coil_mv_per_nt"]) == ("mn", 1)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("100,,5,mV\n120,hy,5,mV\n", "(?i)row 2.*names no component"),
        ("100,first,5,mV\n", "(?i)row 2.*not a component"),
        ("100,hy,5,mV\n100,hx,5,mV\n", "(?i)row 3.*not a component"),
        ("100,hy,5,mV\n100,hz,5,nT\n", "can't be compared"),
    ],
)
def test_a_long_form_that_is_in_doubt_is_refused(read, rows, cause):
    with pytest.raises(UserError, match=cause):
        read("offset_m,component,amplitude,unit\n" + rows)


def test_the_long_forms_vague_titles_mean_nothing_beside_hy(read):
    content = "offset_m,hy,hz,channel,field\n-100,210.5,1400,1,north\n100,205.25,1390,1,north\n"
    assert pairs(read(content).stations[0]) == PAIRS
