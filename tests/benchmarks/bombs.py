"""What the worst messages that the limits admit cost to refuse, under a 2 GB cap."""

import resource
import subprocess
import sys
import tempfile
import time
import zlib
from functools import partial
from pathlib import Path

from drivers.errors import DriverError
from drivers.links.broker import MAX_MESSAGE_BYTES
from drivers.ohmpi_replies import measurement_in
from fieldapp.core.errors import UserError
from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.storage.exchange import Exchange
from fieldapp.storage.rows import short_key
from fieldapp.storage.survey import Survey
from fieldapp.sync import wire_format
from fieldapp.sync.merging import RowImporter
from tests.fuzz.messages import label_for

_ROW = b'[["x","d",1,1,"t","","station","x",null,"'
_LARGEST_BYTES = 2 * wire_format.LARGEST_ITEM_BYTES
# The start, what is repeated, to how many bytes, and the end.
_PARCELS = {
    "a gigabyte of zeros": (b"[", b"0", 10**9, b"]"),
    "empty lists": (b"[", b"[],", _LARGEST_BYTES - 99, b"0]"),
    "one wide text": (_ROW + "\N{COW}".encode(), b"\x7f", _LARGEST_BYTES - 99, b'",null]]'),
    "a plan of empty steps": (_ROW + rb"{\"plan\":[", b"{},", 1_400_000, b'{}]}",null]]'),
}


def _parcel(start, filling, size_bytes, end):
    blocks = [filling * (10**5 // len(filling))] * (size_bytes // 10**5)
    packer = zlib.compressobj(1)
    packed = b"".join(map(packer.compress, [start, *blocks, end])) + packer.flush()
    label = label_for(packed, _LARGEST_BYTES, frozenset([short_key("x")]))
    with tempfile.TemporaryDirectory() as folder, Survey(Path(folder) / "s", "chief") as survey:
        importer, began_s = RowImporter(Exchange(survey), KNOWN_METHODS), time.process_time()
        try:
            importer.add_rows(wire_format.unpack(label, packed), "broker")
            (said,) = importer.problems
        except UserError as refusal:
            said = str(refusal)
        return said, time.process_time() - began_s


def _ohmpi_reading():
    line = b"t | 1 | INFO: {'a': [" + b"a," * (MAX_MESSAGE_BYTES // 2 - 20) + b"]}"
    began_s = time.process_time()
    try:
        said = measurement_in(line, 1)
    except DriverError as error:
        said = str(error)
    return said, time.process_time() - began_s


BOMBS = {name: partial(_parcel, *parts) for name, parts in _PARCELS.items()}
BOMBS["an OhmPi's reading of names"] = _ohmpi_reading


def refuse(name):
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
    said, cpu_s = BOMBS[name]()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{name}: {cpu_s:.1f} s, {peak_mb:.0f} MB: {said}")


if __name__ == "__main__":
    if sys.argv[1:]:
        refuse(sys.argv[1])
    else:
        for bomb in BOMBS:
            subprocess.run([sys.executable, "-m", "tests.benchmarks.bombs", bomb], check=True)
