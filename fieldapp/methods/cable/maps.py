"""Effective resistivity over the area, with the zones linked into bodies and the drill targets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, PlotLabel, Series, SeriesRole, Table
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.cable.fit.targets import DrillTarget, doubt_tables, target_table
from fieldapp.methods.cable.sections import interpretations
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.methods.gridding import interpolate_map
from fieldapp.methods.interface import Picture, PictureOptions

KINDS = ("resistivity",)

# In plan, a zone reaches this share of its depth to each side.
_HALF_WIDTH_DEPTHS = 0.25
# The colours span at least this factor to each side of the host, or noise would look like zones.
_LEAST_COLOUR_FACTOR = 2.0


def area_map(kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
    """Draw the effective resistivity, with the bodies and drill targets on it.

    x is the picket scale, and y runs along the cable.
    """
    parts = interpretations(stations)
    profiles = [part.reduced for part in parts]
    if len({profile.along_m for profile in profiles}) < 2:
        raise UserError(_("A map needs two profiles at different places along the cable."))
    frequencies_hz = [profile.frequency_hz for profile in profiles]
    wanted_hz = options.cut_at or max(frequencies_hz, key=frequencies_hz.count)
    frequency_hz = min(frequencies_hz, key=lambda hz: abs(np.log(hz / wanted_hz)))
    plot = _resistivity([profile for profile in profiles if profile.frequency_hz == frequency_hz])

    targets = _targets(stations)
    plot = replace(
        plot,
        x=replace(plot.x, label=_("Distance, m")),
        y=replace(plot.y, label=_("Along the cable, m")),
        series=tuple(_body(target) for target in targets),
        marks=tuple(
            PlotLabel(target.best.x_m, target.best.profile.along_m, target.label)
            for target in targets
        ),
    )
    title = _("Effective resistivity at {frequency:g} Hz", frequency=frequency_hz)
    report = {
        "frequency_hz": frequency_hz,
        "targets": [target.result().to_dict() for target in targets],
    }
    doubts = tuple(f"{target.label} {target.advice()}" for target in targets if target.rivals)
    notes = doubts if targets else (_("No anomalous zone."),)
    return Picture(title, plot, target_table(targets), notes, report)


def _resistivity(profiles: Sequence[ReducedProfile]) -> Plot:
    """Where cable positions overlap, a picket has the geometric mean of their values."""
    logs: dict[tuple[float, float], list[float]] = {}
    for profile in profiles:
        along_m, known = profile.along_m, np.isfinite(profile.rho_eff_ohmm)
        for x_m, rho_ohmm in zip(profile.x_m[known], profile.rho_eff_ohmm[known], strict=True):
            logs.setdefault((float(x_m), along_m), []).append(np.log(rho_ohmm))
    if not logs:
        raise UserError(_("No picket has an effective resistivity, which needs both components."))
    values = [float(np.exp(sum(picket_logs) / len(picket_logs))) for picket_logs in logs.values()]
    points_m = np.array(list(logs)).reshape(-1, 2)
    plot = interpolate_map(points_m, values, [""] * len(values), _("ohm m"), log=True)
    assert plot.raster is not None
    # The host takes the neutral middle of the colours, so that only anomalies stand out.
    scale, host_ohmm = plot.raster.scale, float(np.median(values))
    factor = max(scale.high / host_ohmm, host_ohmm / scale.low, _LEAST_COLOUR_FACTOR)
    scale = replace(scale, low=host_ohmm / factor, high=host_ohmm * factor)
    return replace(plot, raster=replace(plot.raster, scale=scale))


def ranked_targets(stations: Sequence[Assessment]) -> list[Table]:
    """The table of all drill targets. A lone profile has none, since its own says the same."""
    if len(stations) < 2 or not (targets := _targets(stations)):
        return []
    ranked = replace(target_table(targets), legend=_("All drill targets, the best first"))
    return [ranked, *doubt_tables(targets)]


def _targets(stations: Sequence[Assessment]) -> list[DrillTarget]:
    found = (
        target for interpretation in interpretations(stations) for target in interpretation.targets
    )
    return sorted(found, key=lambda target: target.rank)


def _body(target: DrillTarget) -> Series:
    """An outline that runs up one side of the body's zones and down the other."""
    sides_m = []
    for along_m in sorted({crossing.profile.along_m for crossing in target.crossings}):
        here = [crossing for crossing in target.crossings if crossing.profile.along_m == along_m]
        half_m = _HALF_WIDTH_DEPTHS * max(crossing.zone.depth_m for crossing in here)
        x_m = [crossing.x_m for crossing in here]
        sides_m.append((min(x_m) - half_m, max(x_m) + half_m, along_m, half_m))
    left_m, right_m, y_m, half = np.array(sides_m).T
    middle_m = (left_m + right_m) / 2
    x = [middle_m[0], *left_m, middle_m[-1], *right_m[::-1]]
    y = [y_m[0] - half[0], *y_m, y_m[-1] + half[-1], *y_m[::-1]]
    role, label = (
        (SeriesRole.BODY, _("conductive zone"))
        if target.best.zone.conductive
        else (SeriesRole.OPPOSITE, _("resistive zone"))
    )
    return Series(role, label, tuple(map(float, x)), tuple(map(float, y)))
