"""The RMT-5 and RMT-4 receivers. Their protocol is unpublished, so its words are a profile's."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from drivers.dialogue import Dialogue
from drivers.errors import DriverError, Fault
from drivers.fixes import Fix
from drivers.meter import Control, ProtocolSource, checked_speed
from drivers.profile import ProtocolProfile, Samples, load_profile
from drivers.recording import Band, RecordHeader, SampleStream, SampleTransfer

STANDING = ProtocolSource.PROVISIONAL
BANDS = {
    band.name: band
    for band in (
        Band("D1", 1e3, 1e4, 39e3),
        Band("D2", 1e4, 1e5, 312e3),
        Band("D3", 1e4, 3e5, 832e3),
        Band("D4", 1e5, 1e6, 2496e3),
    )
}
# The published rule: it leaves room for a burst that the gain test didn't see.
HIGHEST_PEAK = 0.75
# A peak seen at the lowest gain is only a few counts, so the first choice may need correcting.
GAIN_ROUNDS = 3
# Our own limit: a slip of the finger must not fill the disk. In D4 this is already 15 GB.
MAX_RECORD_S = 600.0
# More records than the memory can hold: the list would never end.
_MAX_STORED = 100_000
# A header that announces more than this is damaged. A receiver on its own may record for longer
# than we ask of it, but not for over an hour, nor more frames than our longest record in D4.
_LONGEST_STORED_S, _MOST_FRAMES = 3600.0, 1.5e9
# A receiver may round a record's length up, to whole blocks or seconds.
_OVERRUN, _OVERRUN_S = 2.0, 10.0
_NUMBERS = (
    *("latitude", "longitude", "elevation_m", "accuracy_m"),
    *("peak", "size_bytes", "rate_hz", "channel_count"),
)


@dataclass(frozen=True)
class RecordListing:
    """A record in the receiver's memory. `size_bytes` counts only its samples."""

    id: str
    band: str
    size_bytes: int
    utc: datetime | None
    fix: Fix | None


