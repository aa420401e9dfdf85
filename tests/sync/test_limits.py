"""Messages that would take far more memory than their size shows."""

import json
import tracemalloc
import zlib

import pytest

from fieldapp.core.errors import UserError
from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.storage.rows import EntryRow
from fieldapp.storage.validation import validate_row
from fieldapp.sync import wire_format
from tests.fuzz.messages import label_for

MEGABYTE = 2**20


@pytest.mark.parametrize(
    ("filling", "announced_bytes"),
    [(b"0,", 1000), (b"[],", None), (b'"",', None), (b"[", None), (b'"\\', None)],
)
def test_a_compression_bomb_is_refused_within_a_few_times_its_label(filling, announced_bytes):
    unpacked = b"[" + filling * MEGABYTE + b"0]"
    packed = zlib.compress(unpacked, 1)
    label = label_for(packed, announced_bytes or len(unpacked))
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match="damaged"):
            wire_format.unpack(label, packed)
        assert tracemalloc.get_traced_memory()[1] < 4 * label.unpacked_bytes + MEGABYTE / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("size_bytes", "rows"), [(10**9, 1), (128 * MEGABYTE + 1, 1), (9, 501)])
def test_a_label_that_announces_too_much_is_refused(size_bytes, rows):
    label = label_for(b"", size_bytes, frozenset(row.to_bytes(8) for row in range(rows)))
    with pytest.raises(UserError):
        wire_format.ParcelLabel.read(wire_format.label_topic(label.name), label.payload)


def test_a_full_parcel_of_awkward_texts_is_within_the_limits():
    body = json.dumps({"text": '\\"[], ' * 50 + "\\"})
    rows = [
        EntryRow(f"{n}\\", "d", 2**62, 2**62, "t", "", "note", None, None, body, b"raw")
        for n in range(wire_format.PARCEL_ITEMS)
    ]
    label, parts = wire_format.pack(rows, bytes(8))
    assert wire_format.unpack(label, b"".join(parts)) == rows


@pytest.mark.parametrize(
    ("filling", "count", "cause"), [("[],", 500_000, "too many parts"), (" ", 2**24, "body")]
)
def test_a_row_with_too_much_in_it_is_refused(filling, count, cause):
    body = '{"values":{"a":[' + filling * count + "0]}}"
    with pytest.raises(UserError, match=cause):
        validate_row(
            EntryRow("x", "d", 1, 1, "t", "", "outcome", "s", "r", body, None),
            0,
            KNOWN_METHODS.names,
        )
