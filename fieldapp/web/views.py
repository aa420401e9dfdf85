"""What the page shows, as JSON in the current language: cards, stations, sections and plots."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache

import numpy as np
from pydantic_core import to_json

from fieldapp.core.error_log import contained
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _, language
from fieldapp.core.plot import Plot, Raster, Shading
from fieldapp.core.records import Decision, Json, Place
from fieldapp.methods.assessment import (
    Assessment,
    JudgedReading,
    further_tables,
    measurement_headline,
    measurements_of,
    model_table,
)
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import (
    INVERTED_KIND,
    InvertsLines,
    Method,
    PictureOptions,
    inversion_settings_of,
    section_kinds,
    shows_estimates,
    usual_section_kinds,
)
from fieldapp.methods.registry import get_method
from fieldapp.processing.controls import USUAL_LIMITS, ControlSummary, control_table
from fieldapp.processing.lines import (
    LabelledPicture,
    ShowProgress,
    draw_section,
    invert_line,
    labelled_section,
)
from fieldapp.processing.overview import Overview, StationCard, Urgency
from fieldapp.processing.texts import reading_notes, station_remarks, status_word

# As many colours as can be told apart in sunlight.
_BANDS = 16


def plot_view(plot: Plot) -> Json:
    """A plot's description, as the page's script draws it."""
    return {
        "x": asdict(plot.x),
        "y": asdict(plot.y),
        "series": [
            {
                "role": series.role.name.lower(),
                "label": series.label,
                "x": list(map(float, series.x)),
                "y": list(map(float, series.y)),
                "error": list(map(float, series.error)),
            }
            for series in plot.series
        ],
        "raster": plot.raster and _raster_view(plot.raster),
        "marks": [(float(mark.x), float(mark.y), mark.text) for mark in plot.marks],
        # The first to take a spot keeps it.
        "labels": [
            (float(label.x), float(label.y), label.text)
            for label in sorted(plot.labels, key=lambda label: not label.is_needed)
        ],
        "is_map": plot.is_map,
        "above": plot.above and plot_view(plot.above),
    }


def _raster_view(raster: Raster) -> Json:
    """A raster in bands of colour.

    A row is a text with a letter for each sample: `A` is the lowest band, and `@` a blank. The
    rows of `opacity` have a digit for each sample, from 0 for the most faded to 9.
    """
    values, scale = np.array(raster.values, dtype=float), raster.scale
    if raster.shading is Shading.CLASSES:
        count, bands = len(raster.classes), values
    else:
        warp = np.log if scale.log else np.positive
        low, high = warp(scale.low), warp(scale.high)
        shares = (warp(np.clip(values, scale.low, scale.high)) - low) / (high - low or 1)
        count, bands = _BANDS, shares * _BANDS
    letters = np.nan_to_num(np.clip(bands, 0, count - 1), nan=-1).astype(int) + ord("A")
    return {
        "rows": ["".join(map(chr, row)) for row in letters],
        "opacity": [
            "".join(map(str, row)) for row in np.rint(9 * np.array(raster.opacity)).astype(int)
        ],
        "bands": count,
        "scale": asdict(scale),
        "shading": raster.shading.name.lower(),
        "classes": raster.classes,
    }


_MOST_TROUBLES = 5
# A season's days, crews and methods in both languages. A new reading changes one of them.
_KEPT_CONTROL_ROWS = 4096


def json_bytes(view: Json) -> bytes:
    return to_json(view, inf_nan_mode="null")


def card_view(card: StationCard) -> Json:
    """A station's card in the page's lists and on its map."""
    reviewed = {
        Decision.ACCEPT: _("ACCEPTED"),
        Decision.REDO: _("REDO ASKED"),
        Decision.DONE: _("REDONE"),
    }
    status = card.review.decision.value if card.review else card.verdict.value
    word = reviewed[card.review.decision] if card.review else card.verdict.word
    if not (card.readings or card.review):
        status, word = "empty", _("NO READINGS")
    return {
        "id": card.id,
        "method": card.method,
        "method_title": get_method(card.method).title(),
        "name": card.name,
        "line": card.line,
        "crew": card.crew,
        "places": [_place_view(place) for place in card.track or (card.place,)],
        "simulated": card.simulated,
        "readings": card.readings,
        "steps_done": card.steps_done,
        "steps": card.steps,
        "last_s": _seconds(card.last_utc) or 0,
        "status": "asked" if card.urgency is Urgency.ASKED else status,
        "word": word,
        "urgency": int(card.urgency),
        "summary": card.summary,
        "concerns": card.concerns,
    }


def survey_view(overview: Overview) -> Json:
    """What the page shows of the whole survey: crews, control readings and troubles."""
    crews = [
        {
            "name": crew.name,
            "stations": crew.stations,
            "readings": crew.readings,
            "wanting_attention": crew.wanting_attention,
            "latest": crew.latest.id,
            "heard_s": _seconds(crew.heard_utc),
        }
        for crew in overview.crews()
    ]
    return {
        "crews": crews,
        "controls": _controls_view(overview.controls()[::-1]),
        "waiting": overview.waiting,
        "troubles": list(dict.fromkeys(overview.troubles.values()))[:_MOST_TROUBLES],
    }


def station_view(overview: Overview, station_id: str) -> Json:
    """A station's own page: its remarks, plots, model and readings."""
    assessment = overview.assessment(station_id)
    plots = (assessment.plot(), *assessment.further_plots())
    # The model's legend is among the remarks.
    model = [{**asdict(table), "legend": ""} for table in [model_table(assessment)] if table]
    return {
        "remarks": list(station_remarks(assessment)),
        "plots": [plot_view(plot) for plot in plots if plot],
        "models": [*model, *map(asdict, further_tables(assessment))],
        "table": asdict(assessment.table()),
        "readings": [_status(judged) for judged in assessment.judged],
        "flagged": _flagged(assessment),
    }