class Rmt5:
    """The driver of the RMT-5 and RMT-4 receivers.

    All methods are called from one thread, reconnect if need be, and fail with DriverError.
    """

    def __init__(
        self, url: str, profile: str = "rmt5", speed: float = 1.0, baud: int | None = None
    ) -> None:
        self.profile = load_profile(profile)
        self.model = ""
        self._samples = _usable_samples(self.profile)
        self.channels = self._samples.channels
        self._dialogue = Dialogue(url, self.profile, baud)
        self._link = self._dialogue.link
        self._speed = checked_speed(speed)
        self._gains: dict[str, tuple[float, ...]] = {}
        self._transfer: SampleTransfer | None = None
        self._recording = False

    def connect(self, control: Control) -> None:
        """Open the link afresh. A record that the receiver is making by itself is left alone."""
        self._break_off()
        self._link.close()
        with self._conversation(control):
            pass

    def close(self, control: Control) -> None:
        """Release the link. Never raises."""
        self._break_off()
        self._link.close()

    def position(self, control: Control) -> Fix | None:
        """The position from the receiver's own GNSS, if it has one."""
        if "position" not in self.profile.requests:
            return None
        with self._conversation(control):
            expected = ("position", "no_position")
            return _fix(self._dialogue.ask("position", expected, control.cancelled)[1])

    def set_gains(self, band: str, control: Control) -> tuple[float, ...]:
        """Give each channel the highest gain that keeps it within 3/4 of the full scale."""
        _check_band(band)
        steps = sorted(self._samples.gain_steps)
        gains = (steps[0],) * len(self.channels)
        # A gain that was seen to be too high is not tried again, so the search can't swing.
        ceilings = [math.inf] * len(gains)
        with self._conversation(control):
            self._tune(band, gains, control)
            for _ in range(GAIN_ROUNDS):
                chosen = []
                for index, (channel, gain) in enumerate(zip(self.channels, gains, strict=True)):
                    peak = self._peak(channel, control)
                    if peak > HIGHEST_PEAK:
                        ceilings[index] = gain
                    fitting = [step for step in steps if peak * step / gain <= HIGHEST_PEAK]
                    allowed = [step for step in fitting if step < ceilings[index]]
                    chosen.append(max(allowed, default=steps[0]))
                if tuple(chosen) == gains:
                    break
                gains = tuple(chosen)
                self._tune(band, gains, control)
        self._gains[band] = gains
        return gains

    def record(self, band: str, seconds: float, control: Control) -> SampleStream:
        """Make a record at the gains last set for this band, setting them if they never were."""
        _check_band(band)
        if not 0 < seconds <= MAX_RECORD_S:
            raise DriverError(Fault.BAD_SETTING, f"a record lasts up to {MAX_RECORD_S:g} s")
        gains = self._gains.get(band) or self.set_gains(band, control)
        with self._conversation(control):
            # Sent every time, which undoes a power cycle or a change at the keypad.
            self._tune(band, gains, control)
            control.raise_if_cancelled()
            self._recording = True
            given: dict[str, str | float] = {"band": band, "duration_s": seconds}
            # A receiver may send nothing until it has made the whole record.
            work_s = seconds / self._speed
            _, announced = self._dialogue.ask("record", ("data",), control.cancelled, given, work_s)
            if announced.get("band", band) != band:
                raise DriverError(Fault.INSTRUMENT, f"it records {announced['band']}, not {band}")
            asked = {f"gain_{name}": gain for name, gain in zip(self.channels, gains, strict=True)}
            announced = {"band": band, **asked, **announced}
            self._check_length(announced, _OVERRUN * seconds + _OVERRUN_S)
            return self._stream(announced, 0, control, work_s)

    def stored(self, control: Control) -> list[RecordListing]:
        """List the records in the receiver's memory."""
        self.profile.require_request("list")
        self.profile.require_reply("stored", ("id", "band", "size_bytes"))
        self.profile.require_reply("end")
        records: list[RecordListing] = []
        with self._conversation(control):
            reply, values = self._dialogue.ask("list", ("stored", "end"), control.cancelled)
            while reply == "stored":
                if len(records) >= _MAX_STORED or values["size_bytes"] < 0:
                    raise DriverError(Fault.GARBLED, "an impossible list of records")
                size_bytes = int(values["size_bytes"])
                records.append(
                    RecordListing(
                        values["id"], values["band"], size_bytes, values.get("utc"), _fix(values)
                    )
                )
                reply, values = self._dialogue.reply(("stored", "end"), control.cancelled)
        return records

    def download(self, id: str, offset_bytes: int, control: Control) -> SampleStream:
        """A stored record's samples, from `offset_bytes` into them."""
        self.profile.require_request("download", ("id", "offset_bytes"))
        if offset_bytes < 0 or not id or not id.isprintable():
            raise DriverError(Fault.BAD_SETTING, "no such record or offset")
        with self._conversation(control):
            self._recording = True
            given: dict[str, str | float] = {"id": id, "offset_bytes": offset_bytes}
            _, announced = self._dialogue.ask("download", ("data",), control.cancelled, given)
            if missing := {"band", *(f"gain_{name}" for name in self.channels)} - announced.keys():
                raise self.profile.error_at("replies.data", f"a download needs {{{min(missing)}}}")
            if offset_bytes > announced["size_bytes"]:
                raise DriverError(Fault.BAD_SETTING, "the offset is past the record's end")
            self._check_length(announced, _LONGEST_STORED_S)
            return self._stream(announced, offset_bytes, control, 0.0)

    @contextlib.contextmanager
    def _conversation(self, control: Control) -> Iterator[None]:
        self._break_off()
        control.raise_if_cancelled()
        with self._link.closed_on_failure(self._break_off):
            if not self._link.drain():
                self._open(control)
            yield

    def _break_off(self) -> None:
        """End an unfinished record. Samples on their way can't be told from replies."""
        transfer, self._transfer = self._transfer, None
        recording, self._recording = self._recording, False
        if transfer is not None:
            transfer.dropped = True
        if recording or (transfer is not None and transfer.owed_bytes):
            self._dialogue.break_off()

    def _open(self, control: Control) -> None:
        values = self._dialogue.open(control.cancelled)
        self.model = str(values.get("model", ""))
        if (count := values.get("channel_count", len(self.channels))) != len(self.channels):
            raise self.profile.error_at("samples.channels", f"the receiver has {count:g} channels")

    def _tune(self, band: str, gains: tuple[float, ...], control: Control) -> None:
        self._dialogue.tell("band", control.cancelled, {"band": band})
        for channel, gain in zip(self.channels, gains, strict=True):
            self._dialogue.tell("gain", control.cancelled, {"channel": channel, "gain": gain})

    def _peak(self, channel: str, control: Control) -> float:
        _, values = self._dialogue.ask("peak", ("peak",), control.cancelled, {"channel": channel})
        return abs(float(values["peak"]))

    def _rate_hz(self, announced: dict[str, Any]) -> float:
        band = BANDS[announced["band"]]
        return float(announced.get("rate_hz", self._samples.rates_hz.get(band.name, band.rate_hz)))

    def _check_length(self, announced: dict[str, Any], longest_s: float) -> None:
        frames = announced["size_bytes"] / self._samples.frame_bytes
        if frames > min(longest_s * self._rate_hz(announced), _MOST_FRAMES):
            raise DriverError(Fault.GARBLED, f"an impossible record of {frames:.0f} frames")

    def _stream(
        self, announced: dict[str, Any], offset_bytes: int, control: Control, work_s: float
    ) -> SampleStream:
        samples, band = self._samples, BANDS[announced["band"]]
        frames, spare_bytes = divmod(announced["size_bytes"], samples.frame_bytes)
        gains = tuple(float(announced[f"gain_{name}"]) for name in self.channels)
        rate_hz = self._rate_hz(announced)
        if frames < 0 or min(*gains, rate_hz) <= 0:
            raise DriverError(Fault.GARBLED, "an impossible size, gain or rate")
        if spare_bytes:
            raise DriverError(Fault.GARBLED, f"not whole frames of {samples.frame_bytes} bytes")
        raw = self._dialogue.last_frame
        timeout_s = self.profile.link.timeout_s
        first_s = timeout_s + work_s
        leading = SampleTransfer(
            self._link, samples.header_bytes, control, first_s, self._break_off
        )
        raw += b"".join(leading.chunks(1, timeout_s))
        owed_bytes = int(announced["size_bytes"]) - offset_bytes
        self._transfer = SampleTransfer(self._link, owed_bytes, control, first_s, self._break_off)
        self._recording = False
        header = RecordHeader(
            band=band,
            rate_hz=rate_hz,
            channels=samples.channels,
            gain=gains,
            sample_type=samples.sample_type,
            full_scale_mv=samples.full_scale_mv,
            coil_mv_per_nt=samples.coil_mv_per_nt,
            frames=int(frames),
            raw=raw,
        )
        return SampleStream(header, self._transfer.chunks(samples.frame_bytes, timeout_s))


