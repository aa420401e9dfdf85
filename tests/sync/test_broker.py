"""`sync`, through a real Mosquitto."""

import json
import random
import shutil
import subprocess
from pathlib import Path

import pytest

from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.storage.exchange import Exchange, RowCursor
from fieldapp.storage.rows import EntryRow
from fieldapp.storage.survey import Survey
from fieldapp.sync import wire_format
from fieldapp.sync.broker import BrokerAddress, BrokerConnection, BrokerUnreachable
from fieldapp.sync.client import SyncClient
from tests import crews
from tests.crews import FIELDAPP, contents, reading_ids, sql, work
from tests.drivers.script import eventually
from tests.mosquitto import PASSWORD, USER, Mosquitto
from tests.soundings import H_EARTH, PLAN, typed


@pytest.fixture
def broker():
    with Mosquitto() as running:
        yield running


@pytest.fixture
def sync(run, broker):
    def sync(path, topic=""):
        return json.loads(run("sync", path, "--broker", broker.url() + topic, "--json").stdout)

    return sync


def publish(broker, messages):
    with BrokerConnection(BrokerAddress.parse(broker.url())) as link:
        for topic, payload in messages:
            link.publish(topic, payload)
        link.catch_up()


def retained(broker, topic):
    with BrokerConnection(BrokerAddress.parse(broker.url())) as link:
        link.subscribe([topic])
        return link.catch_up()


def parcel(items):
    label, parts = wire_format.pack(items, b"somebody")
    named = (wire_format.label_topic(label.name), label.payload)
    return [*zip(label.part_topics, parts, strict=True), named]


def items_of(path):
    with Survey(Path(path)) as survey:
        exchange = Exchange(survey)
        return list(
            exchange.items(
                location for _, location, _ in exchange.between(RowCursor(), exchange.end_cursor())
            )
        )


def test_devices_that_are_never_online_together(sync, stations):
    work("a", "north", 3), work("b", "south", 2)
    assert sync("a") == {"sent": 4, "received": 0, "set_aside": 0}
    assert sync("b") == {"sent": 3, "received": 4, "set_aside": 0}
    assert sync("a")["received"] == 3
    assert sync("b") == {"sent": 0, "received": 0, "set_aside": 0}
    assert stations("qc", "a") == stations("qc", "b")
    assert [station["name"] for station in stations("qc", "a")] == ["0", "0"]
    assert sync("chief")["received"] == 7
    assert sql("chief", "select count(*) from ves_readings") == [(5,)]
    assert sync("unrelated", "/valley")["received"] == 0


def test_any_holder_refills_a_broker_that_forgot(sync, broker):
    sync(work("a", "north", 3)), sync("b")
    broker.kill(), broker.start()
    assert sync("b")["sent"] == 4
    sync("c")
    assert contents("c") == contents("a")


def test_a_cloned_card_loses_nothing(sync):
    shutil.copy(work("a", "north", 2), "b")
    sync(work("a", "north", 4)), sync(work("b", "north", 4)), sync("a")
    assert len(reading_ids("a")) == 6
    assert contents("a") == contents("b")


def test_long_files_and_series_travel_in_bounded_messages(sync, broker):
    noise = random.Random(1).randbytes(900_000)
    with Survey(Path("a"), "north") as survey:
        survey.add_file("long.bin", noise, [], series={"r": lambda: [noise[:9], noise, noise[:99]]})
    sync("a"), sync("b")
    assert contents("b") == contents("a")
    assert max(len(message.payload) for message in retained(broker, "#")) == wire_format.PART_BYTES


def test_a_row_too_large_for_the_broker_is_named_and_goes_by_merge(run, sync):
    work("a", "north", 3)
    with Survey(Path("a"), "north") as survey:
        survey.add_file("long.bin", bytes(wire_format.LARGEST_ITEM_BYTES + 1), [])
    assert sync("a")["set_aside"] == 1
    sync("b")
    assert reading_ids("b") == reading_ids("a")
    assert len(items_of("b")) == len(items_of("a")) - 1
    run("merge", "b", "a")
    assert len(items_of("b")) == len(items_of("a"))


def test_more_parcels_than_the_brokers_queue_holds(sync, broker):
    station, first = items_of(work("a", "north", 1))
    rows = [station, *(first._replace(id=f"r{n}", tick=n + 2) for n in range(1200))]
    publish(broker, [message for row in rows for message in parcel([row])])
    assert sync("b") == {"sent": 0, "received": 1201, "set_aside": 0}


def test_single_readings_are_repacked_and_nothing_is_fetched_twice(sync, broker, monkeypatch):
    with (
        Survey(Path("a"), "north", shared=True) as survey,
        BrokerConnection(BrokerAddress.parse(broker.url())) as link,
    ):
        client = SyncClient(survey, KNOWN_METHODS)
        client.begin(link)
        for count in range(1, 36):
            work("a", "north", count)
            client.settle()
    assert len(retained(broker, "label/#")) == len(retained(broker, "parcel/#")) == 4
    assert sync("b")["received"] == 37
    monkeypatch.setattr(wire_format, "unpack", lambda *_: pytest.fail("fetched again"))
    assert sync("b")["received"] == 0


