"""An RMT station's cells in the exported tables, under titles that the reader knows."""

from collections.abc import Iterator

from fieldapp.core.records import Json
from fieldapp.formats.layer_rows import layer_rows
from fieldapp.methods.assessment import Assessment

RESULT_COLUMNS = (
    *("frequency_hz", "component", "rhoa_ohmm", "phase_deg", "error_pct", "coherence", "zone"),
    *("tipper_abs", "tipper_phase_deg", "fitted_ohmm", "fitted_phase_deg", "phase_error_deg"),
)
_PAIRED = {
    "diagonal_ohm": ("diagonal_re_ohm", "diagonal_im_ohm"),
    "e_ellipse": ("e_ellipse_azimuth_deg", "e_ellipse_ratio"),
    "h_ellipse": ("h_ellipse_azimuth_deg", "h_ellipse_ratio"),
}
DETAIL_COLUMNS = (
    *("source_length_m", "along_m", "offset_m", "source_azimuth_deg", "permittivity"),
    *("azimuth_deg", "tipper_error", "bearing_deg", "diagonal_error_ohm"),
    *(title for titles in _PAIRED.values() for title in titles),
)
LAYER_COLUMNS = (
    *("layer", "rho_ohmm", "rho_vertical_ohmm", "anisotropy", "thickness_m", "top_m", "bottom_m"),
    "misfit_pct",
)


def reading_cells(assessment: Assessment, index: int) -> Json:
    values, setup = assessment.judged[index].reading.values, assessment.station.setup
    cells = {
        **assessment.reading_keys(index),
        # The method's own error may have a floor, which is no part of the reading.
        **{key: values.get(key) for key in ("error_pct", "tipper_error", "bearing_deg")},
        **values,
        **{key: setup.get(key) for key in ("permittivity", "azimuth_deg")},
    }
    for key, titles in _PAIRED.items():
        if pair := values.get(key):
            parts = pair if key == "diagonal_ohm" else (pair["azimuth_deg"], pair["ratio"])
            cells.update(zip(titles, parts, strict=True))
    return cells


def layer_cells(assessment: Assessment) -> Iterator[Json]:
    keys = assessment.station_keys()
    if not (model := keys.get("model")):
        return
    verticals = model.get("rho_vertical_ohmm") or [None] * len(model["rho_ohmm"])
    for row, vertical_ohmm in zip(layer_rows(model), verticals, strict=True):
        yield {
            **row,
            "rho_vertical_ohmm": vertical_ohmm,
            "anisotropy": vertical_ohmm and (vertical_ohmm / row["rho_ohmm"]) ** 0.5,
            "misfit_pct": keys.get("misfit_pct"),
        }