def _check_band(band: str) -> None:
    if band not in BANDS:
        raise DriverError(Fault.BAD_SETTING, f"the band must be one of {', '.join(BANDS)}")


def _fix(values: dict[str, Any]) -> Fix | None:
    if "latitude" not in values or "longitude" not in values:
        return None
    latitude, longitude = values["latitude"], values["longitude"]
    # Receivers with no fix often print zeros.
    if abs(latitude) > 90 or abs(longitude) > 180 or latitude == longitude == 0:
        return None
    return Fix(
        latitude, longitude, values.get("elevation_m"), values.get("accuracy_m"), values.get("utc")
    )


def _usable_samples(profile: ProtocolProfile) -> Samples:
    """The profile's layout of samples, once it is known to have all that a record needs."""
    if profile.samples is None:
        raise profile.error_at("samples", "is missing")
    profile.require_request("band", ("band",))
    profile.require_request("gain", ("channel", "gain"))
    profile.require_request("peak", ("channel",))
    profile.require_request("record", ("duration_s",), ("band",))
    profile.require_request("stop")
    profile.require_reply("peak", ("peak",))
    profile.require_reply("data", ("size_bytes",))
    for request, reply in (("identify", "identity"), ("position", "position")):
        if request in profile.requests:
            profile.require_request(request)
            profile.require_reply(reply)
    profile.require_numbers(_NUMBERS)
    for channel in profile.samples.channels:
        gain = profile.value(f"gain_{channel}")
        if not gain.is_number and not (gain.words and all(map(str.isdecimal, gain.words))):
            raise profile.error_at(f"values.gain_{channel}", "must be a number, or words for them")
    if not BANDS.keys() >= profile.value("band").words.keys() or not profile.value("band").words:
        raise profile.error_at("values.band", f"must have words for some of {', '.join(BANDS)}")
    if not BANDS.keys() >= profile.samples.rates_hz.keys():
        raise profile.error_at("samples.rates_hz", f"the bands are {', '.join(BANDS)}")
    for name, kind in (("id", "text"), ("utc", "time")):
        if profile.mentions(name) and profile.value(name).kind != kind:
            raise profile.error_at(f"values.{name}", f'must have kind = "{kind}"')
    return profile.samples


# The names in release 0.1.
Stored = RecordListing
Header = RecordHeader
Stream = SampleStream
Transfer = SampleTransfer
