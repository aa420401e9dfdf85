"""Judges and fits all the stations that were read, as `qc`, `interpret` and `export` do."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _, option_name
from fieldapp.core.records import Json, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import Assessment, model_to_save
from fieldapp.methods.fit_options import FitOptions, LayerOptions, StartingModel, TargetKind
from fieldapp.methods.forms import check_keys
from fieldapp.methods.interface import (
    PictureOptions,
    can_have_model,
    fit_settings_of,
    inversion_settings_of,
    joint_partners,
    uses_option,
)
from fieldapp.methods.registry import get_method
from fieldapp.methods.related import related_by_method
from fieldapp.processing.assessing import FailedAssessment
from fieldapp.processing.lines import ShowProgress, invert_lines, tied_along_lines
from fieldapp.processing.sources import Messages, SourcedStation, open_survey

Progress = Callable[[int, int], None]
"""Is called with the work done and its total."""

_NOT_AS_ASKED = "not_as_asked"


@dataclass(frozen=True)
class BatchOptions:
    """What is asked of each station's fit, and of the stations together."""

    fit: FitOptions = field(default_factory=FitOptions)
    places: PictureOptions = field(default_factory=PictureOptions)
    tie_strength: float | None = None
    """How firmly each model is held near its neighbours on the line, or None for not at all."""
    is_joint: bool = False
    is_2d: bool = False
    """Each line is also inverted as a whole."""

    @classmethod
    def for_checks(cls, stitch: str | None = None, choices: Mapping[str, str] = {}) -> Self:
        """From the options of `qc`, which fits nothing."""
        return cls(FitOptions(fits=False, choices=choices, layers=LayerOptions(stitch=stitch)))

    @classmethod
    def for_fit(
        cls,
        *,
        layers: int | None = None,
        bodies: int | None = None,
        fix: Mapping[str, float] = {},
        stitch: str | None = None,
        choices: Mapping[str, str] = {},
        ranges: bool = False,
        anisotropic: bool = False,
        joint: bool = False,
        smooth: bool = False,
        target: TargetKind | None = None,
        model: Json | None = None,
        refine: bool = False,
        automatic: bool = False,
        tie: bool = False,
        tie_strength: float | None = None,
        positions: str | None = None,
        step: float | None = None,
        two_d: bool = False,
    ) -> Self:
        """From the options of `interpret`, each of which the front end has checked by itself."""
        if model and (layers or bodies is not None):
            raise UserError(
                _("{option.model} settles the layers or bodies, so leave their count out.")
            )
        fit = FitOptions(
            fixed={name.lower(): value for name, value in fix.items()},
            ranges=ranges,
            choices=choices,
            start=StartingModel(model, refine, automatic),
            layers=LayerOptions(layers, smooth, stitch, anisotropic, target=target),
            bodies=bodies,
        )
        strength = tie_strength or (1.0 if tie else None)
        return cls(fit, PictureOptions(positions, step), strength, joint, two_d)


def assess_all(
    stations: Sequence[SourcedStation],
    options: BatchOptions,
    messages: Messages,
    progress: Progress = lambda _done, _total: None,
    only: Container[str] | None = None,
    show_step: ShowProgress = lambda _text: None,
) -> list[Assessment]:
    """Judge the stations, and fit them if the options say so.

    `only` holds the ids of the stations to give back. The rest still serve as related stations.
    `show_step` is told how a 2D inversion is going.
    """
    chosen = [station for _path, station in stations if only is None or station.id in only]
    _warn_of_unused_options(options, chosen, messages)
    if options.tie_strength is None and not options.is_2d:
        return _assess_each(stations, options, messages, progress, only)
    fitted = _assess_each(stations, options, messages, progress, None)
    if options.tie_strength is not None:
        fitted = tied_along_lines(fitted, options.fit, options.places, options.tie_strength)
    if options.is_2d:
        lines = {(station.method, station.line) for station in chosen}
        on_lines = [of for of in fitted if (of.station.method, of.station.line) in lines]
        try:
            invert_lines(on_lines, options.fit, options.places, show_step, messages.warn)
        except UserError as error:
            paths = ", ".join(dict.fromkeys(str(path) for path, _station in stations))
            raise UserError(f"{paths}: {error}") from error
    return [assessment for assessment in fitted if only is None or assessment.station.id in only]


def save_models(
    survey_path: Path, device: str, assessments: Sequence[Assessment], messages: Messages
) -> None:
    """Keep the fitted models in the survey that the stations were read from."""
    from fieldapp.storage.entries import model_entry

    models = ((assessment.station, model_to_save(assessment)) for assessment in assessments)
    with open_survey(survey_path, messages, device) as survey:
        survey.append(model_entry(station, model) for station, model in models if model)


