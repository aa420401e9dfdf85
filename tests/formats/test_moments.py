"""Dates and times as people and loggers write them."""

from datetime import datetime

import pytest

from fieldapp.core.errors import UserError
from fieldapp.formats.table.grid import grid_of
from fieldapp.formats.table.records import read_table
from fieldapp.formats.table.times import QUANTITIES, row_times
from fieldapp.formats.table.units import COUNT
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary

VOCABULARY = Vocabulary((*QUANTITIES, Quantity("x", "x", COUNT, ColumnRole.POSITION)), "x", (), "x")


def read(*rows, header="date;time"):
    text = "\n".join([f"x;{header}", *(f"{n};{row}" for n, row in enumerate(rows))])
    return row_times(read_table(grid_of(text), VOCABULARY).parts[0])


@pytest.mark.parametrize(
    "row",
    [
        *("26/03/2019;90804", "2019-03-26;09:08:04", "26.03.19;090804.0", "3/26/2019;9:08:04 AM"),
        *("43550;0.380601852", ";43550.380601852", "43550.380601852;", "20190326;9.08.04"),
        *(";2019-03-26T09:08:04", "26.03.2019 9:08:04;", ";2019-03-26T12:08:04+03:00"),
        *("2019-03-26 00:00:00;09:08:04", "26-Mar-19;9h08m04s", "26 марта 2019;9:08:04"),
        *("25/03/2019;33:08:04", "25/03/2019;330804", ";1553591284", "March 26, 2019;9:08:04"),
        *("2019-03-25;1 day, 9:08:04", "26/03/2019;90,804", "26/03/2019;90 804"),
    ],
)
def test_one_moment_in_many_spellings(row):
    found = read(row)
    assert (found.at, found.has_dates) == ([datetime.fromisoformat("2019-03-26 09:08:04")], True)
    assert not found.warnings


@pytest.mark.parametrize(
    "times", [("23:59", "00:01"), ("235900", "100"), ("23.59", "24.01"), ("0958", "1000")]
)
def test_times_alone_run_on_through_midnight(times):
    found = read(*times, header="time")
    assert not found.has_dates
    assert (found.at[1] - found.at[0]).total_seconds() == 120


@pytest.mark.parametrize(
    ("dates", "month"),
    [(("03/04/2019", "13/04/2019"), 4), (("03/04/2019", "03/05/2019"), 3)],
)
def test_the_column_settles_day_and_month(dates, month):
    found = read(*(f"{day};10:00" for day in dates))
    assert (found.at[0].month, found.warnings) == (month, [])


def test_an_open_order_is_said():
    found = read("03/04/2019;10:00")
    assert found.at[0].month == 4
    assert "day first, as 2019-04-03" in found.warnings[0]


def test_a_date_holds_for_the_rows_under_it():
    found = read("26.03.2019;23:00", ";", ";01:00")
    assert found.at[1:] == [None, datetime.fromisoformat("2019-03-27 01:00")]


@pytest.mark.parametrize("row", ["26.03.2019;10:75", "31.02.2019;10:00", "26.03.2019;1o:00"])
def test_what_is_no_moment_is_refused_by_its_row(row):
    with pytest.raises(UserError, match="row 3"):
        read("26.03.2019;09:00", row)
