"""The readings over one section of ground, and what follows from their geometry alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fieldapp.methods.cable.fit import kernels
from fieldapp.methods.cable.fit.normal_field import best_half_space_ohmm
from fieldapp.methods.cable.fit.placement import NEAREST_M, placement_of
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.scatter import robust_deviation

# The model is trusted to this share of a reading, and of the field's bend from picket to picket.
_LEAST_NOISE, _BEND_NOISE = 0.0015, 0.025
# A picket is out of place by about this much, sideways and in height.
_PICKET_M, _LEVEL_M = 0.1, 0.02
# Readings with less noise than this need two nodes of the cover to a picket step, and not one.
_FINE_NOISE = 0.007
# The cover has no more than so many nodes under the pickets, and wider ones beyond the ends.
_MOST_NODES, _PADDING_NODES, _PADDING_GROWTH = 101, 9, 1.7
# Kernels are computed at these steps of ln rho and ln depth, and interpolated between them.
HOST_STEP, DEPTH_STEP, _RELIEF_STEP = 0.25, 0.5, 1.0
# Less relief than this changes nothing but the coil's height above the cable.
_LEAST_RELIEF_M = 0.5
_AIR_OHMM = 1e8
_TREND_DEGREE = 3


@dataclass(frozen=True, eq=False)
class Readings:
    """Amplitudes at one frequency, of one profile or the mean of several that are alike."""

    cable: tuple[float, float, float]
    """The frequency, the cable's length, and the profile's place along it."""
    offset_m: Floats
    amplitude: Floats
    """Rows of Hy and Hz, with NaN where one is missing."""
    noise: float
    """As a share of a reading."""


@dataclass(frozen=True)
class CoverSounding:
    """What a sounding at a picket says of the top of the ground."""

    name: str
    offset_m: float
    depth_m: float
    conductance_s: float
    """Down to `depth_m`."""


class GroundSection:
    """All that was measured over one section. The first readings are the fullest."""

    def __init__(
        self,
        readings: Sequence[Readings],
        ground: tuple[Floats, Floats] | None = None,
        soundings: Sequence[CoverSounding] = (),
    ) -> None:
        """`ground` is rising offsets and their elevations."""
        self.ground, self.soundings, main = ground, soundings, readings[0]
        self.pickets_m = main.offset_m
        self.span_m = float(np.ptp(main.offset_m))
        self.step_m = float(np.median(np.diff(main.offset_m)))
        above_m = self.elevation_m(main.offset_m) - self.elevation_m(np.zeros(1))
        self.placement = placement_of(main.cable, main.offset_m, main.amplitude, above_m)
        self.cable_m = self.placement.shift_m if self.placement else 0.0
        self.host_ohmm = best_half_space_ohmm(
            main.cable, main.offset_m - self.cable_m, main.amplitude
        )
        self.unit_s = 1 / math.sqrt(4 * math.pi * main.cable[0] * MU0 * self.host_ohmm)
        """A cover of this conductance changes the field by about its own size."""

        per_step = 2 if main.noise < _FINE_NOISE else 1
        count = min(round(per_step * self.span_m / self.step_m) + 1, _MOST_NODES)
        core_m, cell_m = np.linspace(main.offset_m[0], main.offset_m[-1], count, retstep=True)
        beyond_m = np.cumsum(cell_m * _PADDING_GROWTH ** np.arange(_PADDING_NODES + 1))
        self.edges_m = np.r_[core_m[0] - beyond_m[::-1], core_m, core_m[-1] + beyond_m]
        self.nodes_m, self.widths_m = self.edges_m[1:-1], np.gradient(self.edges_m)[1:-1]
        self.bands = [Band(self, each) for each in readings]
        self.bands = [band for band in self.bands if band.known.any()]

    def forget_kernels(self) -> None:
        """Free the megabytes that a search has cached."""
        for band in self.bands:
            band.sheet_kernels.cache_clear()

    def elevation_m(self, offset_m: Floats) -> Floats:
        return np.interp(offset_m, *self.ground) if self.ground else np.zeros_like(offset_m)

    @cached_property
    def level_error_m(self) -> float:
        """How far off a picket's elevation may be, by how rough the elevations are."""
        if not self.ground or len(self.ground[1]) < 5:
            return _LEVEL_M
        # A third difference has 20 times the variance of a value.
        return max(2 * _LEVEL_M, robust_deviation(np.abs(np.diff(self.ground[1], 3))) / 20**0.5)