def _assess_each(
    stations: Sequence[SourcedStation],
    options: BatchOptions,
    messages: Messages,
    progress: Progress,
    only: Container[str] | None,
) -> list[Assessment]:
    """A station that fails is flagged. Only a wrong request, or all failing, ends the run."""
    everything = [station for _path, station in stations]
    chosen = [
        (path, station)
        for path, station in stations
        if (not station.is_related_only if only is None else station.id in only)
    ]
    related = related_by_method(everything)
    settings = [setting for name in related for setting in fit_settings_of(get_method(name))]
    if options.is_2d:
        settings += [
            setting for name in related for setting in inversion_settings_of(get_method(name))
        ]
    check_keys(options.fit.choices, settings)
    assessments: list[Assessment] = []
    refused = 0
    for path, station in chosen:
        method = get_method(station.method)
        where = _("{path}, station {name}", path=path, name=station.name)
        fit = replace(options.fit, related=related[station.method])
        try:
            if options.is_joint:
                partners = joint_partners(method, station, everything, messages.warn)
                fit = fit.with_layers(partners=partners)
            assessment = _assess_or_fall_back(station, fit, may_fall_back=len(chosen) > 1)
        except UserError as error:
            refused += 1
            if refused == len(chosen) or (failed := _failure_by_default(station, fit)) is None:
                raise UserError(f"{where}: {error}") from error
            assessment = failed if failed.fault else FailedAssessment(station, method, error)
        except Exception as error:  # One station must not hold up the whole survey.
            assessment = FailedAssessment(station, method, error)
        if isinstance(assessment, FailedAssessment) and assessment.fault:
            messages.warn(f"{where}: {assessment.fault}")
        assessments.append(assessment)
        progress(len(assessments), len(chosen))
    if assessments and all(map(_has_fallen_back, assessments)):
        # No station can be fitted as asked, so the request is wrong. One alone will say why.
        return _assess_each(stations, options, messages, progress, {chosen[0][1].id})
    return assessments


def _assess_or_fall_back(station: Station, fit: FitOptions, may_fall_back: bool) -> Assessment:
    """A station that is too short for the count of layers or bodies is fitted without it."""
    method = get_method(station.method)
    try:
        assessment = method.assess(station, fit)
        assessment.station_result()  # Its slow parts, too, count towards the progress.
    except UserError as error:
        if not (may_fall_back and (fit.layers.count or fit.bodies)):
            raise
        assessment = method.assess(
            station, replace(fit, bodies=None, fixed={}).with_layers(count=None)
        )
        cause = _("It is fitted as if nothing had been asked.")
        assessment.flags += (Flag(_NOT_AS_ASKED, Verdict.CHECK, cause, str(error)),)
    return assessment


def _has_fallen_back(assessment: Assessment) -> bool:
    return any(flag.code == _NOT_AS_ASKED for flag in assessment.flags)


def _failure_by_default(station: Station, fit: FitOptions) -> FailedAssessment | None:
    """How the station fails with no options. If it doesn't, the options were at fault."""
    method = get_method(station.method)
    try:
        method.assess(station, FitOptions(fits=fit.fits, related=fit.related)).station_result()
    except Exception as error:
        return FailedAssessment(station, method, error)
    return None


def _warn_of_unused_options(
    options: BatchOptions, stations: Sequence[Station], messages: Messages
) -> None:
    """An unused option is no error, since one run may fit the stations of several methods."""
    fit = options.fit
    is_given = {
        "layers": fit.layers.count is not None,
        "bodies": fit.bodies is not None,
        "fix": bool(fit.fixed),
        "ranges": fit.ranges,
        "smooth": fit.layers.smooth,
        "target": fit.layers.target is not None,
        "anisotropic": fit.layers.anisotropic,
        "stitch": fit.layers.stitch is not None,
        "joint": options.is_joint,
        "model": fit.start.given is not None,
        "refine": fit.start.refine,
        "automatic": fit.start.automatic,
    }
    has_model = any(can_have_model(get_method(station.method), station) for station in stations)
    methods = [get_method(name) for name in dict.fromkeys(station.method for station in stations)]
    for option in filter(is_given.get, is_given):
        name = option_name(option)
        if titles := [method.title() for method in methods if not uses_option(method, option)]:
            messages.warn(
                _("{name} doesn't apply to: {names}.", name=name, names=", ".join(titles))
            )
        elif not has_model:
            messages.warn(_("{name} doesn't apply: none of these stations has a model.", name=name))
