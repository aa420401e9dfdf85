"""A plot's description as the page draws it."""

from dataclasses import asdict

import numpy as np

from fieldapp.core.plot import Plot, Raster, Shading
from fieldapp.core.records import Json

# As many colours as can be told apart in sunlight.
_BANDS = 16


def plot_view(plot: Plot) -> Json:
    return {
        "x": asdict(plot.x),
        "y": asdict(plot.y),
        "series": [
            {
                "role": one.role.name.lower(),
                "label": one.label,
                "x": list(map(float, one.x)),
                "y": list(map(float, one.y)),
                "error": list(map(float, one.error)),
            }
            for one in plot.series
        ],
        "raster": plot.raster and _raster_view(plot.raster),
        "marks": [(float(one.x), float(one.y), one.text) for one in plot.marks],
        "labels": [(float(one.x), float(one.y), one.text) for one in plot.labels],
        "is_map": plot.is_map,
        "above": plot.above and plot_view(plot.above),
    }


def _raster_view(raster: Raster) -> Json:
    """A row is a text with a letter for each sample: `A` is the lowest band, and `@` a blank."""
    values, scale = np.array(raster.values, dtype=float), raster.scale
    if raster.shading is Shading.CLASSES:
        count, bands = len(raster.classes), values
    else:
        warp = np.log if scale.log else np.positive
        low, high = warp(scale.low), warp(scale.high)
        shares = (warp(np.clip(values, scale.low, scale.high)) - low) / (high - low or 1)
        count, bands = _BANDS, shares * _BANDS
    letters = np.nan_to_num(np.clip(bands, 0, count - 1), nan=-1).astype(int) + ord("A")
    return {
        "rows": ["".join(map(chr, row)) for row in letters],
        "bands": count,
        "scale": asdict(scale),
        "shading": raster.shading.name.lower(),
        "classes": raster.classes,
    }
