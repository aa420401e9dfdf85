"""Statistics over the samples of a plot, and their table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, median, stdev
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.methods.soil.reduction import ReducedSample, SoilReduction
from fieldapp.methods.soil.results import HorizonStatistics
from fieldapp.methods.soil.setup import plot_of
from fieldapp.methods.soil.values import SHOWN_M3KG, SHOWN_SI, number_text


@dataclass(frozen=True)
class Measure:
    """A quantity that statistics are taken of."""

    field: str
    """Its name in `Quantities`."""
    suffix: str
    """How the names of its statistics end in `HorizonStatistics`."""
    unit: float
    """The unit that it is shown in."""

    def sample_flags(self, sample: ReducedSample) -> float | None:
        value: float | None = getattr(sample.quantities, self.field)
        return value

    def statistic(self, row: HorizonStatistics, name: str) -> float | None:
        """`name` is mean, median, least, most or deviation."""
        value: float | None = getattr(row, f"{name}_{self.suffix}")
        return value


_VOLUME = Measure("susceptibility_si", "si", SHOWN_SI)
_MASS = Measure("mass_susceptibility_m3kg", "m3kg", SHOWN_M3KG)
_DEPENDENCE = Measure("frequency_dependence_pct", "dependence_pct", 1.0)


def horizon_statistics(points: Sequence[SoilReduction]) -> list[HorizonStatistics]:
    """For the points of one plot: a row per horizon, from the top down, and then one for all."""
    samples = [sample for point in points for sample in point.samples.values()]
    horizons: dict[str, list[ReducedSample]] = {}
    for sample in sorted(samples, key=lambda sample: sample.position.depth_m or 0.0):
        horizons.setdefault(sample.position.horizon, []).append(sample)
    groups = [*((name, group) for name, group in horizons.items() if name), (None, samples)]
    site, plot = plot_of(points[0].station)
    return [
        HorizonStatistics(
            site=site or None, plot=plot or None, horizon=name, **dict(_statistics(group))
        )
        for name, group in groups
        if group
    ]


def _statistics(samples: Sequence[ReducedSample]) -> Iterator[tuple[str, Any]]:
    depths_m = [depth_m for sample in samples if (depth_m := sample.position.depth_m) is not None]
    yield "samples", len(samples)
    yield "mean_depth_m", fmean(depths_m) if depths_m else None
    for measure in (_VOLUME, _MASS, _DEPENDENCE):
        values = [value for value in map(measure.sample_flags, samples) if value is not None]
        for name, compute in (("mean", fmean), ("median", median), ("least", min), ("most", max)):
            yield f"{name}_{measure.suffix}", compute(values) if values else None
        yield f"deviation_{measure.suffix}", stdev(values) if len(values) > 1 else None


def measure_of(rows: Sequence[HorizonStatistics]) -> Measure:
    """The susceptibility to show: by volume, unless only that by mass is known."""
    has_mass = any(row.mean_m3kg is not None for row in rows)
    return _MASS if has_mass and all(row.mean_si is None for row in rows) else _VOLUME


def measure_label(measure: Measure) -> str:
    if measure is _MASS:
        return _("Mass susceptibility, 1e-8 m3/kg")
    return _("Susceptibility, 1e-5 SI")


def plot_name(row: HorizonStatistics) -> str:
    return " / ".join(filter(None, (row.site, row.plot))) or "-"


def statistics_table(rows: Sequence[HorizonStatistics], legend: str = "") -> Table:
    """The rows as a table. Without a legend to name the plot, a column does."""
    measure = measure_of(rows)
    titles = {"mean": _("Mean"), "deviation": _("SD"), "median": _("Median")}
    titles |= {"least": _("Min"), "most": _("Max")}
    columns = {} if legend else {_("Plot"): list(map(plot_name, rows))}
    columns[_("Horizon")] = [row.horizon or _("all") for row in rows]
    columns["n"] = [str(row.samples) for row in rows]
    for name, title in titles.items():
        columns[title] = [number_text(measure.statistic(row, name), measure.unit) for row in rows]
    if any(row.mean_dependence_pct is not None for row in rows):
        columns[_("fd %")] = [number_text(row.mean_dependence_pct, 1) for row in rows]
    return Table(tuple(columns), tuple(zip(*columns.values(), strict=True)), legend)
