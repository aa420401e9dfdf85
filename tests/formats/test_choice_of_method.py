"""Which method a table is read as, and what is said when that can't be told."""

import pytest

from fieldapp.core.errors import UserError
from fieldapp.processing.reading import ReadOptions, read_file
from tests.soundings import DATA


@pytest.mark.parametrize("path", sorted((DATA / "samples").iterdir()), ids=lambda path: path.name)
def test_each_sample_is_known_by_itself(path):
    stations = read_file(path, ReadOptions()).stations
    assert {station.method for station in stations} == {path.name.partition(".")[0]}


def test_a_long_table_is_known_by_its_head(read):
    rows = "".join(f"{10 * number},{50000 + number % 7}\n" for number in range(300))
    (station,) = read(f"x_m,field_nt\n{rows}").stations
    assert (station.method, len(station.readings)) == ("mag", 300)


def test_a_table_of_no_method_is_told_them_all(read):
    with pytest.raises(UserError, match="--method, one of: ves, rmt, cable, loop, sp, mag, grav"):
        read("price,count\n1,2\n3,4\n")


def test_a_table_of_another_method_is_told_its_own(read):
    with pytest.raises(UserError, match="give --method mag"):
        read("x_m,field_nt\n0,50000\n10,50004\n", method="ves")


@pytest.mark.parametrize("first", ["base,50000", "l.5,50000"])
def test_a_first_row_that_passes_for_a_header_is_named(read, first):
    imported = read(f"{first}\n10,50003\n20,50004\n", method="mag", columns="x_m,field_nt")
    assert "row 1: it is taken for the header" in imported.warnings[0]


def test_with_no_header_a_row_of_1_2_3_is_a_reading(read):
    imported = read("1,2,3\n2,3,90\n6,4,70\n", method="sp", columns="easting_m,northing_m,sp_mv")
    assert len(imported.stations[0].readings) == 3
