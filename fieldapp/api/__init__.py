"""The public Python interface: a front end that prints nothing, and returns typed results."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fieldapp.api.arguments import (
    InterpretKeywords,
    QcKeywords,
    Source,
    check_keywords,
    check_sources,
    plain_json,
    take_read_options,
    to_path,
)
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _, as_keyword, spelling_options
from fieldapp.core.plot import Plot
from fieldapp.formats.content import naming
from fieldapp.methods.assessment import Assessment, full_result, own_section
from fieldapp.methods.results import ReadingResult, StationResult
from fieldapp.processing.batch import BatchOptions, assess_all, save_models
from fieldapp.processing.cases import check_model, compute_response, read_json_object, read_model
from fieldapp.processing.sources import Messages, read_stations
from fieldapp.storage.signature import is_sqlite

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    class AnyReadingResult(ReadingResult):
        """Its method is known only at run time, so a type checker allows any further key."""

        def __getattr__(self, name: str) -> Any: ...

    class AnyStationResult(StationResult):
        """Likewise for a station. `isinstance` with a method's own class gives exact types."""

        readings: Sequence[AnyReadingResult] = ()

        def __getattr__(self, name: str) -> Any: ...

else:
    AnyStationResult = StationResult

# A panel above a plot has this share of the plot's height, and this gap in inches.
_ABOVE_HEIGHT, _ABOVE_GAP_IN = "75%", 0.3


def qc(
    *sources: Source | Iterable[Source], **options: Unpack[QcKeywords]
) -> list[AnyStationResult]:
    """Reduce and judge the readings, as `fieldapp qc` does, and return the stations.

    A source is the path of a survey or a file, a mapping of columns, or a DataFrame. Give one,
    several, or a list of them. The keywords are the command's options: `stitch`, `set`, `method`,
    `columns`, `array`, `spacing`, `base`, `sheet`, `encoding`, `decimal`, `rotate`, `full_mn` and
    `impedance_in_ohm`.

    What a user can mend raises `UserError`. What was left out or not done gives a `UserWarning`.
    """
    notices = _Notices()
    with spelling_options(as_keyword):
        given = check_keywords(QcKeywords, options)
        stations = read_stations(check_sources(sources), take_read_options(given), notices.messages)
        return notices.results(
            assess_all(stations, BatchOptions.for_checks(**given), notices.messages)
        )


def interpret(
    *sources: Source | Iterable[Source], **options: Unpack[InterpretKeywords]
) -> list[AnyStationResult]:
    """Fit a model to each station, as `fieldapp interpret` does, and return the stations.

    It takes the sources and keywords of `qc`, and also `layers`, `bodies`, `fix`, `ranges`,
    `target`, `smooth`, `anisotropic`, `joint`, `model`, `refine`, `automatic`, `tie`,
    `tie_strength`, `positions`, `step`, `save`, and `two_d` for `--2d`. For example:

        fieldapp.interpret("hill.sqlite", layers=3, fix={"h1": 4.5}, ranges=True)
    """
    notices = _Notices()
    with spelling_options(as_keyword):
        given, checked = check_keywords(InterpretKeywords, options), check_sources(sources)
        survey = _one_survey(checked) if given.pop("save", False) else None
        read_options, model = take_read_options(given), _model(given.pop("model", None))
        batch = BatchOptions.for_fit(model=model, **given)
        stations = read_stations(checked, read_options, notices.messages)
        assessments = assess_all(stations, batch, notices.messages)
        if survey:
            from fieldapp.core.settings import SettingsFile

            save_models(survey, SettingsFile().device(), assessments, notices.messages)
        return notices.results(assessments)


def forward(case: Mapping[str, Any] | str | PathLike[str]) -> dict[str, Any]:
    """Compute a model's response, as `fieldapp forward` does, and return its JSON as a dict.

    `case` has the keys of the command's file, or is that file's path. An array may stand for any
    list, and a fitted station's `model` for the model.
    """
    with spelling_options(as_keyword):
        if not isinstance(case, str | PathLike):
            return dict(compute_response(plain_json(case, "case")))
        written = read_json_object(path := to_path(case))
        with naming(path):
            return dict(compute_response(written))


def _one_survey(sources: Sequence[object]) -> Path:
    if len(sources) == 1 and isinstance(path := sources[0], Path) and is_sqlite(path):
        return path
    raise UserError(_("{option.save} needs one survey. Import the files into one first."))


def _model(given: object) -> dict[str, Any] | None:
    if given is None:
        return None
    if isinstance(given, str):
        return read_model(to_path(given))
    return check_model(plain_json(given, "model"))


class _Notices:
    """Collects what a command would print on standard error."""

    def __init__(self) -> None:
        self._remarks: list[str] = []
        self._warnings: list[str] = []
        self.messages = Messages(self._remarks.append, self._warnings.append)

    def results(self, assessments: Sequence[Assessment]) -> list[Any]:
        """The stations, with the remarks kept on them. Only now are the warnings given."""
        remarks = (*self._remarks, *self._warnings)
        stations = [
            full_result(assessment).with_context(remarks, _StationDrawer(assessment))
            for assessment in assessments
        ]
        for text in self._warnings:
            warnings.warn(text, stacklevel=3)  # At the line that called `qc` or `interpret`.
        return stations


class _StationDrawer:
    """Draws a station's plot, or its section, which is worked out only if it is asked for."""

    def __init__(self, assessment: Assessment) -> None:
        self._assessment = assessment

    def __call__(self, axes: "Axes | None") -> "Axes":
        return _draw(self._plot(), self._assessment.station.name, axes)

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        """A pickled result keeps the plot, and not all that went into the fit."""
        return partial, (_draw, self._plot(), self._assessment.station.name)

    def _plot(self) -> Plot | None:
        section = own_section(self._assessment)
        return section.plot() if section else self._assessment.plot()


def _draw(plot: Plot | None, name: str, axes: "Axes | None") -> "Axes":
    from fieldapp.reports.figures.drawing import draw_plot_on, escape_math

    if plot is None:
        raise UserError(_("'{name}' has no usable reading to draw.", name=name))
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots()[1]
    draw_plot_on(top := axes, plot)
    if plot.above:
        from mpl_toolkits.axes_grid1 import make_axes_locatable

        top = make_axes_locatable(axes).append_axes("top", _ABOVE_HEIGHT, _ABOVE_GAP_IN)
        draw_plot_on(top, plot.above)
        top.set_xlabel("")
        top.tick_params(labelbottom=False)
    top.set_title(escape_math(name))
    return axes
