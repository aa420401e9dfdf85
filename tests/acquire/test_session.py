import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from fieldapp.acquire.station_request import next_free_name
from fieldapp.core.errors import UserError
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.ves.method import Ves
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.dc.layered import Earth
from simulators.catalogue import Scenario, start
from tests.drivers.script import eventually
from tests.soundings import H_EARTH, PLAN, codes, typed

LOOPBACK = "socket://127.0.0.1:0"
FAST = Scenario(H_EARTH, chargeability=(0.02,) * 3, speed=1000)


def at(session):
    step = session.view.step
    return step and (step.position["ab2_m"], step.position.get("mn2_m"))


def take(session, count=1, factor=1.0, earth=H_EARTH):
    for _ in range(count):
        session.type_in(typed(earth, Spacing.model_validate(session.view.step.position), factor))


def entries(order, sql):
    with closing(sqlite3.connect(order.survey)) as connection:
        return connection.execute(sql).fetchall()


@pytest.fixture
def session(day, order):
    session = day.begin(order)
    take(session, 4)
    return session


def test_the_position_stays_after_a_redo_and_moves_after_its_repeat(session):
    take(session, factor=10)
    assert at(session) == (9, 0.5)
    take(session)
    assert (at(session), session.view.assessment.verdict) == ((15, 0.5), "ok")


@pytest.mark.parametrize("way_on", ["skip", "overrule"])
def test_the_operator_can_always_go_on_from_a_redo(session, way_on):
    take(session, factor=10)
    session.skip() if way_on == "skip" else session.overrule(session.view.last_kept_reading)
    assert at(session) == (15, 0.5)


def test_striking_the_last_goes_back_but_striking_an_earlier_one_does_not(session):
    readings = session.view.station.readings
    session.strike(readings[1])
    assert at(session) == (9, 0.5)
    session.strike(readings[3])
    assert at(session) == (6, 0.5)
    session.restore(readings[3])
    assert at(session) == (9, 0.5)


def test_a_repeat_is_a_detour_of_one_reading_that_skip_calls_off(session):
    session.repeat(session.view.station.readings[1])
    assert at(session) == (3, 0.5)
    take(session)
    assert at(session) == (9, 0.5)
    session.repeat(session.view.station.readings[0])
    session.skip()
    assert at(session) == (9, 0.5)


def test_an_inserted_spacing_comes_at_once_or_in_its_place(session):
    session.insert("12")
    session.insert("2 0.5")
    route = []
    for _ in range(4):
        route.append(at(session)[0])
        take(session)
    assert route == [2, 9, 12, 15]


def test_a_corrected_spacing_is_reduced_afresh_and_the_old_row_stays(session, order):
    session.type_in(typed(H_EARTH, PLAN[5]))
    assert session.view.assessment.verdict == "redo"
    session.correct_position(session.view.last_kept_reading, "15")
    assert session.view.assessment.verdict == "ok"
    original = "select json_extract(body, '$.position.ab2_m') from entries where kind = 'reading'"
    assert entries(order, original)[-1] == (9,)


def test_a_station_resumes_where_it_stopped(day, order, session):
    session.skip()
    session.insert("12")
    take(session, factor=10)
    day.close()
    again = day.begin(replace(order, line=None))
    assert (at(again), len(again.view.station.readings)) == ((12, 0.5), 5)


