"""From the cross-spectra of a record's lines to its readings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.values import (
    Channel,
    Component,
    Ellipse,
    LineFields,
    LineValues,
    Pair,
    SourceCable,
    SpectralLine,
    resistivity_and_phase,
)
from fieldapp.methods.rmt.zones import WAVE_BROADSIDE
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import LIGHT_M_PER_S, MU0
from fieldapp.physics.spectra import transfer
from fieldapp.physics.spectra.lines import DETECTION_RATIO
from fieldapp.physics.spectra.transfer import Estimate, PolarisationResponse

CHANNELS: tuple[Channel, ...] = ("ex", "ey", "hx", "hy", "hz")
EX, EY, HX, HY, HZ = range(5)
ROWS: dict[Component, tuple[int, int, int]] = {"xy": (EX, HY, HX), "yx": (EY, HX, HY)}
"""Each component's electric field, its magnetic field, and the magnetic field across that."""

# Shares of the other coil's power. The first is what a coil set a degree askew picks up. Under the
# second the source is within 6 degrees of a null, where noise is no fault of the station.
_CROSSTALK = 0.02**2
_NEAR_NULL = 0.1**2
# The lines that make a tensor: the nearest few within an octave either way.
_STRETCH = math.log(2)
_STRETCH_LINES = 9
# A diagonal that is known worse than this share of the row says nothing of the ground.
_WORST_DIAGONAL = 0.05
# Standard errors. Taking off a smaller cross term would add noise, so it only widens the error.
_SIGNIFICANT = 3.0
# A cable's field is a plane wave with a turning polarisation only this many skin depths away, and
# in the wave zone.
_PLANE_SKIN_DEPTHS = 10.0
# The most that a reading holds. Only a dead coil gives it.
_HIGHEST_OHMM = 1e15
# The processing itself is good to this share of abs(Z), however clean the record.
_LEAST_ERROR_PCT = 0.1


@dataclass(frozen=True)
class LineSpectra:
    """The cross-spectra of all channels at one spectral line.

    In V/m and A/m, in the order of CHANNELS. A channel that wasn't recorded is zero.
    """

    frequency_hz: float
    products: Complexes
    noise: Floats
    """The part of each channel's power that is the noise floor."""
    count: float
    """How many independent estimates the products are worth."""
    hum: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """The error that the mains add to the ratio of an output to a coil."""

    def without(self, channels: Sequence[Channel]) -> "LineSpectra":
        """The line as if these channels had not been recorded."""
        kept = np.array([name not in channels for name in CHANNELS])
        return replace(self, products=self.products * np.outer(kept, kept), noise=self.noise * kept)

    def hum_pct(self, component: Component) -> float:
        """The error that the mains add to abs(Z)."""
        electric, coil, _across = ROWS[component]
        if not (error := self.hum.get((electric, coil))):
            return 0.0
        ratio = self.ratio(self.products, electric, coil)
        return 100 * error / abs(ratio.value) if ratio else 0.0

    def power(self, channel: int) -> float:
        return float(self.products[channel, channel].real)

    def coherence(self, component: Component) -> float:
        return transfer.coherence(self.products, *ROWS[component][:2])

    def ratio(self, products: Complexes, output: int, coil: int) -> Estimate | None:
        return transfer.ratio(products, output, coil, self.noise[coil], self.count)

    @cached_property
    def responses(self) -> list[PolarisationResponse]:
        """The fields of each polarisation.

        There are none at all unless the magnetic field explains the electric one.
        """
        found = transfer.responses(self.products, [HX, HY], max(self.noise[[HX, HY]]), self.count)
        if len(found) < 2 and max(map(self.coherence, ROWS)) < limits.LEAST_COHERENCE:
            return []
        return found


def readings_of(
    lines: Sequence[LineSpectra], channels: Sequence[Channel], cable: SourceCable | None
) -> list[tuple[SpectralLine, LineValues]]:
    """A reading for each line and each component that its source excites."""
    recorded = [
        component
        for component, (electric, coil, _across) in ROWS.items()
        if CHANNELS[electric] in channels and CHANNELS[coil] in channels
    ]
    plane = [line for line in lines if line.responses and _is_plane_wave(line, cable)]
    readings = []
    for line in lines:
        nearby = (
            _nearby_responses(line, plane)
            if any(line is plane_line for plane_line in plane)
            else []
        )
        for component in recorded:
            if _is_excited(line, component):
                position = SpectralLine(
                    frequency_hz=line.frequency_hz, component=component, cable=cable
                )
                readings.append((position, _values(line, position, nearby)))
    return readings


def _is_plane_wave(line: LineSpectra, cable: SourceCable | None) -> bool:
    """Nearer a cable, E over H depends on the source, and no tensor of the ground ties them."""
    if cable is None:
        return True
    distance_m, omega = math.hypot(cable.along_m, cable.offset_m), 2 * math.pi * line.frequency_hz
    squared_ohm = (line.power(EX) + line.power(EY)) / (line.power(HX) + line.power(HY))
    skin_depth_m = math.sqrt(2 * squared_ohm) / (omega * MU0)
    return (
        distance_m - cable.length_m / 2 > _PLANE_SKIN_DEPTHS * skin_depth_m
        and omega * distance_m / LIGHT_M_PER_S > WAVE_BROADSIDE
    )


