"""Statistics over the samples of a plot."""

from collections.abc import Iterator, Sequence
from statistics import fmean, median, stdev

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Json
from fieldapp.methods.soil.reduction import Reduction, Sample
from fieldapp.methods.soil.setup import plot_of
from fieldapp.methods.soil.values import SHOWN_M3KG, SHOWN_SI, shown

# Each quantity, the ending of its statistics' keys, and the unit that it is shown in.
VOLUME = ("susceptibility_si", "si", SHOWN_SI)
MASS = ("mass_susceptibility_m3kg", "m3kg", SHOWN_M3KG)
_DEPENDENCE = ("frequency_dependence_pct", "dependence_pct", 1.0)
Measure = tuple[str, str, float]


def plot_rows(points: Sequence[Reduction]) -> list[Json]:
    """A row per horizon, from the top down, and then one for all, whose `horizon` is None."""
    samples = [one for point in points for one in point.samples.values()]
    horizons: dict[str, list[Sample]] = {}
    for one in sorted(samples, key=lambda one: one.position.depth_m or 0.0):
        horizons.setdefault(one.position.horizon, []).append(one)
    groups = [*((name, own) for name, own in horizons.items() if name), (None, samples)]
    site, plot = plot_of(points[0].station)
    named = {"site": site or None, "plot": plot or None}
    return [{**named, "horizon": name, **dict(_statistics(own))} for name, own in groups if own]


def _statistics(samples: Sequence[Sample]) -> Iterator[tuple[str, float | None]]:
    """A sample counts once, however often it was read. The deviation is over n - 1."""
    depths_m = [one.position.depth_m for one in samples if one.position.depth_m is not None]
    yield "samples", len(samples)
    yield "mean_depth_m", fmean(depths_m) if depths_m else None
    for key, ending, _unit in (VOLUME, MASS, _DEPENDENCE):
        values = [value for one in samples if (value := getattr(one.quantities, key)) is not None]
        for name, work in (("mean", fmean), ("median", median), ("least", min), ("most", max)):
            yield f"{name}_{ending}", work(values) if values else None
        yield f"deviation_{ending}", stdev(values) if len(values) > 1 else None


def measure_of(rows: Sequence[Json]) -> Measure:
    """By volume, unless only the mass susceptibility is known."""
    has_mass = any(row["mean_m3kg"] is not None for row in rows)
    return MASS if has_mass and all(row["mean_si"] is None for row in rows) else VOLUME


def measure_label(measure: Measure) -> str:
    if measure is MASS:
        return _("Mass susceptibility, 1e-8 m3/kg")
    return _("Susceptibility, 1e-5 SI")


def plot_name(row: Json) -> str:
    return " / ".join(filter(None, (row["site"], row["plot"]))) or "-"


def statistics_table(rows: Sequence[Json], legend: str = "") -> Table:
    """Without a legend to name the plot, a column does."""
    _key, ending, unit = measure_of(rows)
    titles = {"mean": _("Mean"), "deviation": _("SD"), "median": _("Median")}
    titles |= {"least": _("Min"), "most": _("Max")}
    columns = {} if legend else {_("Plot"): list(map(plot_name, rows))}
    columns[_("Horizon")] = [row["horizon"] or _("all") for row in rows]
    columns["n"] = [str(row["samples"]) for row in rows]
    for name, title in titles.items():
        columns[title] = [shown(row[f"{name}_{ending}"], unit) for row in rows]
    if any(row["mean_dependence_pct"] is not None for row in rows):
        columns[_("fd %")] = [shown(row["mean_dependence_pct"], 1) for row in rows]
    return Table(tuple(columns), tuple(zip(*columns.values(), strict=True)), legend)
