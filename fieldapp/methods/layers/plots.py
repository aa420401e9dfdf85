"""A layered model against depth, with its band, its bounds and its base, for any sounding."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Series, SeriesRole, log_axis, staircase
from fieldapp.core.text import rounded
from fieldapp.methods.layers.bounds import bound_text, drawn_values
from fieldapp.methods.layers.interpretation import LayeredInterpretation
from fieldapp.methods.layers.results import ResistivityBand, TargetResult

# Shares of the resistivity axis: what is added to it for a bound's label or the base's bar, and
# how far a label stands from its layer.
_LANE, _LABEL_GAP = 0.1, 0.05
# The band widens the resistivity axis by at most this factor, since it may span the whole prior.
_BAND_REACH = 2.0


def layers_plot(
    model: LayeredInterpretation[Any],
    x: Axis,
    measured_ohmm: Sequence[float],
    reach: float,
    vertical_ohmm: Sequence[float] = (),
) -> Plot:
    """Plot the layers, on a resistivity axis that also holds the measured values.

    Layers widen that axis by at most the factor `reach`. One that lies beyond it is labelled.
    """
    rho_ohmm = drawn_values("rho", model.earth.rho_ohmm, model.shown_bounds)
    depth_m = model.earth.depth_m
    ends = min(measured_ohmm) / reach, max(measured_ohmm) * reach
    shown = [*measured_ohmm, *np.clip(rho_ohmm, *ends).tolist()]
    band = [_band_series(model.band, x)] if model.band else []
    for outline in band:
        shown += np.clip(outline.y, min(shown) / _BAND_REACH, max(shown) * _BAND_REACH).tolist()
    y = log_axis(_("Resistivity, ohm m"), shown)
    labels = tuple(_layer_labels(model, "rho", rho_ohmm, x, y))
    stairs = [staircase(SeriesRole.MODEL, _("layers"), rho_ohmm, depth_m, x)]
    if vertical_ohmm:
        labels += tuple(_layer_labels(model, "rhov", vertical_ohmm, x, y))
        stairs.insert(0, staircase(SeriesRole.SMOOTH, _("vertical"), vertical_ohmm, depth_m, x))
    shares = [y.share(label.y) for label in labels]
    low, high = (
        min([0, *(s - _LABEL_GAP for s in shares)]),
        max([1, *(s + _LABEL_GAP for s in shares)]),
    )
    series = [*band, *stairs]
    if model.target:
        low -= _LANE
        role, depths_m = base_bar(model.target, x.low, x.high)
        level_ohmm = (y.at(low + _LANE / 2.5),) * len(depths_m)
        series.append(Series(role, _base_label(model.target), depths_m, level_ohmm))
    return Plot(x, replace(y, low=y.at(low), high=y.at(high)), tuple(series), labels=labels)


def target_depths_m(target: TargetResult | None) -> list[float]:
    """The depths that an axis must hold to show a target."""
    ends_m = (target.low_m, target.depth_m, target.high_m) if target else ()
    return [depth_m for depth_m in ends_m if depth_m]


def base_bar(
    target: TargetResult, top_m: float, bottom_m: float
) -> tuple[SeriesRole, tuple[float, ...]]:
    """The role and the depths of a target's bar, on an axis from `top_m` to `bottom_m`."""
    if target.depth_m is None:
        role, depths_m = SeriesRole.RULED_OUT, [top_m, target.low_m]
    else:
        role, depths_m = (
            SeriesRole.INTERVAL,
            [target.low_m, target.depth_m, target.high_m or bottom_m],
        )
    return role, tuple(np.clip(depths_m, top_m, bottom_m).tolist())


def base_depth_text(target: TargetResult) -> str:
    """A base's depth in metres with its range, as `31 (22 to 44)` or `none to 60`."""
    if target.depth_m is None:
        return _("none to {depth}", depth=rounded(target.low_m, 2))
    return f"{rounded(target.depth_m, 2)} ({_range_text(target)}) {doubt_text(target)}".rstrip()


def doubt_text(target: TargetResult) -> str:
    """The probability of a base that is doubtful, as `p=0.55`."""
    return f"p={target.probability:.2f}" if target.is_doubtful else ""


def _range_text(target: TargetResult) -> str:
    if target.high_m is None:
        return bound_text((target.low_m, None))
    return _("{low} to {high}", low=rounded(target.low_m, 2), high=rounded(target.high_m, 2))


def _base_label(target: TargetResult) -> str:
    if target.depth_m is None:
        return _("no base to {depth} m", depth=rounded(target.low_m, 2))
    text = _("base {depth} m ({ends})", depth=rounded(target.depth_m, 2), ends=_range_text(target))
    return f"{text} {doubt_text(target)}".rstrip()


def _band_series(band: ResistivityBand, x: Axis) -> Series:
    """The band's outline across the axis. Past its depths it stays as at its ends, as layers do."""
    depths_m = (x.low, *(depth_m for depth_m in band.depth_m if x.low < depth_m < x.high), x.high)
    low, high = (
        np.exp(np.interp(depths_m, band.depth_m, np.log(edge))).tolist()
        for edge in (band.low_ohmm, band.high_ohmm)
    )
    return Series(
        SeriesRole.BAND, _("90 % band"), (*depths_m, *depths_m[::-1]), (*low, *high[::-1])
    )


def _layer_labels(
    model: LayeredInterpretation[Any], name: str, rho_ohmm: Sequence[float], x: Axis, y: Axis
) -> Iterator[PlotLabel]:
    """A label by each layer that is only bounded, on its open side, or that is off the scale."""
    edges_m = np.clip([0, *model.earth.depth_m, math.inf], x.low, x.high).tolist()
    for number, (rho, (top_m, base_m)) in enumerate(
        zip(rho_ohmm, pairwise(edges_m), strict=True), 1
    ):
        bound, share = model.shown_bounds.get(f"{name}{number}"), y.share(rho)
        is_up = bool(bound[0]) if bound else share > 0.5
        text = bound_text(bound) or ("" if 0 <= share <= 1 else rounded(rho))
        parts = [("↑ " if is_up else "↓ ") + text] if text else []
        if name == "rho" and (thickness := bound_text(model.shown_bounds.get(f"h{number}"))):
            parts.append(_("h {bound} m", bound=thickness))
        if parts:
            share += _LABEL_GAP if is_up else -_LABEL_GAP
            level_ohmm = y.at(min(max(share, -_LABEL_GAP), 1 + _LABEL_GAP))
            yield PlotLabel(math.sqrt(top_m * base_m), level_ohmm, ", ".join(parts), is_needed=True)
