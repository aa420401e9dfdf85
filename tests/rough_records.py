"""Records made bin by bin, with nothing of the simulator: modulated stations, drifting mains,
coloured noise, sensors set askew and a 16-bit converter."""

import numpy as np

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.rmt.method import METHOD
from fieldapp.methods.rmt.values import SourceCable
from fieldapp.physics.em.layered import MU0, EmEarth, cable_fields
from tests.time_series import CHANNELS, processed

BANDS = {"D1": (1e3, 1e4, 39e3), "D2": (1e4, 1e5, 312e3), "D4": (1e5, 1e6, 2496e3)}
EPSILON0 = 8.854e-12


def plane_ohm(frequency_hz, rho_ohmm, thickness_m=(), permittivity=5):
    omega = 2 * np.pi * np.maximum(frequency_hz, 1.0)
    waves = [np.sqrt(1j * omega * MU0 * (1 / rho + 1j * omega * EPSILON0 * permittivity))
             for rho in rho_ohmm]  # fmt: skip
    impedance = 1j * omega * MU0 / waves[-1]
    for wave, depth in zip(waves[-2::-1], thickness_m[::-1], strict=True):
        own, tanh = 1j * omega * MU0 / wave, np.tanh(wave * depth)
        impedance = own * (impedance + own * tanh) / (own + impedance * tanh)
    return impedance


