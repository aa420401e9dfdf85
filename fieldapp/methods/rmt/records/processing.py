"""From a record's time series to its levels, its spectrum and a reading for each line."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.records.line_values import CHANNELS, ROWS, LineSpectra, readings_of
from fieldapp.methods.rmt.records.mains import LOWEST_RADIO_HZ, Excerpt, with_hum
from fieldapp.methods.rmt.records.samples import LevelMeter, full_scale_fields, shares_of
from fieldapp.methods.rmt.records.wiring import check_wiring, quiet_channels
from fieldapp.methods.rmt.values import (
    ERROR_FLOOR_PCT,
    ChannelLevel,
    LineValues,
    MainsHum,
    Recording,
    RecordValues,
    SpectralLine,
    Spectrum,
)
from fieldapp.physics.arrays import Floats
from fieldapp.physics.spectra.lines import Peak, find_harmonics, find_peaks, noise_floor
from fieldapp.physics.spectra.stacking import StackedSpectra, Stacker
from fieldapp.physics.spectra.transfer import steady_weights

# Bins of 50 to 100 Hz part the stations of the VLF band, and hold most of each one's modulation.
_FINEST_BIN_HZ = 50.0
_USUAL_WINDOWS = (1024, 8192)
# This many bins under the base frequency, or the band, leave noise floor between the lines.
_BINS_BELOW = 16
# The stack of a longer window would take too much memory.
_LONGEST_WINDOW = 32768
# Bins this narrow part a transmitter's line from a harmonic of the mains 15 Hz away. Twice as wide
# they still help, and beyond that a long window is of no use.
_MAINS_BIN_HZ = 5.0
# Beside a transmitter's harmonics, so many of the strongest radio stations test the wiring.
_MOST_CARRIERS = 30
# Larger slices are slower, since their memory goes back to the system each time.
_SLICE_FRAMES = 16384
# A clock this near the nominal one moves a resistivity by as little, so the nominal frequency
# stands, and is the same at every station.
_SAME_CLOCK = 5e-4
# Neighbouring bins, and windows that overlap by half, share their noise: 1.94 times 1.33 for Hann.
_SHARED_NOISE, _SHARED_BY_BINS = 2.6, 1.94
# A record of this many windows' lengths has them overlap by only a quarter. That saves a third of
# the work, and adds a fifth to errors that are small by then.
_LONG_RECORD_WINDOWS = 256
_SPECTRUM_POINTS = 400


class ProcessingResult(NamedTuple):
    """What a record gives: its own values, and every line that was found in it."""

    record: RecordValues
    lines: list[tuple[SpectralLine, LineValues]]
    """By rising frequency, xy before yx, whatever their coherence."""
    drowned: frozenset[SpectralLine] = frozenset()
    """Those of them that the mains spoil."""

    @property
    def accepted(self) -> list[tuple[SpectralLine, LineValues]]:
        """The lines that become readings. Local noise is no reason to redo a station."""
        return [
            (line, values)
            for line, values in self.lines
            if (values.coherence or 0) >= limits.LEAST_COHERENCE and line not in self.drowned
        ]

    @property
    def summary(self) -> RecordValues:
        """The record, with the frequencies that gave no reading."""
        found, kept = (
            {line.frequency_hz for line, _values in pairs} for pairs in (self.lines, self.accepted)
        )
        return self.record.model_copy(update={"rejected_hz": tuple(sorted(found - kept))})


class RecordProcessor:
    """Turns a record's time series into readings.

    It takes chunks of any size, and makes what it can of whatever has arrived.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._frame_bytes = len(recording.channels) * np.dtype(recording.sample_type).itemsize
        self._unfinished = b""
        self._meter = LevelMeter(recording)
        self._stacker = Stacker(len(recording.channels), _window(recording), _hop(recording))
        self._excerpt = Excerpt()

    def feed(self, chunk: bytes) -> None:
        step = _SLICE_FRAMES * self._frame_bytes
        for start in range(0, len(chunk), step):
            data = self._unfinished + chunk[start : start + step]
            whole = len(data) - len(data) % self._frame_bytes
            self._unfinished = data[whole:]
            if whole:
                shares = shares_of(data[:whole], self._recording)
                self._meter.add(shares)
                self._stacker.add(shares)
                if self._recording.base_hz:
                    self._excerpt.add(shares)

    def levels(self) -> tuple[ChannelLevel, ...]:
        return self._meter.levels()

    def result(self) -> ProcessingResult:
        """The result of what has arrived so far. More may be fed afterwards."""
        recording, levels = self._recording, self.levels()
        record = RecordValues(recording=recording, frames=self._meter.frames, levels=levels)
        if not (stack := self._stacker.stack()):
            return ProcessingResult(record, [])
        power, bin_hz = stack.power(), recording.rate_hz / stack.window
        harmonics, carriers = _lines(recording, stack, power)
        low, high = (math.ceil(hz / bin_hz) for hz in _band_hz(recording))
        quiet = quiet_channels(recording, stack, slice(low, high))
        wiring = check_wiring(record, harmonics, carriers, quiet)
        lines = [
            line.without(wiring.dead) for line in (harmonics if recording.base_hz else carriers)
        ]
        lines, mains_hz = with_hum(recording, self._excerpt, lines, bin_hz)
        found = {"spectrum": _spectrum(recording, power, bin_hz), **wiring._asdict()}
        readings = readings_of(lines, recording.channels, recording.cable)
        result = ProcessingResult(record.model_copy(update=found), readings)
        return _without_drowned(result, lines, mains_hz) if mains_hz else result


