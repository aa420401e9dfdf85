"""What a record's lines say of its wiring: a dead channel, and swapped electric lines.

A channel that hears nothing may be dead, or may lie across the field. So it is called dead only
where the other channels show that there was something to hear.
"""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.records.line_values import CHANNELS, EX, EY, HX, HY, HZ, LineSpectra
from fieldapp.methods.rmt.values import Channel, Recording, RecordValues, SourceCable
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.spectra.stacking import StackedSpectra
from fieldapp.physics.spectra.transfer import coherence

# For each channel: the one that the impedance ties it to, and the other one of its own field.
_PARTNER = {EX: HY, HY: EX, EY: HX, HX: EY}
_SIBLING = {EX: EY, EY: EX, HX: HY, HY: HX}
# A line at this many times the noise in one channel would be coherent with a live partner.
_STRONG = 20.0
# Amplitudes, as shares of the sibling's. Distorting ground and a sensor set askew put up to the
# first into a null direction. The second is enough where a cable's place says that there is no
# null. The third is asked for where its place allows one.
_EXCITED, _EXCITED_BY_PLACE, _EXCITED_AT_NULL = 0.33, 0.08, 0.6
# An open input picks up its neighbours by less than this share of their amplitude.
_CROSSTALK = 0.02
# Sensors of one make don't differ so much in the amplitude of their noise.
_QUIET = 0.15
# A coherence that noise reaches more rarely than this is a signal.
_CHANCE = 1e-4
# A loose lead still picks up hum, so it may seem to hear this share of the lines.
_STRAY_SHARE = 0.2
# So many lines in one channel alone are more than a stray source of noise.
_FEWEST_UNCONFIRMED = 3
# Within 3 degrees of a cable's axis or of broadside, Ey and Hx may vanish. Ex and Hy each vanish
# somewhere between these angles from the axis, depending on the zone.
_LEAST_SINE_OF_TWICE, _NULL_DEG = 0.1, (25.0, 65.0)
# Hz vanishes on the axis. Elsewhere it is at least this share of what uniform ground would give.
_LEAST_SINE, _LEAST_VERTICAL = 0.3, 0.2
# Misfits are 1 - cos of the angle by which E strays from its place across H. Swapping must bring
# that within 26 degrees, from a misfit this many times as large.
_GOOD_MISFIT, _SWAP_GAIN = 0.1, 4.0
# Uneven ground turns E too: by up to 45 degrees in one polarisation, which swapping may undo by
# chance. It can't undo a turn of over 14 degrees in several that lie 20 degrees apart.
_MISFIT_OF_ONE, _MISFIT_OF_SEVERAL, _LEAST_SPREAD = 0.3, 0.03, 0.03
# From line to line, ln(abs(Z) / sqrt(f)) of any ground steps by less.
_SMOOTH_STEP = 0.25


class Wiring(NamedTuple):
    """What is wrong with a record's channels, and which of them had nothing to hear."""

    dead: tuple[Channel, ...]
    unexcited: tuple[Channel, ...]
    is_swapped: bool


def quiet_channels(recording: Recording, stack: StackedSpectra, band: slice) -> set[Channel]:
    """The channels with far less noise than the other sensors of their kind make by themselves.

    It must be so at the converter and at the input alike, or unequal gains would explain it.
    """
    products = np.sum([part.products[band] for part in stack.parts], axis=0, dtype=complex)
    if not len(products):
        return set()
    index = {CHANNELS.index(name): n for n, name in enumerate(recording.channels)}
    own = {}
    for channel, n in index.items():
        power = products[:, n, n].real
        # The atmosphere's noise is a wave, which the partner hears too, and which has no Hz.
        if (partner := index.get(_PARTNER.get(channel, -1))) is not None:
            shared = abs(products[:, n, partner]) ** 2
            power = power - shared / np.maximum(products[:, partner, partner].real, 1e-200)
        own[CHANNELS[channel]] = float(np.median(power)) * np.array([1, recording.gain[n] ** -2])
    return {
        name
        for name, noise in own.items()
        if (others := [own[other] for other in own if other != name and other[0] == name[0]])
        and (noise < _QUIET**2 * np.min(others, axis=0)).all()
    }