def _nearby_responses(
    line: LineSpectra, lines: Sequence[LineSpectra]
) -> list[tuple[float, PolarisationResponse]]:
    logs = [(math.log(other.frequency_hz / line.frequency_hz), other) for other in lines]
    nearest = sorted(logs, key=lambda pair: abs(pair[0]))[:_STRETCH_LINES]
    return [
        (log, each) for log, other in nearest if abs(log) <= _STRETCH for each in other.responses
    ]


def _is_excited(line: LineSpectra, component: Component) -> bool:
    _electric, coil, across = ROWS[component]
    if line.coherence("yx" if component == "xy" else "xy") < limits.LEAST_COHERENCE:
        return True
    share = line.power(coil) / line.power(across)
    if line.coherence(component) >= limits.LEAST_COHERENCE:
        return share > _CROSSTALK
    return share > _NEAR_NULL and line.power(coil) > DETECTION_RATIO * line.noise[coil]


def _values(
    line: LineSpectra, position: SpectralLine, nearby: Sequence[tuple[float, PolarisationResponse]]
) -> LineValues:
    electric, _coil, across = ROWS[position.component]
    diagonal = tipper_across = None
    if row := transfer.transfer_pair(nearby, electric, 0.5):
        size = math.hypot(*(abs(estimate.value) for estimate in row))
        if row[across - HX].error <= _WORST_DIAGONAL * size:
            diagonal = row[across - HX]
            vector = transfer.transfer_pair(nearby, HZ, 0.0)
            tipper_across = vector[across - HX] if vector else None
    impedance, coherence = _transfer_at_line(line, electric, position.component, diagonal)
    tipper, _coherence = _transfer_at_line(line, HZ, position.component, tipper_across)
    if impedance is None:
        return LineValues(coherence=0.0)
    rhoa_ohmm, phase_deg = resistivity_and_phase(position, impedance.value)
    magnetic = _ellipse(line, [HX, HY])
    return LineValues(
        rhoa_ohmm=min(rhoa_ohmm, _HIGHEST_OHMM),
        phase_deg=phase_deg,
        error_pct=max(100 * impedance.error / abs(impedance.value), _LEAST_ERROR_PCT),
        coherence=coherence,
        tipper=_pair(tipper),
        tipper_error=tipper.error if tipper else None,
        diagonal_ohm=_pair(diagonal),
        diagonal_error_ohm=diagonal.error if diagonal else None,
        bearing_deg=_bearing_deg(magnetic, position.cable),
        e_ellipse=_ellipse(line, [EX, EY]),
        h_ellipse=magnetic,
        fields=_fields(line, position.component) if position.cable else None,
    )


def _fields(line: LineSpectra, component: Component) -> LineFields | None:
    if not line.responses:
        return None
    strongest = line.responses[-1]
    hum = line.hum_pct(component) / 100 * abs(strongest.outputs)
    return LineFields.of(strongest.outputs, np.hypot(strongest.errors, hum))


def _transfer_at_line(
    line: LineSpectra, output: int, component: Component, cross: Estimate | None
) -> tuple[Estimate | None, float]:
    """A ratio and its coherence at the line's own frequency, less what the other coil explains."""
    _electric, coil, across = ROWS[component]
    products, added = line.products, 0.0
    if cross and line.power(coil) > 0:
        doubt = abs(cross.value)
        if doubt > _SIGNIFICANT * cross.error:
            products, doubt = (
                transfer.subtract_source(products, output, across, cross.value),
                cross.error,
            )
        added = doubt * abs(products[across, coil]) / line.power(coil)
    found, hum = line.ratio(products, output, coil), line.hum.get((output, coil), 0.0)
    return (
        Estimate(found.value, math.hypot(found.error, added, hum)) if found else None,
        transfer.coherence(products, output, coil),
    )


def _pair(estimate: Estimate | None) -> Pair | None:
    return (estimate.value.real, estimate.value.imag) if estimate else None


def _ellipse(line: LineSpectra, pair: list[int]) -> Ellipse | None:
    """There is none if a channel is missing or silent, or if neither hears the line."""
    products, noise = line.products[np.ix_(pair, pair)], line.noise[pair]
    powers = products.diagonal().real
    if powers.min() <= 0 or (powers < 2 * noise).all():
        return None
    azimuth_deg, ratio = transfer.ellipse(products - np.diag(np.minimum(noise, powers)))
    return Ellipse(azimuth_deg=azimuth_deg, ratio=ratio)


def _bearing_deg(magnetic: Ellipse | None, cable: SourceCable | None) -> float | None:
    """A radio station lies across its magnetic field. A cable needn't, but its place is known."""
    if cable:
        return (math.degrees(math.atan2(cable.offset_m, cable.along_m)) + cable.azimuth_deg) % 180
    return (magnetic.azimuth_deg + 90) % 180 if magnetic else None
