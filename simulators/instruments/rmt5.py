"""An RMT-5 or RMT-4 receiver. Its bands and channels are published; the protocol is our own."""

import importlib
import math
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from simulators.commands import LineInstrument, line_of, number_within
from simulators.grounds.ether import hill_height_m, lines_in, prepare_ground
from simulators.instruments import gnss, series, stored_day
from simulators.instruments.series import SAMPLE_BYTES, SyntheticSeries
from simulators.source import Source
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

FAULTS = ("cut-short", *series.FAULTS)
# The lowest and highest frequency, and the rate of sampling.
BANDS_HZ = {
    "D1": (1e3, 1e4, 39e3),
    "D2": (1e4, 1e5, 312e3),
    "D3": (1e4, 3e5, 832e3),
    "D4": (1e5, 1e6, 2496e3),
}
GAIN_STEPS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
HEADER = b"SIMULATED RECORD".ljust(32, b"\0")
MAX_RECORD_S = 3600.0
# A record that is cut short ends within these shares of its length.
CUT_SHARE = (0.3, 0.7)
STORED_BANDS, STORED_STEP_M = stored_day.STORED_BANDS, stored_day.STORED_STEP_M
STORED_FRAMES = 2**17
STORED_FROM = datetime(2024, 6, 1, 9, tzinfo=UTC)
STORED_EVERY = timedelta(minutes=6)
_HIGHEST_PEAK = 0.75
_SEEDS = 2**32


@dataclass(frozen=True)
class _Record:
    """All that determines a record's samples."""

    band: str
    gains: tuple[int, ...]
    frames: int
    seed: int
    source: Source
    fault: str | None = None
    """One that a stored record was made with."""

    @property
    def size_bytes(self) -> int:
        return self.frames * len(self.gains) * SAMPLE_BYTES