def check_wiring(
    record: RecordValues,
    harmonics: Sequence[LineSpectra],
    carriers: Sequence[LineSpectra],
    quiet: set[Channel],
) -> Wiring:
    """Judge the channels by a transmitter's harmonics and by the radio stations."""
    recording = record.recording
    recorded = {CHANNELS.index(name) for name in recording.channels}
    lines, dead, unexcited = [*harmonics, *carriers], set(), set()
    for channel in recorded:
        if channel == HZ:
            heard = _vertical_hearing(harmonics, recording.cable)
        elif _PARTNER[channel] in recorded:
            heard = _horizontal_hearing(channel, recording, harmonics, carriers)
        else:
            continue
        if not heard:
            unexcited.add(channel)
        elif sum(heard) <= _STRAY_SHARE * len(heard):
            dead.add(channel)
    silent, is_swapped = dead - {HZ}, False
    pair = next((pair for pair in ({EX, HX}, {EY, HY}) if silent <= pair), None)
    if recorded >= set(_PARTNER) and pair and _is_swapped(lines):
        # One polarisation through swapped lines silences an E channel and the coil of its name.
        lost = _lost_of(pair, lines, recording.cable) if silent else set()
        is_swapped = not silent or (not lost and _is_smooth(carriers))
        if is_swapped or lost:
            dead, unexcited = dead - silent | lost, (unexcited | silent) - lost
    if not _waves(lines):
        unexcited = set()  # With no source at all, nothing is in its null.
    # A channel with nothing to hear can show only by its noise that it has no sensor.
    for level in record.levels:
        channel = CHANNELS.index(level.channel)
        is_vertical_of_radio = channel == HZ and not recording.base_hz
        is_suspect = level.rms < limits.DEAD_RMS or (
            is_vertical_of_radio and not any(_hears_vertical(line) for line in lines)
        )
        if channel in unexcited and (not level.rms or (is_suspect and level.channel in quiet)):
            dead, unexcited = dead | {channel}, unexcited - {channel}
    return Wiring(_names(dead), _names(unexcited), is_swapped)


def _names(channels: set[int]) -> tuple[Channel, ...]:
    return tuple(CHANNELS[channel] for channel in sorted(channels))


def _signal(line: LineSpectra, channel: int) -> float:
    return max(line.power(channel) - float(line.noise[channel]), 0.0)


def _is_coherent(line: LineSpectra, first: int, second: int) -> bool:
    """Whether two channels share more than noise does by chance."""
    unshared = 1 - coherence(line.products, first, second)
    return bool(unshared ** max(line.count - 1, 1) < _CHANCE)


def _lost_of(pair: set[int], lines: Sequence[LineSpectra], cable: SourceCable | None) -> set[int]:
    """The one of two faint channels that hears nothing at all, while the other hears a little.

    Uneven ground leaks into a null of E, but not of H, so a coil in a cable's null is not lost.
    """
    waves = _waves(lines)
    deaf = {
        channel
        for channel in pair
        if sum(_is_coherent(line, channel, _SIBLING[channel]) for line in waves)
        <= _STRAY_SHARE * len(waves)
    }
    is_null = cable and any(_is_null(channel, cable) for channel in deaf & {HX, HY})
    return deaf if len(deaf) == 1 and not is_null else set()


def _hears_vertical(line: LineSpectra) -> bool:
    return _is_coherent(line, HZ, HX) or _is_coherent(line, HZ, HY)


def _horizontal_hearing(
    channel: int,
    recording: Recording,
    harmonics: Sequence[LineSpectra],
    carriers: Sequence[LineSpectra],
) -> list[bool]:
    """For each line that the channel should hear, whether it does."""
    partner, sibling = _PARTNER[channel], _SIBLING[channel]

    def is_due(line: LineSpectra, least_share: float) -> bool:
        signal = _signal(line, partner)
        return bool(
            signal > _STRONG * line.noise[partner]
            and signal > least_share**2 * _signal(line, _SIBLING[partner])
        )

    def hears(line: LineSpectra) -> bool:
        is_crosstalk = line.power(channel) < _CROSSTALK**2 * _signal(line, sibling)
        return _is_coherent(line, channel, partner) and not is_crosstalk

    due = [line for line in carriers if is_due(line, _EXCITED)]
    # A line that the other pair of channels hears too is a wave, and no noise in one lead.
    confirmed = [line for line in due if _is_coherent(line, sibling, _SIBLING[partner])]
    confirmed += [
        line for line in harmonics if is_due(line, _least_share(channel, recording.cable))
    ]
    if confirmed:
        return [hears(line) for line in confirmed]
    if any(map(hears, due)):
        return [True]
    is_enough = len(due) >= _FEWEST_UNCONFIRMED and not recording.base_hz
    return [False] if is_enough else []


def _is_along(channel: int, cable: SourceCable) -> bool | None:
    """Whether the channel is of the pair whose E lies along the cable. None if that is oblique."""
    turn = math.radians(cable.azimuth_deg)
    if abs(math.sin(2 * turn)) > _LEAST_SINE_OF_TWICE:
        return None
    return (channel in (EX, HY)) == (abs(math.cos(turn)) > abs(math.sin(turn)))


def _is_null(channel: int, cable: SourceCable) -> bool:
    """Whether the cable's symmetry leaves the channel nothing to hear."""
    angle = math.atan2(abs(cable.offset_m), abs(cable.along_m))
    return _is_along(channel, cable) is False and math.sin(2 * angle) <= _LEAST_SINE_OF_TWICE


