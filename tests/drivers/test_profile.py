import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from drivers.errors import DriverError, Fault
from drivers.gts1 import Gts1
from drivers.profile import FOLDER, load_profile, shipped_profiles
from drivers.rmt5 import Rmt5

MANUAL = Path(__file__).parents[2] / "docs" / "profiles.md"


def edited(tmp_path, name, old, new):
    text = (FOLDER / f"{name}.toml").read_text()
    assert old in text
    path = tmp_path / "mine.toml"
    path.write_text(text.replace(old, new, 1), encoding="utf-8-sig")
    return str(path)


@pytest.mark.parametrize("name", shipped_profiles())
def test_a_shipped_profile_opens_by_saying_that_it_is_not_the_makers(name):
    assert (FOLDER / f"{name}.toml").read_text().startswith("# PROVISIONAL: this is not the maker")
    assert load_profile(name).terminator == b"\n"


def test_the_receivers_have_the_published_order_of_channels():
    assert load_profile("rmt5").samples.channels == ("hx", "ey", "ex", "hy", "hz")
    assert load_profile("rmt4").samples.frame_bytes == 8


def test_the_manuals_example_reads_a_printed_line_in_si(tmp_path):
    path = tmp_path / "meter.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    assert load_profile(path).explain(b"  7;  1,25 KHZ; 310 uV\r") == (
        "reading",
        {"picket": 7, "frequency_hz": 1250.0, "voltage_v": 310e-6},
    )


def test_a_time_is_brought_to_utc():
    _, values = load_profile("rmt5").explain(b"POS 55 37 180 2 2024-06-01T12:00:00+03:00")
    assert values["utc"] == datetime(2024, 6, 1, 9, tzinfo=UTC)


@pytest.mark.parametrize(
    "frame",
    [
        b"",
        b"PEAK",
        b"PEAK nan",
        b"PEAK 9.9E37",
        b"PEAK 1\xb2",
        b"PEAK 12 13",
        b"POS 55 37 180 2 yesterday",
        b"FILE R1 D9 100",
        b"PEAK " + b"0" * 600,
    ],
)
def test_a_damaged_line_is_never_a_number(frame):
    assert load_profile("rmt5").explain(frame) is None


@pytest.mark.parametrize(
    ("name", "old", "new", "key"),
    [
        ("rmt5", "baud =", "bauds =", "link.bauds"),
        ("rmt5", "115200", "0", "link.baud"),
        ("rmt5", "timeout_s = 5", "timeout_s = nan", "link.timeout_s"),
        ("rmt5", "timeout_s = 5", 'encoding = "hex"', "link.encoding"),
        ("rmt5", '"<i2"', '"int16"', "samples.sample_type"),
        ("rmt5", '"hx", "ey"', '"EY", "ey"', "samples.channels"),
        ("rmt5", '"hx", "ey"', '"ez", "ey"', "samples.channels"),
        ("rmt5", "{duration_s}", "{duration_s", "requests.record"),
        ("rmt5", "{duration_s}", "{duration_s} {colour}", "requests.record"),
        ("rmt5", '"STOP"', '"СТОП"', "requests.stop"),
        ("rmt5", "PEAK {peak}", "PEAK {peak} {peak}", "replies.peak"),
        ("rmt5", "PEAK {peak}", "PEAK {level}", "replies.peak"),
        ("rmt5", 'unit = "%"', 'unit = "furlong"', "values.peak.unit"),
        ("rmt5", 'unit = "%"', "scale = 0", "values.peak"),
        ("rmt5", 'unit = "%"', 'kind = "text"', "values.peak"),
        ("rmt5", 'D1 = "D1"', 'D5 = "D5"', "values.band"),
        ("rmt5", '"bad_setting"', '"oops"', "errors.2"),
        ("rmt5", "[link]", "[link", "not TOML"),
        ("gts1", 'stop = "OUT OFF"', "", "requests.stop"),
        ("gts1", 'off = "OFF"', 'off = "on"', "values.output"),
        ("gts1", '"CURR {current_a}", ', "", "requests.tune"),
    ],
)
def test_a_mistake_is_refused_by_its_key(tmp_path, name, old, new, key):
    driver = {"rmt5": Rmt5, "gts1": Gts1}[name]
    with pytest.raises(DriverError, match=f"profile mine: {key}:") as refused:
        driver("socket://127.0.0.1:1", edited(tmp_path, name, old, new))
    assert refused.value.fault == Fault.BAD_SETTING


def test_an_unknown_name_is_answered_with_the_known_ones():
    with pytest.raises(DriverError, match="gts1, kan-emm, rmt4, rmt5"):
        load_profile("rmt6")


def test_a_setting_is_refused_rather_than_rounded(tmp_path):
    profile = load_profile(edited(tmp_path, "gts1", 'unit = "mA"', "decimals = 1"))
    with pytest.raises(DriverError, match="without rounding"):
        profile.request("tune", {"frequency_hz": 1, "current_a": 0.25, "duty": 1})


ROW = "ROW {} PR 1 PK -20 HY F 312.5 AMP 12.5 DEV {}"


@pytest.mark.parametrize(
    ("profile", "line", "kept", "left_out"),
    [
        ("kan-emm", "AMP 12.5 DEV nan", "amplitude_v", "deviation"),
        ("kan-emm", "AMP 12.5 DEV 9.9E37", "amplitude_v", "deviation"),
        ("kan-emm", ROW.format("2024-06-01T09:00:00Z", "***"), "utc", "deviation"),
        ("kan-emm", ROW.format("0000-00-00T00:00:00Z", "0.3"), "deviation", "utc"),
        ("gts1", "STAT OFF F=1000 I=0 U=0 R=inf", "output", "load_ohm"),
        ("rmt5", "POS 55 37 nan 2 2024-06-01T12:00:00Z", "accuracy_m", "elevation_m"),
    ],
)
def test_an_optional_value_may_be_missing_from_a_reply(profile, line, kept, left_out):
    _reply, values = load_profile(profile).explain(line.encode())
    assert (kept in values, left_out in values) == (True, False)
