"""Tries distances from a cable, for the bounds of its zones and the best place to measure."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.methods.rmt import zones
from fieldapp.methods.rmt.planning.siting import ENOUGH_SIGNAL, Harmonics, ReceiverSite
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.cable_weights import NEAREST_M, distances_m
from fieldapp.physics.em.layered import LIGHT_M_PER_S

NULL_DEG = math.degrees(math.acos(math.sqrt(2 / 3)))
"""The far field's Ex and Hy go as 3 cos^2 - 2."""
RESOLVED_ERROR = 0.3
"""Of ln rho_v. With more, a usual anisotropy can't be told from none."""

# Round distances, about a quarter apart. Crews work within 4 km.
_STEPS_M = (10, 12, 15, 20, 25, 30, 40, 50, 65, 80)
_DISTANCES_M = [step * ten for ten in (1, 10, 100) for step in _STEPS_M if step * ten <= 4000]
# Nearer than this share of its length, the field depends on just how the cable was laid.
_NEAREST_PER_LENGTH = 0.25
# So of the places whose errors are within this factor of the least, the furthest is best.
_AS_GOOD = 1.25
# Lines that are all far at this many distances in a row stay so.
_SETTLED = 3


class SiteSearch:
    """Receiver sites at round distances from a cable, broadside and in line, to choose among."""

    def __init__(self, lines: Harmonics) -> None:
        self._lines, end_m = lines, lines.length_m / 2
        self._broadside = self._sites([(0.0, float(distance_m)) for distance_m in _DISTANCES_M])
        self._in_line = self._sites([(end_m + distance_m, 0.0) for distance_m in _DISTANCES_M])
        if not self._broadside:
            raise UserError(_("The cable is too many wavelengths long. Lower the frequency."))
        nearest_m = lines.length_m * _NEAREST_PER_LENGTH
        roomy = [site for site in self._broadside if site.receiver_m[1] >= nearest_m]
        self._usable = roomy or self._broadside[-1:]

    def site_at(self, receiver_m: tuple[float, float]) -> ReceiverSite:
        if distances_m(self._lines.length_m, receiver_m)[0] < NEAREST_M:
            raise UserError(_("The station lies on the cable."))
        if not self._lines.reaches(receiver_m):
            raise UserError(_("The station is too many wavelengths from the cable."))
        return ReceiverSite(self._lines, receiver_m)

    @cached_property
    def best_site(self) -> ReceiverSite:
        """The site to advise.

        Where the expected anisotropy shows. With none, as far as every line is still heard.

        There is no gain in going past the place where all lines have become plane waves.
        """
        if self._anisotropic_layers and self.vertical_site:
            return self.vertical_site
        above_noise = [site for site in self._usable if site.signal_to_noise.min() >= ENOUGH_SIGNAL]
        far = (site for site in above_noise if _departure(site).max() <= 1)
        return next(far, above_noise[-1] if above_noise else self._usable[0])

    @cached_property
    def vertical_layers(self) -> list[int]:
        """The layers whose rho_v some distance resolves, among the anisotropic ones if any."""
        least = np.min([site.vertical_errors for site in self._usable], axis=0)
        layers = self._anisotropic_layers or range(len(least))
        return [layer for layer in layers if least[layer] < RESOLVED_ERROR]

    @cached_property
    def vertical_site(self) -> ReceiverSite | None:
        """The furthest site that senses vertical resistivity about as well as any."""
        if not self.vertical_layers:
            return None
        errors = self._vertical_errors.mean(axis=1)
        return self._usable[int(np.flatnonzero(errors <= _AS_GOOD * errors.min())[-1])]

    @property
    def furthest_vertical_m(self) -> float | None:
        resolved = np.flatnonzero((self._vertical_errors < RESOLVED_ERROR).any(axis=1))
        return self._usable[int(resolved[-1])].receiver_m[1] if len(resolved) else None

    def zone_bounds(self) -> list[Json]:
        """The bounds at each band's base, and at the highest line, from the cable's nearest point.

        A far zone that doesn't begin within the distances that were tried is None.
        """
        lines = self._lines
        shown = sorted({*map(lines.bands.index, lines.bands), len(lines.bands) - 1})
        sides = {
            "broadside": (self._broadside, zones.WAVE_BROADSIDE),
            "in_line": (self._in_line, zones.WAVE_IN_LINE),
        }
        return [
            {
                "frequency_hz": frequency_hz,
                "skin_depth_m": skin_depth_m,
                **{
                    side: {
                        "near_to_m": zones.NEAR_SKIN_DEPTHS * skin_depth_m,
                        "far_from_m": _far_from_m([_departure(site)[line] for site in sites]),
                        "wave_from_m": radians * LIGHT_M_PER_S / (2 * math.pi * frequency_hz),
                    }
                    for side, (sites, radians) in sides.items()
                },
            }
            for line in shown
            for frequency_hz in [float(lines.frequency_hz[line])]
            for skin_depth_m in [float(lines.skin_depth_m[line])]
        ]

    def _sites(self, receivers_m: Sequence[tuple[float, float]]) -> list[ReceiverSite]:
        """Outwards, until there is room to measure and nothing changes any more."""
        sites: list[ReceiverSite] = []
        settled = 0
        for distance_m, receiver_m in zip(_DISTANCES_M, receivers_m, strict=True):
            if settled == _SETTLED or not self._lines.reaches(receiver_m):
                break
            sites.append(ReceiverSite(self._lines, receiver_m))
            is_roomy = distance_m >= self._lines.length_m * _NEAREST_PER_LENGTH
            settled = settled + 1 if is_roomy and _departure(sites[-1]).max() <= 1 else 0
        return sites

    @property
    def _anisotropic_layers(self) -> list[int]:
        return [
            layer
            for layer, anisotropy in enumerate(self._lines.earth.anisotropy)
            if anisotropy != 1
        ]

    @property
    def _vertical_errors(self) -> Floats:
        return np.array([site.vertical_errors[self.vertical_layers] for site in self._usable])


def _departure(site: ReceiverSite) -> Floats:
    """Each line's departure from the plane wave, as a multiple of what the far zone allows."""
    ratio = site.impedance_ohm / site.lines.plane_ohm
    departure: Floats = np.maximum(
        100 * np.abs(np.abs(ratio) ** 2 - 1) / zones.FAR_PCT,
        np.abs(np.angle(ratio, True)) / zones.FAR_DEG,
    )
    return departure


def _far_from_m(departures: Sequence[float]) -> float | None:
    """Where the departures, one for each of the distances, fall under 1 for good."""
    last = max((n for n, departure in enumerate(departures) if departure > 1), default=-1)
    if last == len(departures) - 1:
        return None
    if last < 0:
        return float(_DISTANCES_M[0])
    share = (departures[last] - 1) / (departures[last] - departures[last + 1])
    return float(_DISTANCES_M[last] + share * (_DISTANCES_M[last + 1] - _DISTANCES_M[last]))
