"""A line of VES fitted together, so that neighbours have like layers."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.methods.layers.tying import common_layers, tied_parameters
from fieldapp.methods.ves.interpretation import VesInterpretation
from fieldapp.methods.ves.inversion import VesFit, fit_automatically, fit_layers, holding, met
from fieldapp.methods.ves.target import base_boundary


def tied_fits(
    line: Sequence[VesInterpretation], layers: int | None, strength: float
) -> list[VesFit]:
    """Fit a line of soundings together, holding each one's layers near those of its neighbours.

    Fixed values stay, and so does the depth of a base that was asked for or that a borehole gives.
    A sounding that can't keep those with the line's number of layers keeps its own model.
    """
    is_automatic = layers is None
    if layers is None:
        counts = [len(model.fit.residuals) for model in line]
        layers = common_layers([model.fit.layers for model in line], counts)
    members = {
        index: member
        for index, model in enumerate(line)
        if (member := _with_layers(model, layers, is_automatic))
    }
    problems = [
        fit.objective(depths_m, by_stated_errors=True) for fit, depths_m in members.values()
    ]
    starts = [fit.parameters for fit, _depths_m in members.values()]
    parameters = tied_parameters(problems, starts, layers, strength)
    tied = {
        index: met(replace(fit, parameters=row), depths_m)
        for (index, (fit, depths_m)), row in zip(members.items(), parameters, strict=True)
    }
    return [tied.get(index, model.fit) for index, model in enumerate(line)]


def _with_layers(
    model: VesInterpretation, layers: int, is_automatic: bool
) -> tuple[VesFit, dict[int, float]] | None:
    """The sounding's separate fit with so many layers, and the depth that it must keep."""
    fit = model.fit
    if fit.layers != layers:
        if fit.fixed != model.options.fixed:  # Its own fixed values name layers of its own model.
            return None
        refit = fit_automatically if is_automatic else fit_layers
        fit = refit(fit.observations, fixed=fit.fixed, layers=layers)
    if model.base_kind is None or (depth_m := model.base_m) is None:
        return fit, {}
    if fit is model.fit:
        return fit, {fit.earth.depth_m.index(depth_m): depth_m}
    if fit.fixed or (boundary := base_boundary(fit, model.base_kind)) is None:
        return None
    return holding(fit, {boundary: depth_m}), {boundary: depth_m}
