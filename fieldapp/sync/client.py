"""Brings a survey and the broker to hold the same rows, a parcel at a time."""

import math
import random
import time
from collections.abc import Iterable, Iterator, Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.storage.exchange import Exchange, KnownMethods
from fieldapp.storage.rows import RawRow, key_of, short_key, size_of
from fieldapp.storage.survey import Survey, utc_text
from fieldapp.sync import wire_format
from fieldapp.sync.broker import BrokerConnection, Message
from fieldapp.sync.inventory import Inventory
from fieldapp.sync.merging import RowImporter, batches
from fieldapp.sync.wire_format import ParcelLabel

# By default Mosquitto queues 1000 messages for a client, and drops the rest without a word. So
# many retained ones, or so many live ones between two echoes, and some may have been dropped.
_DROP_RISK_RETAINED, _DROP_RISK_LIVE = 500, 250
_FETCH_PARTS, _FETCH_BYTES = 100, 2**20
# Readings leave one at a time. Once a device has so many small parcels out, it makes them one.
_LOOSE_PARCELS, _SMALL_ITEMS, _SMALL_BYTES = 32, 200, 2**16
_GREETING_S = 20.0
_NOTE_HEARD_S = 10.0
_RELIST_CROWDED_S, _RELIST_S = 10.0, 900.0
_LONGEST_DEVICE = 200


