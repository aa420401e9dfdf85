"""A line of RMT stations fitted together, so that neighbours have like layers."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.layers.sections import traverse_of
from fieldapp.methods.layers.tying import common_layers, tied_parameters
from fieldapp.methods.rmt.fit import RmtFit, fit_layers
from fieldapp.methods.rmt.interpretation import RmtInterpretation
from fieldapp.methods.rmt.parameters import expand_tied
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.physics.inversion.fit import Problem


def tie_line(
    assessments: Sequence[Assessment], layers: int | None, places: PictureOptions, strength: float
) -> list[Assessment]:
    """The stations, each with its horizontal resistivities and thicknesses near its neighbours'.

    Each keeps its sources, its fixed values, and its own vertical resistivities, permittivities
    and static shifts. One that can't have the line's number of layers keeps its own model.
    """
    fitted = [
        station
        for station in assessments
        if isinstance(station, RmtStation) and station.interpretation
    ]
    if len(fitted) < 2:
        return list(assessments)
    line = traverse_of(fitted, places).soundings
    models = [station.interpretation for station in line if station.interpretation]
    if layers is None:
        counts = [len(model.fit.residuals) for model in models]
        layers = common_layers([model.fit.layers for model in models], counts)
    members = [
        (station, fit)
        for station, model in zip(line, models, strict=True)
        if (fit := _with_layers(model, layers))
    ]
    problems = [_objective(fit) for _station, fit in members]
    rows = tied_parameters(
        problems, [fit.parameters for _station, fit in members], layers, strength
    )
    tied: dict[str, Assessment] = {
        station.station.id: station.with_fit(replace(fit, parameters=expand_tied(row, fit.tied)))
        for (station, fit), row in zip(members, rows, strict=True)
    }
    return [tied.get(assessment.station.id, assessment) for assessment in assessments]


def _with_layers(model: RmtInterpretation, layers: int) -> RmtFit | None:
    """The station's separate fit with so many layers, if it can have one."""
    fit = model.fit
    if fit.layers == layers:
        return fit
    # A saved model's fixed values name its own layers, and too few values can't start a search.
    if fit.request.fixed != model.options.fixed or len(fit.residuals) < 2 * layers - 1:
        return None
    return fit_layers(fit.request, layers)


def _objective(fit: RmtFit) -> Problem:
    """The data by their stated errors, so that a clean curve weighs no more than any other."""
    layered = fit.layered
    if layered.firmness:
        return layered.prior.constrain(layered.problem, fit.layers, layered.firmness)
    return fit.request.further.with_priors(fit.problem)
