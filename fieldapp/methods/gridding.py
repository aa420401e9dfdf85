"""Values at scattered points, as a map."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Mark, Plot, Raster, Shading, linear_axis, log_axis
from fieldapp.physics.arrays import Floats

_SAMPLES = 240
# Points that are this narrow, as a share of their length, are a line and no area.
_NARROWEST = 0.02


def gridded(
    points_m: Floats,
    values: Sequence[float | str | None],
    names: Sequence[str],
    unit: str,
    log: bool,
) -> Plot:
    """Numbers are joined by flat triangles, which can't overshoot, and end at the outer points.

    A text holds as far as its point is the nearest.
    """
    from scipy.interpolate import griddata

    known = [row for row, value in enumerate(values) if value is not None]
    extent = (
        np.linalg.svd(points_m[known] - points_m[known].mean(axis=0)).S if len(known) > 2 else [0]
    )
    if min(extent) <= _NARROWEST * max(extent):
        raise Refusal(
            _("The points that have this value lie on one line, or are too few for a map.")
        )
    x, y = (
        linear_axis(label, points_m[:, n].tolist(), 0.04)
        for n, label in enumerate((_("x, m"), _("y, m")))
    )
    mesh = tuple(np.meshgrid(*(np.linspace(axis.low, axis.high, _SAMPLES) for axis in (x, y))))

    if classes := tuple(sorted({value for value in values if isinstance(value, str)})):
        numbers = np.array([classes.index(str(values[row])) for row in known], dtype=float)
        samples = griddata(points_m[known], numbers, mesh, "nearest")
        samples[np.isnan(griddata(points_m[known], numbers, mesh))] = np.nan
        raster = Raster(samples.tolist(), Axis(unit, 0, len(classes)), Shading.CLASSES, classes)
    else:
        numbers = np.array([values[row] for row in known], dtype=float)
        samples = griddata(points_m[known], np.log(numbers) if log else numbers, mesh)
        scale = (
            log_axis(unit, numbers.tolist(), 1, 1.5) if log else linear_axis(unit, numbers.tolist())
        )
        raster = Raster((np.exp(samples) if log else samples).tolist(), scale)
    marks = tuple(
        Mark(x_m, y_m, names[row]) for row in known for x_m, y_m in [points_m[row].tolist()]
    )
    return Plot(x, y, raster=raster, marks=marks, is_map=True)