class Rmt5(LineInstrument):
    """A simulated RMT-5 receiver.

    A reading is a record or a download. Any byte from the client ends one that is running.
    """

    CHANNELS = 5

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        super().__init__(wire, state)
        # A cable's field needs it, and on a slow computer loading it later would outlast a reply.
        importlib.import_module("scipy.special")
        prepare_ground(state.scenario)
        state.check_layout = Source.of
        self._band = "D2"
        self._gains = [GAIN_STEPS[0]] * self.CHANNELS
        self._last_peaks: tuple[_Record, list[float]] | None = None
        self._day = stored_day.stored_day(state.scenario)
        self._ids = [f"R{index + 1:04d}" for index in range(len(self._day))]

    def _obey(self, words: list[str]) -> bool:
        match words:
            case ["ID?"]:
                self._say(f"ID RMT-{self.CHANNELS} simulator CHANNELS {self.CHANNELS}")
            case ["POS?"]:
                self._say(self._position())
            case ["BAND", band]:
                if band not in BANDS_HZ:
                    raise ValueError(band)
                self._band = band
                self._say("OK")
            case ["GAIN", channel, gain]:
                self._gains[self._index(channel)] = GAIN_STEPS[GAIN_STEPS.index(int(gain))]
                self._say("OK")
            case ["PEAK?", channel]:
                self._say(f"PEAK {100 * self._peaks(self._now(0, 0))[self._index(channel)]:.4f}")
            case ["REC", seconds]:
                rate_hz = BANDS_HZ[self._band][2]
                frames = max(round(number_within(seconds, 0, MAX_RECORD_S) * rate_hz), 1)
                record = self._now(frames, self._state.random.randrange(_SEEDS))
                self._send(record, 0, frames / rate_hz / self._state.scenario.speed, live=True)
            case ["LIST?"]:
                self._list()
            case ["GET", name, offset]:
                record = self._stored(self._ids.index(name))
                self._send(record, int(number_within(offset, 0, record.size_bytes)), 0, live=False)
            case ["STOP"]:
                self._say("OK")
            case _:
                return False
        return True

    def _index(self, channel: str) -> int:
        return int(number_within(channel, 1, self.CHANNELS)) - 1

    def _now(self, frames: int, seed: int) -> _Record:
        return _Record(self._band, tuple(self._gains), frames, seed, Source.of(self._state.layout))

    def _series(self, record: _Record, fault: str | None = None) -> SyntheticSeries:
        scenario = self._state.scenario
        low_hz, high_hz, rate_hz = BANDS_HZ[record.band]
        lines = lines_in(scenario, record.source, low_hz, high_hz)
        return SyntheticSeries(lines, rate_hz, record.gains, scenario.noise, record.seed, fault)

    def _peaks(self, record: _Record) -> list[float]:
        if self._last_peaks is None or self._last_peaks[0] != record:
            self._last_peaks = (record, self._series(record).peaks())
        return self._last_peaks[1]

    def _position(self) -> str:
        state, cable = self._state, Source.of(self._state.layout).cable
        north_m, east_m = (cable.along_m, cable.offset_m) if cable else (0.0, 0.0)
        place = _place(north_m + state.noise(gnss.SCATTER_M), east_m + state.noise(gnss.SCATTER_M))
        accuracy_m = math.hypot(gnss.SCATTER_M, gnss.SCATTER_M)
        return f"POS {place} {accuracy_m:.1f} {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"

    def _stored(self, index: int) -> _Record:
        band, source = self._day[index].band, self._day[index].source
        seed = (self._state.scenario.seed * len(self._ids) + index) % _SEEDS
        gains = tuple(
            max((step for step in GAIN_STEPS if step * peak <= _HIGHEST_PEAK), default=1)
            for peak in self._peaks(_Record(band, (1,) * self.CHANNELS, 0, seed, source))
        )
        faults = (fault for fault in self._state.scenario.faults if fault in series.FAULTS)
        fault = None if index else next(faults, None)
        return _Record(band, gains, STORED_FRAMES, seed, source, fault)

    def _list(self) -> None:
        size_bytes = STORED_FRAMES * self.CHANNELS * SAMPLE_BYTES
        for index, name in enumerate(self._ids):
            band, utc = self._day[index].band, STORED_FROM + index * STORED_EVERY
            east_m = self._day[index].east_m
            place = _place(0.0, east_m, hill_height_m(self._state.scenario, east_m))
            text = f"FILE {name} {band} {size_bytes} {utc:%Y-%m-%dT%H:%M:%SZ} AT {place}"
            if not self._pour(line_of(text)):
                return
        self._pour(line_of("END"))

    def _send(self, record: _Record, offset_bytes: int, duration_s: float, live: bool) -> None:
        state = self._state
        fault = state.start_reading()
        # What is stored doesn't change between downloads, or a resumed one would not join up.
        samples = self._series(record, fault if live else record.fault)
        gains = " ".join(map(str, record.gains))
        announcement = line_of(f"DATA {record.band} {record.size_bytes} GAINS {gains}")
        end_bytes, breaks = record.size_bytes, fault in ("cut-short", "unplug")
        if breaks:
            share = state.random.uniform(*CUT_SHARE)
            end_bytes = offset_bytes + int(share * (end_bytes - offset_bytes))
        send_reading(self._wire, state, announcement, None if breaks else fault)
        if fault == "silence" or not self._pour(HEADER):
            return
        started_at, sent_bytes = time.monotonic(), 0
        for chunk in samples.chunks(offset_bytes, end_bytes):
            sent_bytes += len(chunk)
            if not self._pour(chunk, started_at + duration_s * sent_bytes / record.size_bytes):
                return
        state.last_reply_at = time.perf_counter()
        if breaks:
            self._wire.unplug()


class Rmt4(Rmt5):
    """A simulated RMT-4 receiver, which has no Hz channel."""

    CHANNELS = 4


def _place(north_m: float, east_m: float, up_m: float = 0.0) -> str:
    parallel_m = gnss.METRES_PER_DEGREE * math.cos(math.radians(gnss.ORIGIN_LATITUDE))
    latitude = gnss.ORIGIN_LATITUDE + north_m / gnss.METRES_PER_DEGREE
    longitude = gnss.ORIGIN_LONGITUDE + east_m / parallel_m
    return f"{latitude:.7f} {longitude:.7f} {round(gnss.ELEVATION_M + up_m, 2)}"