def section_view(overview: Overview, station_id: str, kind: str) -> Json:
    """A section of a station's line.

    Any `kind` that the method lacks is the usual one. If it can't be drawn, notes say why.
    """
    line = overview.line(station_id)
    method = get_method(line[0].station.method)
    if kind not in section_kinds(method):
        kind = next(iter((*usual_section_kinds(method), *section_kinds(method))), "")
    view = {"kind": kind, "kinds": _kinds(method)}
    try:
        if shows_estimates(method, kind):
            line = [overview.with_estimate(assessment) for assessment in line]
        drawn = draw_section(kind, line, PictureOptions())
    except UserError as error:
        return {**view, "notes": [str(error)]}
    return {**view, **_picture_view(drawn)}


def inversion_form(method: Method, query: Mapping[str, str]) -> Json:
    """The part of an inversion's view that is known at once, with the settings that are chosen."""
    settings = [
        {
            "key": setting.key,
            "label": setting.label,
            "choices": setting.choices,
            "value": query.get(setting.key, setting.default),
        }
        for setting in inversion_settings_of(method)
        if setting.choices
    ]
    return {"kind": INVERTED_KIND, "kinds": _kinds(method), "settings": settings, "notes": []}


def inversion_view(
    overview: Overview, station_id: str, fit: FitOptions, show_progress: ShowProgress
) -> Json:
    """The 2D inversion of a station's line. If there can be none, notes say why."""
    try:
        with contained():
            line = overview.line(station_id)
            section = invert_line(line, fit, PictureOptions(), show_progress)
            return _picture_view(labelled_section(INVERTED_KIND, line, section.picture()))
    except UserError as error:
        return {"notes": [str(error)]}


def _kinds(method: Method) -> list[str]:
    return [*section_kinds(method), *[INVERTED_KIND] * isinstance(method, InvertsLines)]


def _picture_view(drawn: LabelledPicture) -> Json:
    return {
        "title": drawn.title,
        "simulated": drawn.simulated,
        "plot": plot_view(drawn.picture.plot),
        "table": asdict(drawn.picture.table),
        "notes": drawn.picture.notes,
    }


def _controls_view(sums: list[ControlSummary]) -> Json:
    table, code = control_table(()), language()
    rows = [_control_row(summary, code) for summary in sums]
    return {"columns": table.columns, "rows": rows, "legend": table.legend}


@lru_cache(_KEPT_CONTROL_ROWS)
def _control_row(tally: ControlSummary, _language: str) -> Json:
    (cells,) = control_table([tally]).rows
    return {"cells": cells, "status": tally.verdict(USUAL_LIMITS).value}


def _status(judged: JudgedReading) -> Json:
    status = judged.verdict.value if judged.in_force else "empty"
    return {"status": status, "word": status_word(judged)}


def _flagged(assessment: Assessment) -> list[Json]:
    """The readings and records of which there is something to say: the worst and latest first."""
    records = measurements_of(assessment) if assessment.station.records else ()
    noted = [
        *(
            (judged, assessment.headline(n))
            for n, judged in enumerate(assessment.judged)
            if _notes(judged)
        ),
        *(
            (judged, measurement_headline(assessment, judged))
            for judged in records
            if _notes(judged)
        ),
    ]
    noted.sort(key=lambda pair: (pair[0].in_force, pair[0].verdict.rank))
    unique = {judged.reading.id: (judged, headline) for judged, headline in reversed(noted)}
    return [
        {**_status(judged), "headline": headline, "notes": _notes(judged)}
        for judged, headline in unique.values()
    ]


def _notes(judged: JudgedReading) -> list[str]:
    return list(reading_notes(judged))


def _place_view(place: Place) -> Json:
    return place.model_dump(include={"latitude", "longitude", "x_m", "y_m"}, exclude_none=True)


def _seconds(utc: str | None) -> float | None:
    try:
        return datetime.fromisoformat(utc).timestamp() if utc else None
    except (ValueError, OverflowError, OSError):  # An imported file's time may be any text.
        return None
