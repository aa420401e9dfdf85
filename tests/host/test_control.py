from datetime import UTC, datetime

import pytest

from fieldapp.core.errors import UserError
from fieldapp.host import control


@pytest.mark.parametrize("text", ["14:05", "2027-02-30 10:00", "2027-06-30", "0001-01-01 00:00"])
def test_what_is_no_date_and_time_sets_nothing(sudo, text):
    with pytest.raises(UserError):
        control.set_clock(control.typed_time(text))
    assert sudo.orders == []


@pytest.mark.parametrize("year", [2007, 2207])
def test_a_wrapped_gnss_week_or_a_slip_in_the_year_sets_nothing(sudo, year):
    with pytest.raises(UserError, match="can't be today"):
        control.set_clock(datetime(year, 5, 1, tzinfo=UTC))
    assert sudo.orders == []


@pytest.mark.posix
def test_a_computer_without_sudo_says_so(sudo):
    sudo.path.unlink()
    assert not control.may_power_off()
    with pytest.raises(UserError, match="sudo: No such file"):
        control.set_clock(datetime(2027, 5, 1, tzinfo=UTC))
