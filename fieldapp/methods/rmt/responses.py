"""What an earth gives on a station's lines, in the station's axes, whatever their sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.rmt.values import SourceCable, SpectralLine
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em import layered as em
from fieldapp.physics.em.layered import MU0, EmEarth

# On a cable's lines of symmetry both fields across it vanish. Their ratio is taken this share of
# the distance aside, where it has its limit.
_ASIDE = 1e-6


@dataclass(frozen=True)
class LineResponses:
    """The impedance and the tipper of several earths at a station's lines, with derivatives.

    The arrays are indexed by earth and line. Along the last axis comes the value, and after it its
    derivatives by each ln rho_h, each ln h and each ln rho_v, and perhaps each ln permittivity.
    """

    log_z: Complexes
    """Half of ln rho_a, plus i times the phase."""
    tipper: Complexes


class RmtForwardModel:
    """Computes the responses at a station's lines, which it groups by their source.

    A line that is too many wavelengths from its cable is taken as a plane wave.
    """

    def __init__(self, lines: Sequence[SpectralLine], permittivity: em.Permittivity) -> None:
        self.permittivity = permittivity
        self.frequency_hz = np.array([line.frequency_hz for line in lines])
        self._is_xy = np.array([line.component == "xy" for line in lines])
        self.has_cable = np.zeros(len(lines), dtype=bool)
        self._cables: dict[SourceCable, list[int]] = {}
        for row, line in enumerate(lines):
            if (cable := line.cable) and em.is_within_reach(
                line.frequency_hz, permittivity, cable.length_m, _receiver_m(cable)
            ):
                self._cables.setdefault(cable, []).append(row)
                self.has_cable[row] = True

    def is_within_reach(self, permittivity: float) -> bool:
        """Whether the cables' fields can still be computed over ground of this permittivity."""
        return all(
            em.is_within_reach(
                self.frequency_hz[rows].max(), permittivity, cable.length_m, _receiver_m(cable)
            )
            for cable, rows in self._cables.items()
        )

    def forward(
        self,
        rho_ohmm: Floats,
        thickness_m: Floats,
        vertical_ohmm: Floats,
        permittivity: Floats | None = None,
    ) -> LineResponses:
        """The responses of several earths. Each argument has a row per earth.

        Given each layer's `permittivity`, the derivatives by those are added.
        """
        by_earth = self.permittivity if permittivity is None else permittivity
        earths, layers = rho_ohmm.shape
        log_z = np.zeros((earths, len(self.frequency_hz), 3 * layers), dtype=np.complex128)
        tipper = np.zeros_like(log_z)
        if not self.has_cable.all():
            impedance, log_z[:, :, 1 : 2 * layers] = em.plane_wave_response(
                rho_ohmm, thickness_m, by_earth, self.frequency_hz
            )
            log_z[:, :, 0] = np.log(impedance)
        for cable, rows in self._cables.items():
            for index, arrays in enumerate(zip(rho_ohmm, thickness_m, vertical_ohmm, strict=True)):
                rho, thickness, vertical = map(tuple, arrays)
                own = self.permittivity if permittivity is None else tuple(permittivity[index])
                earth = em.TrialEarth(rho, thickness, vertical, own)
                log_z[index, rows], tipper[index, rows] = self._of_cable(earth, cable, rows)
        log_z[:, :, 0] -= np.log(2 * math.pi * MU0 * self.frequency_hz) / 2
        if permittivity is None:
            return LineResponses(log_z, tipper)

        def with_slopes(rows: Complexes) -> Complexes:
            relative, hz = permittivity[:, None], self.frequency_hz[:, None]
            by_rho, by_vertical = rows[..., 1 : layers + 1], rows[..., -layers:]
            slopes = em.permittivity_slopes(by_rho, rho_ohmm[:, None], relative, hz)
            slopes += em.permittivity_slopes(by_vertical, vertical_ohmm[:, None], relative, hz)
            return np.concatenate([rows, slopes], axis=2)

        return LineResponses(with_slopes(log_z), with_slopes(tipper))

    def _of_cable(
        self, earth: EmEarth, cable: SourceCable, rows: list[int]
    ) -> tuple[Complexes, Complexes]:
        frequency_hz, which = np.unique(self.frequency_hz[rows], return_inverse=True)
        fields = em.cable_response(earth, frequency_hz, cable.length_m, _receiver_m(cable))
        ex, ey, hx, hy, hz = fields[:, :, which]
        turn, is_xy = math.radians(cable.azimuth_deg), self._is_xy[rows]
        cos, sin = math.cos(turn), math.sin(turn)
        electric = np.where(is_xy, cos * ex - sin * ey, -(sin * ex + cos * ey))
        magnetic = np.where(is_xy, sin * hx + cos * hy, cos * hx - sin * hy)
        # A field that cancels to the last bit must fit badly, and not become a NaN.
        for field in (electric, magnetic):
            field[0, field[0] == 0] = 1e-30
        log_z = electric / electric[0] - magnetic / magnetic[0]
        log_z[0] = np.log(electric[0] / magnetic[0])
        tipper = hz / magnetic[0]
        tipper[1:] -= tipper[0] * magnetic[1:] / magnetic[0]
        return log_z.T, tipper.T


def responses(
    earth: EmEarth, lines: Sequence[SpectralLine]
) -> list[tuple[float, float, complex | None]]:
    """Each line's apparent resistivity, phase in degrees, and tipper if it has a cable."""
    grouped = RmtForwardModel(lines, earth.permittivity)
    values = (earth.rho_ohmm, earth.thickness_m, earth.vertical_ohmm)
    found = grouped.forward(*(np.array([column], dtype=float) for column in values))
    by_line = zip(found.log_z[0, :, 0], found.tipper[0, :, 0], grouped.has_cable, strict=True)
    return [
        (math.exp(2 * log_z.real), math.degrees(log_z.imag), complex(tipper) if has_cable else None)
        for log_z, tipper, has_cable in by_line
    ]


def _receiver_m(cable: SourceCable) -> tuple[float, float]:
    aside_m = _ASIDE * max(math.hypot(cable.along_m, cable.offset_m), cable.length_m)
    return cable.along_m or aside_m, cable.offset_m or aside_m
