"""The WAV container: where a file's samples lie, and a stream of samples as a file."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SAMPLE_TYPES = {
    (_PCM, 1): "<u1",
    (_PCM, 2): "<i2",
    (_PCM, 3): "<i4",
    (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4",
    (_FLOAT, 8): "<f8",
}
_FORMAT = struct.Struct("<HHIIHH")
_SUBFORMAT_AT = 24
_UNKNOWN_SIZE = 0xFFFFFFFF
# A header has a handful. A file of zeros would be millions of empty ones.
_MOST_CHUNKS = 1000


@dataclass(frozen=True)
class SampleLayout:
    """Where a file's frames lie, and what they are made of."""

    start: int
    channels: int
    sample_type: str
    sample_bytes: int
    """In the file. Three are handed on as four."""
    rate_hz: float | None = None
    frames: int | None = None
    """How many the header announces."""

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.sample_bytes

    def as_samples(self, frames: bytes) -> bytes:
        if self.sample_bytes != 3:
            return frames
        wide = np.zeros((len(frames) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(frames, np.uint8).reshape(-1, 3)
        return wide.tobytes()


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64") and start[8:12] == b"WAVE"


def wav_layout(file: BinaryIO) -> SampleLayout:
    """Read a WAV file's header."""
    file.seek(0)
    if not is_wav(file.read(12)):
        raise UserError(_("this is not a WAV file. For raw samples, name a profile in the TOML."))
    form, long_size = b"", 0
    for _chunk in range(_MOST_CHUNKS):
        if len(head := file.read(8)) < 8:
            break
        name, size, start = head[:4], int.from_bytes(head[4:], "little"), file.tell()
        if name == b"fmt ":
            form = file.read(min(size, _SUBFORMAT_AT + 2))
        elif name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        elif name == b"data" and len(form) >= _FORMAT.size:
            return _layout(form, start, long_size if size == _UNKNOWN_SIZE else size)
        file.seek(start + size + size % 2)
    raise UserError(_("the WAV's header is damaged or cut short. Copy the file again."))


def _layout(form: bytes, start: int, size: int) -> SampleLayout:
    """A recorder that was never stopped leaves the size at zero, which announces nothing."""
    code, channels, rate_hz, _per_second, frame_bytes, bits = _FORMAT.unpack_from(form)
    if code == _EXTENSIBLE:
        code = int.from_bytes(form[_SUBFORMAT_AT:], "little")
    if not channels or not rate_hz or frame_bytes % channels or bits > 8 * frame_bytes // channels:
        raise UserError(_("the WAV's header is damaged or cut short. Copy the file again."))
    sample_bytes = frame_bytes // channels
    if not (sample_type := _SAMPLE_TYPES.get((code, sample_bytes))):
        raise UserError(
            _("the WAV is compressed. Save it as PCM of 16, 24 or 32 bits, or as float.")
        )
    return SampleLayout(
        start, channels, sample_type, sample_bytes, rate_hz, size // frame_bytes or None
    )


def wav_stream(
    sample_type: str, channels: int, rate_hz: float, frames: int, chunks: Iterable[bytes]
) -> Iterator[bytes]:
    """A file of so many frames. WAV is little-endian, and unsigned at 8 bits and only there."""
    given = np.dtype(sample_type)
    code, width = _FLOAT if given.kind == "f" else _PCM, given.itemsize
    changes_sign = code == _PCM and (given.kind == "u") != (width == 1)
    size, rate = frames * channels * width, max(round(rate_hz), 1)
    per_second = min(rate * channels * width, _UNKNOWN_SIZE)
    form = _FORMAT.pack(code, channels, rate, per_second, channels * width, 8 * width)
    header = b"WAVEfmt " + _size(len(form)) + form + b"data" + _size(size)
    yield b"RIFF" + _size(len(header) + size + size % 2) + header
    unfinished, left = b"", size
    for chunk in chunks:
        data = (unfinished + chunk)[:left]
        whole = len(data) - len(data) % width
        unfinished, left = data[whole:], left - whole
        samples = np.frombuffer(data[:whole], given).astype(given.newbyteorder("<"))
        if changes_sign:
            samples.view(np.uint8)[width - 1 :: width] ^= 0x80
        yield samples.tobytes()
    if size % 2 and not left:
        yield b"\0"


def _size(size: int) -> bytes:
    return min(size, _UNKNOWN_SIZE).to_bytes(4, "little")
