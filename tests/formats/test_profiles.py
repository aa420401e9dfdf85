import pytest

from fieldapp.processing.reading import read_plan


def places(station):
    return [reading.position.get("x_m") for reading in station.readings]


@pytest.mark.parametrize(
    "text",
    [
        "x_m,ab2_m,rhoa_ohmm\n0,9,100\n50,9,110\n100,9,120\n",
        "station,x_m,ab2_m,rhoa_ohmm\nP,0,9,100\nP,50,9,110\nP,100,9,120\n",
        "profile,distance,AB/2,rho\n1,0,9,100\n1,50,9,110\n1,100,9,120\n",
        "line,picket,x_m,AB/2,rho\n1,1,0,9,100\n1,2,50,9,110\n1,3,100,9,120\n",
        "Профиль;Пикет, м;AB/2;ρк\n1;0;9;100\n1;50;9;110\n1;100;9;120\n",
        "ПК;AB/2;ρк\n0+00;9;100\n0+50;9;110\n1+00;9;120\n",
        "AB/2 = 9\nx_m,rho\n0,100\n50,110\n100,120\n",
        "AB/2:,9\n\nx_m,rho\n0,100\n50,110\n100,120\n",
        "x_m,AB/2,rho\n0,9,100\n50,9,110\nx_m,AB/2,rho\n100,9,120\n",
    ],
)
def test_a_profile_is_one_station(read, text):
    (station,) = read(text).stations
    assert (places(station), station.place.x_m) == ([0, 50, 100], None)
    assert {reading.position["ab2_m"] for reading in station.readings} == {9}


def test_two_spacings_with_the_place_and_mn_written_once(read):
    text = "x,AB/2,MN/2,rho\n0,5,1,100\n,50,5,200\n10,5,,110\n,50,,210\n"
    (station,) = read(text).stations
    assert places(station) == [0, 0, 10, 10]
    assert [reading.position["mn2_m"] for reading in station.readings] == [1, 5, 1, 5]


def test_numbered_pickets_take_their_step(read):
    text = "picket,AB/2,rho\n1,9,100\n2,9,110\n"
    assert "give --spacing" in read(text).warnings[0]
    assert places(read(text, spacing=20).stations[0]) == [20, 40]


@pytest.mark.parametrize(
    "text",
    [
        "station,x_m,AB/2,rho\nA,0,9,100\nB,50,9,110\n",
        "profile,x_m,AB/2,rho\n"
        + "".join(f"1,{x},{a},90\n" for x in (0, 50) for a in (3, 6, 9, 15)),
    ],
)
def test_soundings_stay_soundings(read, text):
    stations = read(text).stations
    assert [station.place.x_m for station in stations] == [0, 50]
    assert {x_m for station in stations for x_m in places(station)} == {None}


@pytest.mark.parametrize("title", ["borehole_m", "Borehole", "скважина"])
def test_a_borehole(read, title):
    assert read(f"AB/2,rho,{title}\n3,100,12.5\n6,110,\n").stations[0].place.borehole_m == 12.5


def test_a_plan_takes_places_and_ignores_what_is_expected(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("x_m,ab2_m,mn2_m,current_ma,voltage_mv,k\n0,9,1,>100,1O,-5\n5,9,1,,2,\n")
    assert [(position["x_m"], position["ab2_m"]) for position in read_plan(plan, "ves", {})] == [
        (0, 9),
        (5, 9),
    ]
