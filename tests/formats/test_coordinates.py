import pytest

GRAVITY = "point,date,time,latitude,longitude,gravity_mgal\n" + "".join(
    f"{name},2024-05-14,09:{15 * n:02d},-105.0,35.000{n % 3},3100.1\n"
    for n, name in enumerate(["Base", "Mill", "Ford", "Base"])
)
READINGS = {
    "ves": ("station,ab2_m,mn2_m,rhoa_ohmm", "S{n},10,1,100"),
    "rmt": ("station,frequency_hz,rhoa_ohmm,phase_deg", "S{n},1000,100,45"),
    "loop": ("station,radius_m,turns,frequency_hz,delta_r_ohm", "S{n},10,1,1000,0.001"),
    "cable": ("profile,offset_m,hy,hz", "S{n},100,1,2"),
    "soil": ("point,depth_cm,kappa (10^-5 SI)", "S{n},10,35"),
    "sp": ("sp_mv", "{n}"),
    "mag": ("field_nt", "5011{n}"),
    "grav": ("gravity_mgal", "3100.{n}"),
}


def table(method, third, titles="latitude,longitude", usual="50.000{n},20.0"):
    header, row = READINGS[method]
    places = [third if n == 2 else usual for n in range(5)]
    rows = (f"{place},{row}\n".format(n=n) for n, place in enumerate(places))
    return f"{titles},{header}\n" + "".join(rows)


def of_places(imported):
    return [
        warning for warning in imported.warnings if "coordinate" in warning or "latitude" in warning
    ]


def test_swapped_columns_are_named_and_read_the_right_way(read):
    imported = read(GRAVITY)
    place = imported.stations[0].place
    assert (place.latitude, place.longitude) == (35, -105)
    (warning,) = imported.warnings
    assert "latitude -105 is impossible" in warning
    assert "swapped" in warning


@pytest.mark.parametrize("method", READINGS)
@pytest.mark.parametrize(
    ("third", "cause"),
    [
        ("0,0", "no fix"),
        ("95,200", "impossible"),
        ("-9999,-9999", "impossible"),
        ("50.0002,", "missing"),
        ("-50.0002,20", "far from"),
        ("20,50.0002", "far from"),
        ("50.0002,0", "far from"),
    ],
)
def test_every_method_names_the_row_with_a_bad_place(read, method, third, cause):
    imported = read(table(method, third), method=method)
    (warning,) = of_places(imported)
    assert "row 4:" in warning
    assert cause in warning
    readings = [reading for station in imported.stations for reading in station.readings]
    places = [station.place for station in imported.stations] + [
        reading.origin.place for reading in readings
    ]
    assert {round(place.latitude) for place in places if place and place.latitude} == {50}
    # A self-potential has no meaning without its place.
    assert len(readings) == (4 if method == "sp" else 5) or method == "grav"


def test_a_profile_names_its_rows_with_no_coordinates(read):
    (warning,) = of_places(read(table("mag", ",")))
    assert "row 4: the coordinates are missing" in warning


def test_zeros_among_map_coordinates_do_not_stretch_the_profile(read):
    imported = read(table("mag", "0,0", "easting,northing", "50000{n},5500000"))
    assert "row 4:" in of_places(imported)[0]
    assert [reading.position.get("x_m") for reading in imported.stations[0].readings][1:4] == [
        500001,
        None,
        500003,
    ]


@pytest.mark.parametrize(
    "text",
    [
        table("mag", "0,0", "x,y", "{n}1,5"),
        table("grav", "52.1,23.5"),
        table("mag", "-16.5,-179.9999", usual="-16.5,179.999{n}"),
        table("mag", "0,36.0", usual="0.000{n},36.0"),
        "latitude,longitude,ab2_m,mn2_m,rhoa_ohmm\n50,20,3,1,100\n,,6,1,100\n",
    ],
)
def test_sound_places_get_no_warning(read, text):
    assert of_places(read(text)) == []