def _least_share(channel: int, cable: SourceCable | None) -> float:
    """How much of a cable's field the partner must have, for the channel to be in no null."""
    if cable is None:
        return _EXCITED
    if (is_along := _is_along(channel, cable)) is None or _is_null(channel, cable):
        return _EXCITED_AT_NULL
    if not is_along:
        return _EXCITED_BY_PLACE
    angle_deg = math.degrees(math.atan2(abs(cable.offset_m), abs(cable.along_m)))
    return _EXCITED_AT_NULL if _NULL_DEG[0] < angle_deg < _NULL_DEG[1] else _EXCITED


def _vertical_hearing(harmonics: Sequence[LineSpectra], cable: SourceCable | None) -> list[bool]:
    """For each harmonic that Hz should hear, whether it does. A plane wave may have no Hz.

    Over uniform ground, Hz is the radial H near the cable, and 1.5 / abs(k r) of it far away.
    """
    if cable is None:
        return []
    distance_m = math.hypot(cable.along_m, cable.offset_m)
    if abs(cable.offset_m) <= _LEAST_SINE * cable.nearest_m:
        return []
    bearing = math.atan2(cable.offset_m, cable.along_m) + math.radians(cable.azimuth_deg)
    radial = np.array([math.cos(bearing), math.sin(bearing)])
    heard = []
    for line in harmonics:
        coil = max(HX, HY, key=lambda coil: _signal(line, coil))
        if not (magnetic := _signal(line, HX) + _signal(line, HY)):
            continue
        impedance_ohm = math.sqrt((_signal(line, EX) + _signal(line, EY)) / magnetic)
        share = 1.5 * impedance_ohm / (2 * math.pi * line.frequency_hz * MU0 * distance_m)
        products = line.products[np.ix_([HX, HY], [HX, HY])].real - np.diag(line.noise[[HX, HY]])
        expected = min(share, 1) ** 2 * float(radial @ products @ radial)
        if _LEAST_VERTICAL**2 * expected * line.count > _STRONG * line.power(HZ) and (
            _signal(line, coil) > _STRONG * line.noise[coil]
        ):
            is_crosstalk = line.power(HZ) < _CROSSTALK**2 * expected
            heard.append(_is_coherent(line, HZ, coil) and not is_crosstalk)
    return heard


def _waves(lines: Sequence[LineSpectra]) -> list[LineSpectra]:
    """The lines at which any E channel follows any coil, however they are wired."""
    return [
        line
        for line in lines
        if max(coherence(line.products, e, h) for e in (EX, EY) for h in (HX, HY))
        >= limits.LEAST_COHERENCE
    ]


def _is_smooth(lines: Sequence[LineSpectra]) -> bool:
    logs = [
        math.log((line.power(EX) + line.power(EY)) / (line.power(HX) + line.power(HY)) / hz) / 2
        for line in sorted(_waves(lines), key=lambda line: line.frequency_hz)
        for hz in [line.frequency_hz]
    ]
    steps = [abs(second - first) for first, second in pairwise(logs)]
    return not steps or float(np.median(steps)) < _SMOOTH_STEP


def _is_swapped(lines: Sequence[LineSpectra]) -> bool:
    """Whether E lies across H only once Ex and Ey change places, with either polarity of each."""
    if not (waves := _waves(lines)):
        return False
    products = np.array([line.products for line in waves])
    powers = products.diagonal(axis1=1, axis2=2).real
    electric, magnetic = powers[:, EX] + powers[:, EY], powers[:, HX] + powers[:, HY]
    shares = products / np.sqrt(electric * magnetic)[:, None, None]

    def misfit(along: int, across: int) -> float:
        flows = (
            first * shares[:, along, HY] + second * shares[:, across, HX]
            for first in (1, -1)
            for second in (1, -1)
        )
        # The phase is the ground's own affair, but it stays within 90 degrees of 45.
        return min(
            1 - float(np.mean(np.copysign(abs(flow), (flow / cmath.sqrt(1j)).real)))
            for flow in flows
        )

    polarisations: Floats = (products[:, HX:HZ, HX:HZ].real / magnetic[:, None, None]).sum(axis=0)
    weak, strong = np.linalg.eigvalsh(polarisations)
    is_varied = len(waves) >= _FEWEST_UNCONFIRMED and weak > _LEAST_SPREAD * strong
    as_wired, swapped = misfit(EX, EY), misfit(EY, EX)
    least = _MISFIT_OF_SEVERAL if is_varied else _MISFIT_OF_ONE
    return swapped < _GOOD_MISFIT and as_wired > max(_SWAP_GAIN * swapped, least)
