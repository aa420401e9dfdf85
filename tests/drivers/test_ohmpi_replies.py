"""The OhmPi's log lines, and the broker's URL."""

import pytest

from drivers.errors import DriverError, Fault
from drivers.links.broker_url import BrokerUrl, mask_password
from drivers.ohmpi_replies import measurement_in, report_in

PREFIX = "2024-05-02 09:15:07 UTC | 812 | "


def read(literal):
    return measurement_in(f"{PREFIX}INFO: {literal}".encode(), 2)


@pytest.mark.parametrize(
    "literal",
    [
        "{'A': '0', 'Vmn [mV]': -210.5, 'I [mA]': 4.21, 'R_std [%]': 0.4, 'nbStack': 3}",
        "{'vmn_[mV]': -210.5, 'iab_[mA]': 4.21, 'r_std_[%]': -0.4, 'nb_stack': 3}",
        "{'vmn_[mV]': np.float64(-210.5), 'iab_[mA]': array([4.21], dtype=float32),"
        " 'r_std_[%]': np.float32(0.4), 'nb_stack': np.int64(3), 'sp_[mV]': np.float64(nan),"
        " 'full_waveform': array([[0., nan],\n ...,\n [1., -inf]], shape=(900, 2))}",
    ],
)
def test_both_generations_and_numpy_spellings(literal):
    reading = read(literal)
    assert (reading.voltage_v, reading.current_a) == pytest.approx((-0.2105, 0.00421))
    assert (reading.deviation_pct, reading.stacks, reading.clipped) == (0.4, 3, False)


@pytest.mark.parametrize("odd", ["nan", "-inf", "None", "'n/a'", "array([1, 2])", "masked", "1e99"])
def test_no_optional_value_loses_the_reading(odd):
    reading = read(
        f"{{'Vmn [mV]': 1, 'I [mA]': 4, 'R_std [%]': {odd}, 'nbStack': {odd}, 'Tx [V]': {odd}}}"
    )
    assert (reading.voltage_v, reading.stacks) == (0.001, 2)
    assert (reading.deviation_pct, reading.transmitter_v) == (None, None)


@pytest.mark.parametrize(("current_ma", "clipped"), [(45, False), (47.9, True), (48.3, True)])
def test_a_saturated_current_is_clipped(current_ma, clipped):
    assert read({"Vmn [mV]": 1, "I [mA]": current_ma}).clipped == clipped


@pytest.mark.parametrize(
    "voltage",
    ["nan", "np.float64(inf)", "None", "True", "'1'", "[1, 2]", "1 + 1", "abs(1)", "1e999", "2 1"],
)
def test_a_voltage_that_is_not_one_plain_number_is_a_failure(voltage):
    with pytest.raises(DriverError, match="garbled"):
        read(f"{{'Vmn [mV]': {voltage}, 'I [mA]': 4}}")


@pytest.mark.parametrize(
    "literal", ["", "Starting", "[1]", "{'I [mA]': 4}", "{'Vmn [mV]': 1", "\0", "[" * 500]
)
def test_what_is_no_reading_is_a_failure(literal):
    with pytest.raises(DriverError, match="garbled"):
        read(literal)


def test_nothing_is_evaluated(tmp_path):
    trace = tmp_path / "trace"
    read(f"{{'Vmn [mV]': 1, 'I [mA]': 4, 'note': open({str(trace)!r}, 'w')}}")
    assert not trace.exists()


@pytest.mark.parametrize(
    ("status", "at_rest"),
    [("true", True), ('"idle"', True), ("false", False), ('"running"', False)],
)
def test_a_report_says_whether_the_unit_is_at_rest(status, at_rest):
    line = f'{PREFIX}DEBUG: Execution report: {{"cmd_id": "k7", "status": {status}}}'.encode()
    assert (report_in(line, "k7"), report_in(line, "k8")) == (at_rest, None)


@pytest.mark.parametrize(
    ("url", "parts", "shown"),
    [
        ("mqtt://Unit", ("unit", 1883, "0001", "", ""), "mqtt://Unit"),
        ("mqtt://me@unit:1", ("unit", 1, "0001", "me", ""), "mqtt://me@unit:1"),
        ("mqtt://me:a@/:%20@[::1]:9/7", ("::1", 9, "7", "me", "a@/: "), "mqtt://me:***@[::1]:9/7"),
    ],
)
def test_a_url_is_read_and_shown(url, parts, shown):
    assert (BrokerUrl.parse(url), mask_password(url)) == (BrokerUrl(*parts), shown)


@pytest.mark.parametrize(
    "url",
    ["COM3", "me:secret@unit", "mqtt:/me:secret@unit", "mqtt://me:secret@unit:0", "mqtt://unit/#"],
)
def test_a_wrong_url_is_refused_and_still_masked(url):
    with pytest.raises(DriverError) as caught:
        BrokerUrl.parse(url)
    assert caught.value.fault == Fault.BAD_BROKER_URL
    assert "secret" not in f"{caught.value} {mask_password(url)}"
