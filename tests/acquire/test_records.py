"""RMT through the real drivers, the log and the simulators."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from drivers.meter import Output
from fieldapp.acquire import recording
from fieldapp.core.errors import UserError
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.assessment import measurements_of
from fieldapp.physics.dc.layered import Earth
from fieldapp.storage.survey import Survey
from simulators.catalogue import Scenario, start
from tests.soundings import DATA, codes
from tests.tui.driving import operating

LOOPBACK = "socket://127.0.0.1:0"
EARTH = Earth((150.0, 20.0), (10.0,))
FAST = Scenario(EARTH, speed=500)


@pytest.fixture
def receiver():
    with start("rmt5", LOOPBACK, FAST) as running:
        yield running


@pytest.fixture
def radio(order, receiver):
    return replace(
        order,
        method="rmt",
        config=EquipmentConfig(instrument="rmt5", port=receiver.url),
        station="RMT 1",
    )


def test_radio_stations_give_the_earth_and_the_record_is_kept_whole(day, radio):
    session = day.begin(radio)
    while session.view.step:
        session.measure()
    found, station = session.view.assessment.station_result().method_values(), session.view.station
    assert [record["verdict"] for record in found["records"]] == ["ok", "ok"]
    assert found["model"]["rho_ohmm"] == pytest.approx(EARTH.rho_ohmm, rel=0.1)
    assert day.survey.series_bytes(station.records[0].id) == found["records"][0]["frames"] * 10
    assert (station.simulated, station.place.latitude is not None) == (True, True)


def test_our_transmitter_is_on_only_during_each_record(day, radio):
    with start("gts1", LOOPBACK, FAST) as transmitter:
        config = radio.config.model_copy(update={"transmitter": transmitter.url})
        session, states = day.begin(replace(radio, config=config, setup={"cable": "400 0 400"})), []
        day.transmitter.on_change = lambda: states.append(day.transmitter.output)
        while session.view.step:
            session.measure()
            assert not transmitter.transmitting
    assert (states.count(Output.ON), states[-1]) == (3, Output.OFF)
    assert session.view.assessment.station_result().method_values()["model"][
        "thickness_m"
    ] == pytest.approx([10], rel=0.1)


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("cut-short", "cut_short"),
        ("clipping", "clipping"),
        ("dead-channel", "dead_channel"),
        ("reversed-channel", "reversed_channel"),
    ],
)
def test_a_faulty_record_says_so_is_kept_and_is_redone(day, radio, receiver, fault, code):
    session = day.begin(radio)
    receiver.inject(fault)
    session.measure()
    (record,) = measurements_of(session.view.assessment)
    assert code in codes(record)
    assert (record.verdict, session.view.step.position["band"]) == ("redo", "D2")
    assert day.survey.series_bytes(record.reading.id) > 0
    session.measure()
    assert (
        measurements_of(session.view.assessment)[0].superseded,
        session.view.step.position["band"],
    ) == (
        True,
        "D4",
    )
    assert session.view.assessment.verdict != "redo"


def test_a_record_that_a_crash_left_is_worked_out_on_resuming(day, radio, monkeypatch, error_log):
    with monkeypatch.context() as patch:
        patch.setattr("fieldapp.acquire.session.process_record", lambda *_arguments: 1 / 0)
        session = day.begin(radio)
        with pytest.raises(UserError, match=r"fault in fieldapp.*The readings are safe"):
            session.measure()
        day.begin(radio)
        assert "fault in fieldapp" in day.remarks[-1]
    assert "ZeroDivisionError" in error_log()
    assert (codes(measurements_of(session.view.assessment)[0]), session.view.station.readings) == (
        ["cut_short"],
        (),
    )
    assert day.begin(radio).view.station.readings


def test_a_download_goes_on_where_it_broke_off_and_adds_nothing_twice(
    run, stations, receiver, monkeypatch, tmp_path
):
    command = ["download", "a.sqlite", "--instrument", "rmt5", "--port", receiver.url, "--json"]
    write = recording.SurveySeriesWriter.write

    def write_half_and_fail(writer, chunk):
        write(writer, chunk[: len(chunk) // 2 + 1])
        raise OSError

    with monkeypatch.context() as patch:
        patch.setattr(recording.SurveySeriesWriter, "write", write_half_and_fail)
        with pytest.raises(OSError):
            run(*command)
    assert stations("qc", "a.sqlite")[0]["verdict"] == "redo"
    added = [
        [record["added"] for record in json.loads(run(*command).stdout)["records"]]
        for _ in range(2)
    ]
    assert added == [[True] * 3, [False] * 3]
    run("download", "b.sqlite", *command[2:])

    def contents(name):
        with closing(Survey(tmp_path / name)) as survey:
            return [
                b"".join(survey.series(record.id))
                for station in survey.stations()
                for record in station.records
            ]

    assert contents("a.sqlite") == contents("b.sqlite")


def test_an_imported_record_keeps_its_samples(run, stations, tmp_path):
    path = DATA / "reference/record_rmt.wav"
    for _ in range(2):
        run("import", "a.sqlite", path)
    with Survey(tmp_path / "a.sqlite") as survey:
        ((record,),) = [station.records for station in survey.stations()]
        assert path.read_bytes().endswith(b"".join(survey.series(record.id)))
    assert sum(reading["used"] for reading in stations("qc", "a.sqlite")[0]["readings"]) == 20


def test_a_sounding_can_be_typed(run, stations):
    command = ["acquire", "a.sqlite", "--method", "rmt", "--instrument", "manual", "--station", "A"]
    run(*command, typed="100 45\n" * 10)
    assert stations("interpret", "a.sqlite")[0]["model"]["rho_ohmm"] == pytest.approx(
        [100], rel=0.01
    )


def test_the_demo(run, stations, tmp_path):
    assert "Dead channel" in run("demo", "rmt").stdout
    folder = tmp_path / "fieldapp-demo"
    assert [station["verdict"] == "ok" for station in stations("qc", folder / "demo.sqlite")] == [
        True,
        True,
    ]
    assert len(list(folder.glob("*.edi"))) == 2


async def test_the_operators_screen(radio, receiver):
    async with operating(radio) as operator:
        await operator.sees("NEXT D2, radio stations")
        receiver.inject("dead-channel")
        for keys, words in [
            (["space"], "Dead channel"),
            (["space"], "NEXT D4"),
            ([], "Levels, %: Hx"),
            (["p"], "Phase, degrees"),
            (["p"], "Niblett"),
            (["p"], "Ex"),
            ([], "E, uV/m"),
            (["p"], "H, uA/m"),
            (["p"], "Coherence"),
            (["p"], "Tipper"),
            (["f2"], "Depth, m"),
        ]:
            await operator.press(*keys)
            await operator.sees(words)


def test_a_records_lines_are_struck_out_and_restored_with_it(day, radio):
    session = day.begin(radio)
    session.measure()
    session.strike(session.view.last_kept_reading)
    assert {(judged.reading.struck, judged.used) for judged in session.view.assessment.judged} == {
        (True, False)
    }
    session.restore(session.view.assessment.judged[0].reading)
    assert all(judged.used for judged in session.view.assessment.judged)
