"""Values at scattered points, as a map."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Raster, Shading, linear_axis, log_axis
from fieldapp.physics.arrays import Floats, Mask

_SAMPLES = 240
# Points that are this narrow, as a share of their length, are a line and no area.
_NARROWEST = 0.02
# Among so many points the usual gap is known, and ground that is some gaps from any is left blank.
_MANY_POINTS, _FARTHEST_GAPS = 30, 1.5


def interpolate_map(
    points_m: Floats,
    values: Sequence[float | str | None],
    names: Sequence[str],
    unit: str,
    log: bool,
) -> Plot:
    """Interpolate values at scattered points onto a grid, and return it as a map.

    Numbers are joined by flat triangles, which can't overshoot, and end at the outer points.

    A text holds as far as its point is the nearest.
    """
    from scipy.interpolate import griddata

    known = [row for row, value in enumerate(values) if value is not None]
    if _is_line(points_m[known]):
        raise UserError(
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
        samples[_far_from(points_m[known], mesh)] = np.nan
        scale = (
            log_axis(unit, numbers.tolist(), 1, 1.5) if log else linear_axis(unit, numbers.tolist())
        )
        raster = Raster((np.exp(samples) if log else samples).tolist(), scale)
    marks = tuple(
        PlotLabel(x_m, y_m, names[row]) for row in known for x_m, y_m in [points_m[row].tolist()]
    )
    return Plot(x, y, raster=raster, marks=marks, is_map=True)


def _is_line(points_m: Floats) -> bool:
    if len(points_m) < 3:
        return True
    along_m, across_m = np.linalg.svd(points_m - points_m.mean(axis=0), compute_uv=False)
    return bool(across_m <= _NARROWEST * along_m)


def _far_from(points_m: Floats, mesh: Sequence[Floats]) -> Mask:
    """The usual gap is a triangle's longest side, which between profiles is their spacing."""
    from scipy.spatial import Delaunay, KDTree

    if len(points_m) < _MANY_POINTS:
        return np.zeros(mesh[0].shape, dtype=bool)
    corners_m = points_m[Delaunay(points_m).simplices]
    sides_m = np.linalg.norm(corners_m - np.roll(corners_m, 1, axis=1), axis=2)
    nearest_m = KDTree(points_m).query(np.stack(mesh, axis=-1))[0]
    return np.asarray(nearest_m > _FARTHEST_GAPS * np.median(sides_m.max(axis=1)))