def _without_drowned(
    result: ProcessingResult, lines: list[LineSpectra], mains_hz: int
) -> ProcessingResult:
    """Leave out the lines that the mains spoil, and note what they did."""
    spectra = {line.frequency_hz: line for line in lines}
    added_pct = {
        line: error_pct
        for line, _values in result.lines
        if (error_pct := spectra[line.frequency_hz].hum_pct(line.component)) > ERROR_FLOOR_PCT
    }
    drowned = frozenset(line for line in added_pct if added_pct[line] > limits.LARGE_ERROR_PCT)
    result = result._replace(drowned=drowned)
    kept = {line for line, _values in result.accepted}
    widened = kept & added_pct.keys()
    left_out_hz = {line.frequency_hz for line in added_pct} - {line.frequency_hz for line in kept}
    if not widened and not left_out_hz:
        return result
    hum = MainsHum(
        mains_hz=mains_hz,
        widened_hz=tuple(sorted({line.frequency_hz for line in widened})),
        left_out_hz=tuple(sorted(left_out_hz)),
        error_pct=max((added_pct[line] for line in widened), default=0.0),
    )
    return result._replace(record=result.record.model_copy(update={"hum": hum}))


def _window(recording: Recording) -> int:
    usual = np.clip(recording.rate_hz / _FINEST_BIN_HZ, *_USUAL_WINDOWS)
    power = math.floor(math.log2(usual))
    if lowest_hz := recording.base_hz or _band_hz(recording)[0]:
        power = max(power, math.ceil(math.log2(_BINS_BELOW * recording.rate_hz / lowest_hz)))
    if recording.base_hz and recording.rate_hz / _LONGEST_WINDOW <= 2 * _MAINS_BIN_HZ:
        power = max(power, math.ceil(math.log2(recording.rate_hz / _MAINS_BIN_HZ)))
    return min(1 << power, _LONGEST_WINDOW)


def _is_long(recording: Recording) -> bool:
    return (recording.frames or 0) >= _LONG_RECORD_WINDOWS * _window(recording)


def _hop(recording: Recording) -> int:
    return _window(recording) * (3 if _is_long(recording) else 2) // 4


def _band_hz(recording: Recording) -> tuple[float, float]:
    low_hz, high_hz = recording.band_hz or (0.0, math.inf)
    return max(low_hz, 0.0), min(high_hz, recording.rate_hz / 2)