class Band:
    """One frequency's readings, with their errors and the kernels that reach them.

    Fields are flat arrays, of Hy at every picket and then Hz.
    """

    def __init__(self, section: GroundSection, readings: Readings) -> None:
        self.section, self.cable = section, readings.cable
        clear = np.abs(readings.offset_m - section.cable_m) >= NEAREST_M
        clear |= section.placement is None
        self.offset_m, amplitude = readings.offset_m[clear], readings.amplitude[:, clear]
        self.known = np.isfinite(amplitude).ravel()
        self.omega_mu = 2 * math.pi * readings.cable[0] * MU0
        self.across_m = self.offset_m - section.cable_m
        self.places_m = self.offset_m + 1j * section.elevation_m(self.offset_m)
        self.above_m = self.places_m.imag - section.elevation_m(np.array([section.cable_m]))
        self.sheet_kernels, self._relief_at = cache(self._sheet_kernels), cache(self._relief)
        if not self.known.any():
            return
        normal = np.abs(half_space_fields(section.host_ohmm, *self.cable, self.across_m)[1:])
        self.gain = math.exp(np.nanmedian(np.log(amplitude / normal)))
        amplitude = amplitude / self.gain
        self.amplitude = amplitude.ravel()[self.known]
        self.error = self._errors(amplitude, normal, readings.noise).ravel()[self.known]
        distance = np.sqrt(np.abs(self.across_m) / np.abs(section.pickets_m).max()).clip(0, 1.2)
        curves = np.polynomial.legendre.legvander(2 * distance - 1, _TREND_DEGREE).T
        self.terms = np.vstack([np.ones(amplitude.size), np.kron(np.eye(2), curves)])
        """The ways in which ln amplitude may change: the gain, and then smooth trends."""

    def _errors(self, amplitude: Floats, normal: Floats, noise: float) -> Floats:
        size = np.fmax(amplitude, normal / 2)
        bend = np.zeros_like(size)
        bend[:, 1:-1] = np.abs(np.diff(np.log(size / normal), 2)) * np.isfinite(amplitude[:, 1:-1])
        slope = normal[1] / np.abs(self.across_m)
        misplaced = np.outer([self.section.level_error_m, _PICKET_M], slope)
        shares = noise**2 + _LEAST_NOISE**2 + (_BEND_NOISE * bend * (1 + 2 * bend)) ** 2
        return np.asarray(np.sqrt(shares * size**2 + misplaced**2))

    def wavenumber(self, ln_host: float) -> float:
        """Per metre. `ln_host` is that of the resistivity over the section's first estimate."""
        return math.sqrt(self.omega_mu / self.section.host_ohmm) * math.exp(-ln_host / 2)

    def _sheet_kernels(self, host_node: int, depth_node: int) -> Complexes:
        """What one ampere at each node of the cover gives, and last what the cable gives.

        The rows are Ex at the nodes, and then the field at the pickets, which for the cable is 0.
        """
        section, k = self.section, self.wavenumber(host_node * HOST_STEP)
        nodes_m, widths_m, depth_m = (
            section.nodes_m,
            section.widths_m,
            math.exp(depth_node * DEPTH_STEP),
        )
        # At this distance a line has the field that a strip has on itself.
        apart_m = np.abs(nodes_m - nodes_m[:, None]) + np.diag(widths_m / (2 * math.pi))
        distinct_m, which = np.unique(apart_m.round(3), return_inverse=True)
        between = kernels.buried_ex(k, distinct_m, depth_m, depth_m)[which.reshape(apart_m.shape)]
        driving = kernels.surface_ex(k, np.hypot(nodes_m - section.cable_m, widths_m / 6), depth_m)
        sheet_m = section.edges_m + 1j * (section.elevation_m(section.edges_m) - depth_m)
        direct = kernels.free_field(kernels.sheet_poles(self.places_m, sheet_m) / widths_m)
        field = direct + kernels.induced_field(k, self.offset_m[:, None] - nodes_m, depth_m)
        ex = -1j * self.omega_mu * np.column_stack([between, driving])
        return np.vstack([ex, np.pad(field.reshape(-1, len(nodes_m)), ((0, 0), (0, 1)))])

    def relief_field(self, ln_host: float) -> Complexes:
        """What hills and hollows add to the field of the ground's currents."""
        if not self.section.ground or np.ptp(self.section.ground[1]) < _LEAST_RELIEF_M:
            return np.zeros(len(self.known), dtype=complex)
        node, share = divmod(ln_host / _RELIEF_STEP + 0.5, 1)
        low, high = (
            self._relief_at(self.section.host_ohmm * math.exp((node + end) * _RELIEF_STEP))
            for end in (-0.5, 0.5)
        )
        # The cable's own field is known exactly, and the mesh's errors in it cancel here.
        return low + (high - low) * share - self._relief_at(_AIR_OHMM)

    def _relief(self, rho_ohmm: float) -> Complexes:
        from fieldapp.physics.section.induction import InductionSolver
        from fieldapp.physics.section.mesh import Mesh

        section, fields = self.section, []
        places_m = np.r_[section.pickets_m, self.offset_m, section.cable_m]
        cell_m = 1.01 * max(section.step_m, float(np.ptp(places_m)) / _MOST_NODES)
        skin_m = math.sqrt(2) / self.wavenumber(0)
        top_m, padding_m = min(cell_m / 3, skin_m / 8), 5 * max(section.span_m, skin_m)
        for ground in (section.ground, None):
            mesh = Mesh.along(places_m, (cell_m, top_m), 4 * top_m, padding_m, ground)
            found = InductionSolver(mesh, self.offset_m).line_source(
                np.full(mesh.shape, rho_ohmm), self.cable[0], section.cable_m
            )
            fields.append(np.r_[found.hy, found.hz])
        return np.asarray(fields[0] - fields[1])
