"""The limits of each fitted value, with their open ends, and which values they leave unresolved."""

from collections.abc import Mapping, Sequence

import numpy as np

from fieldapp.core.records import Json
from fieldapp.physics.arrays import Floats

Limits = dict[str, list[float | None]]
RANGE_SHARES = (0.05, 0.95)
"""The quantiles of the bodies that fit, which are the ends of a range."""

# A size or strength is unresolved where its limits differ by this factor; an angle, by so much.
_UNRESOLVED_FACTOR, _UNRESOLVED_DEG = 1.5, 30.0
# A profile can't tell sizes apart below this share of its step, or beyond its own length.
_LEAST_IN_STEPS = 0.06
_SIZES = ("top_m", "bottom_m", "width_m")


def limits_of(body: Json, drawn: Mapping[str, Sequence[float]], x_m: Floats) -> Limits:
    """The limits of a body's values, from the quantiles of the bodies that fit.

    They always hold the body's own value. An open end is None.
    """
    return {key: _ends(key, body[key], low, high, x_m) for key, (low, high) in drawn.items()}


def _ends(key: str, value: float, low: float, high: float, x_m: Floats) -> list[float | None]:
    if np.isclose(low, high, rtol=1e-12, atol=0):
        return [value, value]
    if key == "magnetisation_dip_deg":
        if high - low >= 360:
            return [None, None]
        turns_deg = 360 * round((value - (low + high) / 2) / 360)
        low, high = low + turns_deg, high + turns_deg
    low, high = min(low, value), max(high, value)
    if key not in _SIZES:
        return [low, high]
    least_m = _LEAST_IN_STEPS * np.median(np.diff(x_m))
    return [low if low > least_m else None, high if high < np.ptp(x_m) else None]


def is_unresolved(key: str, body: Json, limits: Limits) -> bool:
    """Whether a value's limits are open, or too far apart to mean much."""
    low, high = limits[key]
    if low is None or high is None:
        return True
    if key == "x_m":
        return bool(high - low > max(body["width_m"], body["top_m"]))
    if key.endswith("_deg"):
        return high - low > _UNRESOLVED_DEG
    return max(abs(low), abs(high)) > _UNRESOLVED_FACTOR * min(abs(low), abs(high))
