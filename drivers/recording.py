"""A receiver's record: its band, its header, and its samples as they arrive."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.meter import Control
from drivers.profile import Channel

MAX_CHUNK_BYTES = 1_000_000
# Gathering for this long keeps the chunks few, and still shows progress and loses little.
GATHER_S = 0.1


@dataclass(frozen=True)
class Band:
    """A receiver's range of frequencies, with its rate of sampling."""

    name: str
    low_hz: float
    high_hz: float
    rate_hz: float


@dataclass(frozen=True)
class RecordHeader:
    """What is needed to read a record's samples.

    `frames` counts the whole record, wherever a download starts. `raw` is what the receiver sent
    before the samples.
    """

    band: Band
    rate_hz: float
    channels: tuple[Channel, ...]
    gain: tuple[float, ...]
    sample_type: str
    full_scale_mv: float
    coil_mv_per_nt: float
    frames: int
    raw: bytes


class SampleStream:
    """A record as it arrives.

    Yields the bytes of the samples, once. A failure is raised after all that came before it.
    """

    def __init__(self, header: RecordHeader, chunks: Iterator[bytes]) -> None:
        self.header = header
        self._chunks = chunks

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> bytes:
        return next(self._chunks)


@dataclass
class SampleTransfer:
    """Reads the bytes still due on a link. While there are any, it can carry nothing else."""

    link: Transport
    owed_bytes: int
    control: Control
    patience_s: float
    """How long the first byte may take. After it, a silence may last only `timeout_s`."""
    break_off: Callable[[], None]
    dropped: bool = False

    def chunks(self, frame_bytes: int, timeout_s: float) -> Iterator[bytes]:
        """Yield the bytes in chunks.

        Counted back from the end, each holds whole frames, unless it is the last to arrive.
        """
        gathered = bytearray()
        try:
            while self.owed_bytes:
                self._gather(gathered, frame_bytes, timeout_s)
                yield bytes(gathered)
                gathered.clear()
        except DriverError:
            if not self.dropped:
                self.break_off()
            if gathered:
                yield bytes(gathered)
            raise

    def _gather(self, gathered: bytearray, frame_bytes: int, timeout_s: float) -> None:
        if self.dropped:
            raise DriverError(Fault.STOPPED, "the receiver was given other work")
        most = min(
            self.owed_bytes, MAX_CHUNK_BYTES - (MAX_CHUNK_BYTES - self.owed_bytes) % frame_bytes
        )
        started_at = heard_at = time.monotonic()
        while len(gathered) < most:
            # Judged before the read, since the delay may have been this computer's.
            overdue = time.monotonic() - heard_at > self.patience_s
            if arrived := self.link.read_bytes(most - len(gathered)):
                gathered += arrived
                self.owed_bytes -= len(arrived)
                heard_at, self.patience_s = time.monotonic(), timeout_s
            elif overdue:
                raise DriverError(Fault.TIMEOUT, f"the last {self.owed_bytes} bytes never came")
            if self.owed_bytes:
                self.control.raise_if_cancelled()
            if gathered and time.monotonic() - started_at > GATHER_S:
                # Only the rest of this frame: the link's own pieces may never end with one.
                most = len(gathered) + self.owed_bytes % frame_bytes


# The names in release 0.1.
Header = RecordHeader
Stream = SampleStream
Transfer = SampleTransfer
