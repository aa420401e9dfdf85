"""What a gravimeter would show over a buried body. It has no port: a person reads it off."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from fieldapp.physics.potential.tide import tide_mgal

_ZERO_MGAL, _DRIFT_MGAL_H, _NOISE_MGAL = 2640.0, 0.02, 0.003
# A point takes minutes, so the meter keeps a clock of its own, which began this long ago.
_READING, _BEGAN_AGO = timedelta(minutes=5), timedelta(hours=6)
# A dense horizontal cylinder, under a regional slope and low hills of the usual density.
AXIS_X_M, AXIS_DEPTH_M, _RADIUS_M, _CONTRAST_KGM3 = 210.0, 30.0, 15.0, 900.0
_REGIONAL_MGAL_M, _HEIGHT_MGAL_M = 2e-4, 0.3086 - 0.0419 * 2.67
_G_IN_MGAL = 6.674e-6
_MISREAD_MGAL = 1.0


class Gravimeter:
    """A simulated gravimeter, which is read by eye.

    It applies no tide. Its one fault, `misread`, spoils a digit of the next reading.
    """

    def __init__(self, seed: int = 0) -> None:
        self._random = np.random.default_rng(seed)
        self._began = self._now = datetime.now(UTC) - _BEGAN_AGO
        self._error_mgal = 0.0

    def inject(self, fault: str) -> None:
        self._error_mgal = {"misread": _MISREAD_MGAL}[fault]

    def shows(self, layout: Mapping[str, Any], /) -> str:
        """The reading in mGal, and the point's levelled height in metres."""
        x_m = layout.get("x_m", 0.0)
        height_m = round(100 + 1.5 * float(np.sin(x_m / 70)), 2)
        degrees = (np.array(layout.get(key, 0.0)) for key in ("latitude", "longitude"))
        value = _ZERO_MGAL + anomaly_mgal(x_m) - _HEIGHT_MGAL_M * height_m
        value += _DRIFT_MGAL_H * (self._now - self._began) / timedelta(hours=1)
        value -= float(tide_mgal(np.array(self._now.timestamp()), *degrees))
        value += self._random.normal(0, _NOISE_MGAL) + self._error_mgal
        return f"{value:.3f} {height_m:.2f}"

    def read_off(self) -> datetime:
        """When the reading was taken. The crew then moves on."""
        taken, self._error_mgal = self._now, 0.0
        self._now += _READING
        return taken


def anomaly_mgal(x_m: float) -> float:
    """The true anomaly at a point: the buried cylinder's, plus the regional slope."""
    line_mass_kgm = np.pi * _RADIUS_M**2 * _CONTRAST_KGM3
    squared_m2 = (x_m - AXIS_X_M) ** 2 + AXIS_DEPTH_M**2
    return 2 * _G_IN_MGAL * line_mass_kgm * AXIS_DEPTH_M / squared_m2 + _REGIONAL_MGAL_M * x_m