@pytest.mark.parametrize(
    ("topic", "payload", "set_aside"),
    [("label", b"\xff", 1), ("parcel", b"{", 1), ("parcel", b"", 0)],
)
def test_what_is_spoilt_on_the_broker_is_sent_again(sync, broker, topic, payload, set_aside):
    sync(work("a", "north", 2))
    publish(broker, [(message.topic, payload) for message in retained(broker, f"{topic}/#")])
    assert sync("b") == {"sent": 0, "received": 0, "set_aside": set_aside}
    sync("a"), sync("b")
    assert contents("b") == contents("a")


def test_a_malformed_row_is_reported_once_and_stops_nothing(run, sync, broker):
    good = items_of(work("a", "north", 2))
    bad = [
        good[1]._replace(id="x", body="[]"),
        EntryRow(*[[1]] * 11),
        good[1]._replace(id="y", tick=1e99),
    ]
    publish(broker, [*parcel(bad + good), ("heard", b"\xff\0")])
    result = run("sync", "b", "--broker", broker.url())
    assert "Set aside: 4" in result.stdout
    assert "row x" in result.stderr
    assert contents("b") == contents("a")
    assert sync("b")["set_aside"] == 0


def test_failures_are_named_without_the_password(run, broker):
    def error_for(url):
        text = run("sync", "a", "--broker", url, status=1).stderr
        assert "s3cret" not in text
        return text

    assert "refused the log-in" in error_for(broker.url("s3cret-wrong"))
    assert "Name the broker as" in error_for(broker.url().replace("@", " "))
    assert "needs a broker named as mqtts" in error_for(broker.url() + "?ca=ca.crt")
    broker.kill()
    assert "can't be reached" in error_for(broker.url())
    assert not Path("a").exists()


@pytest.mark.posix
@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_the_shipped_configuration_with_tls(run, tmp_path):
    class Shipped(Mosquitto):
        def _settings(self):
            shipped = Path(__file__).parents[2] / "deploy" / "mosquitto"
            text = (shipped / "fieldapp.conf").read_text().replace("listener 1883", "")
            text += (shipped / "fieldapp-tls.conf").read_text()
            for theirs, ours in {
                "listener 8883": f"listener {self.port} 127.0.0.1",
                "/etc/mosquitto/fieldapp.passwords": f"{self._folder}/users",
                "/etc/mosquitto/certs": str(tmp_path),
            }.items():
                text = text.replace(theirs, ours)
            return [text]

    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=camp"
    making += " -addext subjectAltName=IP:127.0.0.1 -keyout fieldapp.key -out fieldapp.crt"
    subprocess.run(making.split(), check=True, capture_output=True)
    with Shipped() as broker:
        url = f"mqtts://{USER}:{PASSWORD}@127.0.0.1:{broker.port}"
        assert "isn't trusted" in run("sync", "b", "--broker", url, status=1).stderr
        run("sync", work("a", "north", 2), "--broker", url, "--ca", "fieldapp.crt")
        run("sync", "b", "--broker", f"{url}?ca=fieldapp.crt")
    assert contents("b") == contents("a")


@pytest.mark.posix
def test_a_followed_sync_tells_of_each_change(sync, broker, tmp_path):
    command = [*FIELDAPP, "sync", "chief", "--follow", "--json", "--broker", broker.url()]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            states = map(json.loads, child.stdout)
            assert next(states)["linked"]
            with (
                Survey(Path("a"), "north") as survey,
                BrokerConnection(BrokerAddress.parse(broker.url())) as link,
            ):
                client = SyncClient(survey, KNOWN_METHODS)
                client.begin(link), client.settle()
            eventually(lambda: sql("chief", "select device from heard") == [("north",)])
            broker.kill()
            assert next(states).items() >= {"linked": False, "warning": None}.items()
            broker.start()
            publish(broker, [("label/junk", b"?")])
            assert "set aside: 1" in next(states)["warning"]
        finally:
            child.terminate()
        assert child.wait() == 0


def test_acquire_syncs_and_backs_up_to_its_last_reading(run, sync, broker):
    Path("stick").mkdir()
    command = "acquire a --method ves --instrument manual --station A --plain --backup stick"
    script = (
        "\n".join(typed(H_EARTH, position) for position in PLAN[:3]) + "\nx cow\nn wet\ns\nname B\n"
    )
    run(*command.split(), "--broker", broker.url(), typed=script)
    assert sync("chief")["set_aside"] == 0
    assert len(reading_ids("chief")) == 3
    assert contents("chief") == contents("stick/a") == contents("a")


def test_every_reading_arrives_once_whatever_is_killed(broker, tmp_path):
    taken, arrived = crews.rough_day(broker, tmp_path, 3, 60, kills=3, pause_s=0.03, patience_s=90)
    assert len(taken) == 180
    assert arrived == taken


def test_an_overlong_message_is_cut_and_set_aside(broker, sync):
    publish(broker, [(wire_format.label_topic("0" * 32), bytes(4 * wire_format.PART_BYTES))])
    assert [len(message.payload) for message in retained(broker, "label/#")] == [
        wire_format.PART_BYTES + 1
    ]
    assert sync("chief")["set_aside"] == 1


def test_a_flood_of_messages_ends_the_link(broker, monkeypatch):
    publish(broker, [(f"label/{number}", bytes(1000)) for number in range(20)])
    monkeypatch.setattr("fieldapp.sync.broker._MOST_UNREAD_BYTES", 10_000)
    with pytest.raises(BrokerUnreachable):
        retained(broker, "label/#")