class SyncClient:
    """Sends the rows that the broker lacks, and fetches those that the survey lacks.

    It outlives its connections: `begin` gives it the next one.
    """

    _link: BrokerConnection

    def __init__(self, survey: Survey, methods: KnownMethods) -> None:
        self.survey, self._methods = survey, methods
        self._exchange, self._device = Exchange(survey), survey.device or ""
        self._inventory, self._sender = Inventory(self._exchange), short_key(self._device)
        self._refused: set[str] = set()
        self._heard: dict[str, str] = {}
        self._live, self._may_have_missed = 0, False
        self._listed_s = self._greeted_s = self._noted_s = -math.inf
        self.importer, self.sent = RowImporter(self._exchange, methods), 0

    def begin(self, link: BrokerConnection) -> None:
        self._link, self._greeted_s = link, -math.inf
        self._exchange.add_missing_views(self._methods)
        link.subscribe(["heard"])
        self._list()

    def settle(self) -> None:
        """Send and fetch until neither side lacks anything."""
        while True:
            while self.step(for_others=True):
                pass
            self._catch_up()
            if self._may_have_missed:
                self._list()
            if not self.step(for_others=True):
                break
        self._record_last_heard()

    def step(self, for_others: bool) -> bool:
        """Send a parcel and fetch a few. Return False if there was nothing to do.

        With `for_others`, rows of other devices are sent too, if the broker lacks them.
        """
        self._do_periodic_work()
        self._inventory.scan_survey()
        keys = list(self._inventory.unsent_own)
        if for_others and not keys and (keys := list(self._inventory.unsent_foreign)):
            # Devices that refill a broker together start at different places, and so share the job.
            start = random.randrange(0, len(keys), wire_format.PARCEL_ITEMS)
            keys = keys[start:]
        if keys:
            self._send(keys[: wire_format.PARCEL_ITEMS])
        if to_fetch := self._labels_to_fetch():
            self._fetch(to_fetch)
        return bool(keys or to_fetch)

    def wait(self, wait_s: float) -> None:
        self._read(self._link.listen(wait_s))

    def _do_periodic_work(self) -> None:
        now_s = time.monotonic()
        if now_s - self._greeted_s > _GREETING_S:
            self._link.publish("heard", self._device.encode(), retain=False)
            self._greeted_s = now_s
        if now_s - self._noted_s > _NOTE_HEARD_S:
            self._record_last_heard()
        if now_s - self._listed_s > (_RELIST_CROWDED_S if self._may_have_missed else _RELIST_S):
            self._list()

    def _record_last_heard(self) -> None:
        if self._heard:
            self._exchange.record_last_heard(self._heard)
            self._heard, self._noted_s = {}, time.monotonic()

    def _list(self) -> None:
        """Read every label. The subscription to them all stays, and brings the new ones."""
        self._inventory.forget_broker()
        self._may_have_missed = False
        self._list_share(())
        self._listed_s = time.monotonic()

    def _list_share(self, digits: tuple[str, ...]) -> None:
        topics = ["/".join(["label", *digits, "#"])]
        self._link.subscribe(topics)
        retained = sum(message.is_retained for message in self._catch_up())
        if digits:
            self._link.unsubscribe(topics)
        if retained >= _DROP_RISK_RETAINED and len(digits) < wire_format.LABEL_LEVELS:
            for digit in "0123456789abcdef":
                self._list_share((*digits, digit))

    def _catch_up(self) -> list[Message]:
        messages = self._link.catch_up()
        self._read(messages)
        self._may_have_missed |= self._live >= _DROP_RISK_LIVE
        self._live = 0
        return messages

    def _read(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self._live += not message.is_retained
            try:
                if message.topic.startswith("label"):
                    self._read_label(message)
                elif message.topic == "heard":
                    self._read_greeting(message)
            except UserError as error:
                self.importer.set_aside(self._source(message.topic), str(error), message.payload)

    def _read_label(self, message: Message) -> None:
        name = message.topic.rpartition("/")[2]
        try:
            self._inventory.add(ParcelLabel.read(message.topic, message.payload))
        except UserError:
            if message.topic == wire_format.label_topic(name):
                self._inventory.remove(name)
            if message.payload:  # An empty message is how a label is withdrawn.
                raise

    def _read_greeting(self, message: Message) -> None:
        device = message.payload.decode("ascii", errors="replace")
        if not (device.isascii() and device.isprintable() and len(device) <= _LONGEST_DEVICE):
            raise UserError(_("it is not a message of this release"))
        if device not in {"", self._device} and not message.is_retained:
            self._heard[device] = utc_text()

    def _send(self, keys: Sequence[bytes]) -> None:
        batch = next(self._batches(keys))
        if size_of(batch[0]) > wire_format.LARGEST_ITEM_BYTES:
            self._inventory.drop_from_unsent(key := key_of(batch[0]))
            reason = _("row {id} is too large for the broker, and needs merge", id=batch[0][0])
            self.importer.set_aside(str(self.survey.path), reason, key)
            return
        self._publish(batch)
        self._catch_up()
        self.sent += len(batch)
        self._repack()

    def _batches(self, keys: Iterable[bytes]) -> Iterator[list[RawRow]]:
        items = self._exchange.items(self._inventory.locations[key] for key in keys)
        return batches(items, wire_format.PARCEL_ITEMS, wire_format.PART_BYTES)

    def _publish(self, items: Sequence[RawRow]) -> str:
        """The label goes last, so that it never tells of a parcel that isn't there."""
        label, parts = wire_format.pack(items, self._sender)
        for topic, part in zip(label.part_topics, parts, strict=True):
            self._link.publish(topic, part)
        self._link.publish(wire_format.label_topic(label.name), label.payload)
        self._inventory.add(label)
        return label.name

    def _repack(self) -> None:
        loose = [
            label
            for label in self._inventory.labels.values()
            if label.sender == self._sender
            and len(label.keys) < _SMALL_ITEMS
            and label.unpacked_bytes < _SMALL_BYTES
            and self._inventory.holds(label)
        ][: 2 * _LOOSE_PARCELS]
        if len(loose) < _LOOSE_PARCELS:
            return
        keys = sorted(
            {key for label in loose for key in label.keys},
            key=self._inventory.locations.__getitem__,
        )
        fresh = {self._publish(batch) for batch in self._batches(keys)}
        self._catch_up()
        for label in loose:
            if label.name not in fresh:
                self._withdraw(label)
                for topic in label.part_topics:
                    self._link.publish(topic, b"")

    def _withdraw(self, label: ParcelLabel) -> None:
        self._link.publish(wire_format.label_topic(label.name), b"")
        self._inventory.remove(label.name)

    def _labels_to_fetch(self) -> list[ParcelLabel]:
        to_fetch: list[ParcelLabel] = []
        parts = size = 0
        for label in list(self._inventory.unopened.values()):
            if label.name in self._refused or self._inventory.holds(label):
                del self._inventory.unopened[label.name]
                continue
            parts, size = parts + label.parts, size + label.unpacked_bytes
            if to_fetch and (parts > _FETCH_PARTS or size > _FETCH_BYTES):
                break
            to_fetch.append(label)
        return to_fetch

    def _fetch(self, labels: Sequence[ParcelLabel]) -> None:
        topics = [topic for label in labels for topic in label.part_topics]
        self._link.subscribe(topics)
        live_before, messages = self._live, self._catch_up()
        self._link.unsubscribe(topics)
        is_whole = (
            live_before + sum(not message.is_retained for message in messages) < _DROP_RISK_LIVE
        )
        parts = {message.topic: message.payload for message in messages if message.payload}
        items: dict[bytes, RawRow] = {}
        opened = []
        for label in labels:
            if all(topic in parts for topic in label.part_topics):
                if found := self._open(label, b"".join(map(parts.__getitem__, label.part_topics))):
                    items.update((key_of(item), item) for item in found)
                    opened.append(label)
            elif is_whole and label.name in self._inventory.labels:
                self._withdraw(label)
        news = (item for key, item in items.items() if key not in self._inventory.locations)
        self.importer.add_rows(news, str(self._link.address))
        self._inventory.scan_survey()
        self._refused.update(label.name for label in opened if not self._inventory.holds(label))

    def _open(self, label: ParcelLabel, packed: bytes) -> list[RawRow]:
        """Without its label, a damaged parcel is sent again by whoever has its rows."""
        try:
            return wire_format.unpack(label, packed)
        except UserError as error:
            self.importer.set_aside(self._source(f"parcel/{label.name}"), str(error), packed)
            self._withdraw(label)
            return []

    def _source(self, topic: str) -> str:
        return self._link.address.root + topic