def _lines(
    recording: Recording, stack: StackedSpectra, power: Floats
) -> tuple[list[LineSpectra], list[LineSpectra]]:
    """The transmitter's harmonics, if there is one, and the radio stations."""
    bin_hz, floor = recording.rate_hz / stack.window, noise_floor(power)
    horizontal = [index for index, name in enumerate(recording.channels) if name != "hz"]
    peaks = find_peaks(power[horizontal], floor[horizontal]) if horizontal else []
    low_hz, high_hz = _band_hz(recording)
    # A carrier on the band's very edge may be measured a little outside it.
    carriers = [
        peak for peak in peaks if low_hz / bin_hz - 0.5 <= peak.centre <= high_hz / bin_hz + 0.5
    ]
    sent_lines = []
    if base_hz := recording.base_hz:
        sent, harmonics = find_harmonics(
            peaks, base_hz / bin_hz, (low_hz / bin_hz, high_hz / bin_hz)
        )
        sent_hz = base_hz if abs(sent * bin_hz / base_hz - 1) < _SAME_CLOCK else sent * bin_hz
        # A harmonic is a sine, and whatever widens its peak is of another source.
        sent_lines = [
            (float(f"{order * sent_hz:.9g}"), replace(peak, bins=slice(top - 1, top + 2)))
            for order, peak in harmonics.items()
            for top in [round(peak.centre)]
            if low_hz <= order * base_hz <= high_hz
        ]
        others = (
            peak
            for peak in carriers
            if peak.centre * bin_hz >= LOWEST_RADIO_HZ and peak not in harmonics.values()
        )
        carriers = sorted(others, key=lambda peak: -peak.height)[:_MOST_CARRIERS]

    def spectra(found: list[tuple[float, Peak]]) -> list[LineSpectra]:
        return [
            _line_spectra(recording, stack, frequency_hz, peak, floor[:, peak.bins].sum(axis=1))
            for frequency_hz, peak in sorted(found, key=lambda pair: pair[0])
        ]

    return spectra(sent_lines), spectra(
        [(float(f"{peak.centre * bin_hz:.5g}"), peak) for peak in carriers]
    )


def _line_spectra(
    recording: Recording, stack: StackedSpectra, frequency_hz: float, peak: Peak, floor: Floats
) -> LineSpectra:
    """A line's products in fields, with the parts of the record that disagree weighted down."""
    to_fields = np.zeros((len(CHANNELS), len(recording.channels)), complex)
    to_fields[[CHANNELS.index(name) for name in recording.channels], range(len(floor))] = (
        full_scale_fields(recording, np.array([frequency_hz]))[:, 0]
    )
    means = np.array(
        [part.products[peak.bins].sum(axis=0, dtype=complex) / part.weight for part in stack.parts]
    )
    means = to_fields @ means @ to_fields.conj().T
    noise = abs(to_fields) ** 2 @ floor
    steady = [steady_weights(means, row[0], row[1], noise[row[1]]) for row in ROWS.values()]
    windows = np.array([part.weight for part in stack.parts])
    trust = stack.trust * np.min(steady, axis=0)
    weights = trust * windows
    count = weights.sum() ** 2 / (weights @ trust) * (peak.bins.stop - peak.bins.start)
    products = np.tensordot(weights / weights.sum(), means, 1)
    shared = _SHARED_BY_BINS if _is_long(recording) else _SHARED_NOISE
    return LineSpectra(frequency_hz, products, noise, float(count) / shared)


def _spectrum(recording: Recording, power: Floats, bin_hz: float) -> Spectrum:
    """The fields in the band, in stretches that are even on a log axis."""
    low_hz, high_hz = _band_hz(recording)
    first, last = max(math.floor(low_hz / bin_hz), 2), math.ceil(high_hz / bin_hz)
    if first >= last:
        return Spectrum()
    frequency_hz = np.arange(first, last, dtype=np.float64) * bin_hz
    fields = power[:, first:last] * abs(full_scale_fields(recording, frequency_hz)) ** 2
    edges = np.unique(np.geomspace(first, last, _SPECTRUM_POINTS + 1).round().astype(int)) - first

    def highest(*names: str) -> tuple[float, ...]:
        total = fields[[name in names for name in recording.channels]].sum(axis=0)
        return tuple(
            float(f"{amplitude:.3g}") for amplitude in np.maximum.reduceat(total, edges[:-1]) ** 0.5
        )

    middles_hz = (frequency_hz[edges[:-1]] + frequency_hz[edges[1:] - 1]) / 2
    return Spectrum(
        frequency_hz=tuple(float(f"{hz:.6g}") for hz in middles_hz),
        e_v_per_m=highest("ex", "ey"),
        h_a_per_m=highest("hx", "hy"),
        channels={name: highest(name) for name in recording.channels},
    )