def test_a_plan_is_followed_as_written_and_then_resumed(day, order, tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("ab2_m,mn2_m\n10,1\n5,1\n5,1\n")
    order = replace(order, plan=plan)
    route = []
    for _ in range(3):
        session = day.begin(order)
        route.append(at(session))
        take(session)
    assert (route, at(session)) == ([(10, 1), (5, 1), (5, 1)], None)
    with pytest.raises(UserError, match="plan is done"):
        session.type_in("10 100")


@pytest.mark.parametrize(
    ("earth", "after"), [(H_EARTH, None), (Earth((100, 10), (700,)), (2000, 250))]
)
def test_the_default_plan_goes_on_only_if_needed(day, order, earth, after):
    session = day.begin(order)
    take(session, len(PLAN), earth=earth)
    assert at(session) == after


def test_a_name_is_corrected_but_never_to_one_that_is_taken(day, order, session):
    other = day.begin(replace(order, station="VES 2")).view.station
    with pytest.raises(UserError, match="already has"):
        day.begin(replace(order, station_id=other.id))
    day.begin(replace(order, station="VES 3", station_id=other.id))
    assert [header.name for header in day.survey.headers()] == ["VES 1", "VES 3"]


def test_the_array_is_settled_once_there_are_readings(day, order, session):
    with pytest.raises(UserError, match="can't change"):
        day.begin(replace(order, setup={"array": "wenner"}))


@pytest.mark.parametrize(
    ("name", "after"), [("VES 9", "VES 11"), ("P09a", "P10a"), ("north", "north 2")]
)
def test_the_next_name_counts_on(name, after):
    assert next_free_name(name, lambda other: other == "VES 10") == after


def test_a_fault_in_the_checks_loses_nothing_and_stops_nothing(session, monkeypatch, error_log):
    monkeypatch.setattr(Ves, "assess", lambda *_arguments: 1 / 0)
    take(session, 2)
    assert [codes(judged) for judged in session.view.assessment.judged] == [["unjudged"]] * 6
    assert at(session) == (15, 5)


def test_a_reading_that_cannot_be_saved_is_not_shown_as_saved(day, session):
    database = day.survey.db
    database.execute(
        f"pragma max_page_count = {database.execute('pragma page_count').fetchone()[0]}"
    )
    with pytest.raises(UserError, match=r"NOT SAVED.*disk is full.*Write down"):
        session.type_in("41.3" + " " * 9000 + "200")
    assert len(session.view.station.readings) == 4


@pytest.mark.parametrize("meter", ["sas1000", "lippmann"])
def test_a_measured_reading_keeps_its_bytes_its_settings_and_its_place(day, order, meter):
    with start(meter, LOOPBACK, FAST) as running, start("nmea", LOOPBACK) as gnss:
        config = EquipmentConfig(
            instrument=meter, port=running.url, gnss=gnss.url, serial_number="A7"
        )
        session = day.begin(replace(order, config=config, setup={"current_ma": "5"}))
        assert running.readings_started == 0
        eventually(lambda: (fix := day.equipment.fix()) and fix.utc)
        session.measure()
        day.close()
    origin = session.view.last_kept_reading.origin
    assert (origin.simulated, origin.serial_number, origin.settings["current_ma"]) == (
        True,
        "A7",
        5,
    )
    assert origin.gnss_utc.endswith("Z")
    assert session.view.station.place.latitude is not None
    assert session.view.assessment.reading_result(0).method_values()["rhoa_ohmm"] == pytest.approx(
        119.2, rel=0.01
    )
    ((raw,),) = entries(order, "select raw from readings")
    assert (b"CH1" if meter == "sas1000" else b"M") in raw


@pytest.mark.parametrize(("mode", "key"), [("ip", "chargeability_mvv"), ("sp", "sp_v")])
def test_the_sas_also_reads_ip_and_sp(day, order, mode, key):
    with start("sas1000", LOOPBACK, FAST) as running:
        config = EquipmentConfig(instrument="sas1000", port=running.url)
        session = day.begin(replace(order, config=config, setup={"mode": mode}))
        session.measure()
    keys = session.view.assessment.reading_result(0).method_values()
    assert keys[key]
    assert keys["rhoa_ohmm"] == pytest.approx(119.2, rel=0.03)


@pytest.mark.parametrize("meter", ["sas1000", "lippmann"])
@pytest.mark.parametrize("fault", ["open-circuit", "clipping", "garbled", "silence", "unplug"])
def test_no_fault_passes_for_a_good_reading_and_the_next_attempt_works(day, order, meter, fault):
    with start(meter, LOOPBACK, FAST) as running:
        session = day.begin(
            replace(order, config=EquipmentConfig(instrument=meter, port=running.url))
        )
        running.inject(fault)
        try:
            session.measure()
        except UserError:
            assert entries(order, "select kind from entries where raw is not null") == [
                ("failure",)
            ]
        else:
            assert session.view.assessment.verdict == "redo"
        assert at(session) == (1.5, 0.5)

        def measured():
            try:
                session.measure()
            except UserError:  # The cable may still be out.
                return False
            return True

        eventually(measured)
        assert session.view.assessment.curve.rhoa_ohmm == pytest.approx([119.2], rel=0.01)
        assert not running.transmitting


def test_a_second_copy_on_the_port_is_told_who_holds_it(day, order, tmp_path):
    from fieldapp.acquire.workday import Workday

    with start("sas1000", LOOPBACK, FAST) as running:
        order = replace(order, config=EquipmentConfig(instrument="sas1000", port=running.url))
        day.begin(order)
        with pytest.raises(UserError, match=r"in use by another copy.*PID"):
            Workday("other", lambda _port: None).begin(replace(order, survey=tmp_path / "b.sqlite"))
    assert not (tmp_path / "b.sqlite").exists()
