"""Names that differ only in case, Unicode form, width or a closing full stop."""

import pytest

SPACINGS = (2, 3, 5, 8, 12, 20)


def soundings(*rows):
    return "station,ab2_m,rhoa_ohmm\n" + "".join(f"{name},{ab2},40\n" for name, ab2 in rows)


def sizes(imported):
    return {station.name: len(station.readings) for station in imported.stations}


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("Hill", "HILL"),
        ("Hill", "Hill."),
        ("Hill 1", "hill  1"),
        ("Río", "Ri\N{COMBINING ACUTE ACCENT}o"),
        ("Ручей", "РУЧЕИ\N{COMBINING BREVE}"),
        ("S1", "\N{FULLWIDTH LATIN CAPITAL LETTER S}\N{FULLWIDTH DIGIT ONE}"),
        ("Straße", "STRASSE"),
    ],
)
def test_two_spellings_make_one_station_under_the_commoner(read, usual, odd):
    imported = read(soundings((odd, 2), *((usual, ab2) for ab2 in SPACINGS[1:])))
    assert sizes(imported) == {usual: 6}
    assert "row 2" in imported.warnings[0]
    assert "is joined with" in imported.warnings[0]


@pytest.mark.parametrize(
    "names",
    [
        ("Hill", "Hill", "Hill", "HILL", "HILL", "HILL"),
        ("Hill", "HILL", "Hill", "HILL", "Hill", "HILL"),
        ("Hill", "", "", "", "hill.", ""),
        ("Hill", "Hill", "HILL", "hill", "Hill.", "Hill"),
    ],
)
def test_parts_of_one_sounding_are_joined(read, names):
    assert sizes(read(soundings(*zip(names, SPACINGS, strict=True)))) == {"Hill": 6}


@pytest.mark.parametrize("second", [SPACINGS, SPACINGS[:4], (2.5, 4, 6, 10, 15, 25)])
def test_two_full_soundings_stay_apart(read, second):
    rows = [("Hill", ab2) for ab2 in SPACINGS] + [("HILL", ab2) for ab2 in second]
    imported = read(soundings(*rows))
    assert sizes(imported) == {"Hill": 6, "HILL": len(second)}
    assert "full set of readings, and are kept apart" in imported.warnings[0]


def test_other_differences_join_nothing(read):
    imported = read(soundings(("1.1", 2), ("11", 3), ("Rio", 5), ("Río", 8)))
    assert len(imported.stations) == 4
    assert not imported.warnings


def test_stations_on_different_lines_are_not_compared(read):
    imported = read("line,station,ab2_m,rhoa\n1,a,2,40\n1,a,3,41\n2,A,5,42\n2,A,8,43\n")
    assert sizes(imported) == {"a": 2, "A": 2}
    assert not imported.warnings


def gravity_points(read, last_latitude):
    imported = read(
        "point,date,time,latitude,longitude,gravity_mgal\n"
        "BASE,2024-05-14,09:00,35.0000,-105.0000,3100.125\n"
        "Mill,2024-05-14,09:15,35.0003,-105.0000,3099.982\n"
        f"Base,2024-05-14,09:45,{last_latitude},-105.0000,3100.141\n"
    )
    return [reading.position["point"] for reading in imported.stations[0].readings]


def test_a_gravity_base_is_one_point_within_a_receivers_scatter(read):
    assert gravity_points(read, 35.00005) == ["BASE", "Mill", "BASE"]


def test_points_at_different_places_stay_apart(read):
    assert gravity_points(read, 35.002) == ["BASE", "Mill", "Base"]


@pytest.mark.parametrize("reading", ["sp_mv", "field_nt"])
@pytest.mark.parametrize(("start_m", "counts"), [(40, [8]), (0, [4, 4])])
def test_a_profile_goes_on_or_starts_again(read, reading, start_m, counts):
    rows = [("North", 10 * step) for step in range(4)]
    rows += [("NORTH", start_m + 10 * step) for step in range(4)]
    level = 50000 if reading == "field_nt" else 20
    text = f"profile,x_m,{reading}\n" + "".join(f"{name},{x},{level + x}\n" for name, x in rows)
    assert list(sizes(read(text)).values()) == counts


@pytest.mark.parametrize(
    "text",
    [
        "station,frequency_hz,rhoa_ohmm,phase_deg\nA1,1e4,90,45\nA1,2e4,91,45\na1,4e4,92,45\n",
        "point,depth_cm,kappa (10^-5 SI)\nA1,5,40\nA1,15,35\na1.,25,30\n",
    ],
)
def test_other_methods_join_names_too(read, text):
    assert sizes(read(text)) == {"A1": 3}