class Site:
    """The fields at a station as a spectrum, to which sources and faults are added."""

    def __init__(self, band="D2", frames=65536, earth=((100,), ()), seed=0):
        *self.band_hz, self.rate_hz = BANDS[band]
        self.frames, self.earth, self.random = frames, earth, np.random.default_rng(seed)
        self.hz = np.fft.rfftfreq(frames, 1 / self.rate_hz)
        self.fields = np.zeros((5, len(self.hz)), complex)
        self.time_s = np.arange(frames) / self.rate_hz
        self.described = {}
        self.harmonics = {}
        self._lost = np.zeros(5)

    def _scatter(self, *shape):
        return self.random.normal(size=shape) + 1j * self.random.normal(size=shape)

    def radio(self, bearings_deg, tipper=0.0):
        """Stations 200 Hz wide, spread over the band."""
        edges = np.geomspace(1.05 * self.band_hz[0], 0.95 * self.band_hz[1], len(bearings_deg) + 1)
        impedance = plane_ohm(self.hz, *self.earth)
        for low, high, bearing in zip(edges, edges[1:], np.radians(bearings_deg), strict=False):
            middle = low + (high - low) * self.random.uniform(0.3, 0.7)
            shape = np.exp(-(((self.hz - middle) / max(100, self.hz[1])) ** 2))
            field = shape * self._scatter(len(self.hz))
            field *= 1e-5 * self.frames / 2 * self.random.uniform(1, 4) / np.linalg.norm(field)
            hx, hy = -np.sin(bearing) * field, np.cos(bearing) * field
            self.fields += [impedance * hy, -impedance * hx, hx, hy, tipper * hy]
        return self

    def cable(self, base_hz, along_m=0, offset_m=300, length_m=200, is_described=True):
        orders = np.arange(1, self.band_hz[1] / base_hz, 2)
        earth = EmEarth(*map(tuple, self.earth[:2]))
        got = cable_fields(earth, orders * base_hz, length_m, (along_m, offset_m))
        sizes = np.array([getattr(got, name) for name in CHANNELS]) / orders
        sizes *= 1e-4 / np.linalg.norm(sizes[2:4, 0])
        self.harmonics = dict(zip(orders * base_hz, sizes.T, strict=True))
        self._add_waves(np.outer(orders * base_hz, self.time_s), sizes)
        cable = SourceCable(length_m=length_m, along_m=along_m, offset_m=offset_m)
        self.described = {"base_hz": base_hz, "cable": cable if is_described else None}
        return self

    def _add_waves(self, cycles, sizes):
        angles = (2 * np.pi * (cycles % 1)).astype(np.float32)
        self.fields += np.fft.rfft(sizes.real @ np.cos(angles) - sizes.imag @ np.sin(angles))

    def mains(self, mains_hz, share, drift_hz=0.0, reach_hz=300, channels=(0, 1, 2, 3, 4)):
        """Odd harmonics about each of the cable's lines, at a share of that line's E and H."""
        wander = drift_hz * np.sin(2 * np.pi * self.time_s / 7 + self.random.uniform(0, 6))
        turns = np.cumsum(mains_hz + wander) / self.rate_hz
        nominal = round(mains_hz, -1)
        # A power line's fields are near ones, whose ratio is not the ground's impedance.
        pattern = np.exp(2j * np.pi * self.random.random(5)) * np.isin(range(5), channels)
        for hz, sizes in self.harmonics.items():
            odd = np.arange(1, (hz + reach_hz) / nominal, 2)
            odd = odd[odd * nominal > hz - reach_hz]
            e, h = np.linalg.norm(sizes[:2]), np.linalg.norm(sizes[2:4])
            each = self.random.uniform(0.6, 1.4, len(odd)) * np.exp(
                2j * np.pi * self.random.random(len(odd))
            )
            self._add_waves(np.outer(odd, turns), np.outer(share * pattern * [e, e, h, h, h], each))
        return self

    def distorted(self, electric=((1, 0), (0, 1)), coils_deg=0.0):
        cos, sin = np.cos(np.radians(coils_deg)), np.sin(np.radians(coils_deg))
        self.fields[:2] = np.array(electric) @ self.fields[:2]
        self.fields[2:4] = np.array([[cos, sin], [-sin, cos]]) @ self.fields[2:4]
        return self

    def dead(self, name, crosstalk=0.0):
        channel = CHANNELS.index(name)
        self._lost[channel] = np.linalg.norm(self.fields[channel])
        self.fields[channel] = crosstalk * self.fields[(1, 0, 3, 2, 3)[channel]]
        return self

    def swapped(self):
        return self.distorted(((0, 1), (1, 0)))

    def low_passed(self, corner_hz, channels=(0, 1), order=1):
        self.fields[list(channels)] /= (1 + 1j * self.hz / corner_hz) ** order
        return self

    def high_passed(self, corner_hz):
        self.fields[:2] *= 1j * self.hz / (corner_hz + 1j * self.hz)
        return self

    def counts(self, noise=0.01, louder=1.0):
        """Samples, and the gains that were set for them.

        The noise is a share of the strongest channel of each kind, times `louder` for a channel.
        """
        sizes = np.maximum(np.linalg.norm(self.fields, axis=1), self._lost)
        sizes = np.repeat([sizes[:2].max(), sizes[2:].max()], [2, 3])
        colour = np.sqrt(1 + self.band_hz[0] / np.maximum(self.hz, self.band_hz[0] / 3))
        hiss = self._scatter(5, len(self.hz)) * colour / np.sqrt(2 * len(self.hz))
        samples = np.fft.irfft(self.fields + (noise * sizes * louder)[:, None] * hiss, self.frames)
        peaks = abs(samples).max(axis=1)
        gain = 0.5 / np.repeat([peaks[:2].max(), peaks[2:].max()], [2, 3])
        return (samples.T * gain * 2**15).round().astype("<i2"), tuple(gain.tolist())

    def processed(self, noise=0.01, louder=1.0, **changes):
        samples, gain = self.counts(noise, louder)
        keys = {"rate_hz": self.rate_hz, "band_hz": self.band_hz, "sample_type": "<i2"}
        return processed(samples, gain=gain, **keys | self.described | changes)


def judged(result):
    """The station that holds just this record."""
    record = Reading({}, result.summary.as_json(), Origin())
    readings = tuple(
        Reading(line.as_json(), values.as_json(), Origin(), record=record.id)
        for line, values in result.accepted
    )
    return METHOD.assess(Station("rmt", "P1", records=(record,), readings=readings), None)


def record_flags(result):
    return {flag.code: flag for flag in judged(result).records[0].flags}
