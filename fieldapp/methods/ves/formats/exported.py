"""What VES exports. The titles of its tables are those that the table reader knows."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from fieldapp.core.plot import SeriesRole
from fieldapp.core.records import Json
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.exporting import (
    STATE_COLUMNS,
    Listing,
    MethodWriters,
    layer_rows,
    reading_rows,
)
from fieldapp.methods.layers.bounds import bound_cells
from fieldapp.methods.ves.formats.ipi2win_curves import ves_result
from fieldapp.methods.ves.formats.ipi2win_writing import (
    dat_files,
    dtg_files,
    dtg_ui_files,
    is_profile,
)

RESULT_COLUMNS = (
    *("ab2_m", "mn2_m", "rhoa_ohmm", "voltage_mv", "current_ma", "resistances_ohm", "factor_m"),
    *("uncertainty_pct", "fitted_ohmm"),
)
DETAIL_COLUMNS = (
    *("array", "segment", "electrodes_m", "deviation_pct", "stacks", "sp_mv"),
    *("chargeability_mvv", "phase_mrad", "decay_s", "windows_s", "clipped", "current_assumed"),
    *("weak_mv", "rounding_pct", "written_rhoa_ohmm", "written_factor_m", "written_rounding_pct"),
)
PROFILE_COLUMNS = ("profiling", "station_x_m", "station_y_m")
CURVE_COLUMNS = ("ab2_m", "rhoa_ohmm", "fitted_ohmm", "array")
LAYER_COLUMNS = (
    *("layer", "rho_ohmm", "rho_bound", "thickness_m", "thickness_bound", "top_m", "bottom_m"),
    *("depth_bound", "unresolved", "conductance_s", "conductance_bound", "transverse_ohmm2"),
    *("transverse_bound", "chargeability_mvv", "rho_low_ohmm", "rho_high_ohmm"),
    *("thickness_low_m", "thickness_high_m", "bottom_low_m", "bottom_high_m"),
    *("curve_type", "misfit_pct", "misfit_all_pct"),
    *("base_kind", "base_probability", "base_depth_m", "base_low_m", "base_high_m"),
)
# Each key of `ranges`, and the title of its columns with a blank for the end.
_RANGES = {"rho_ohmm": "rho_{}_ohmm", "thickness_m": "thickness_{}_m", "depth_m": "bottom_{}_m"}
_IN_MILLI = {
    "voltage_mv": "voltage_v",
    "current_ma": "current_a",
    "sp_mv": "sp_v",
    "weak_mv": "weak_v",
}


def reading_cells(assessment: Assessment, index: int) -> Json:
    """One reading's cells in the table of readings."""
    reading = assessment.judged[index].reading
    values = {key: value for key, value in reading.values.items() if value is not None}
    return {
        "rounding_pct": 0,
        **values,
        **assessment.reading_result(index).method_values(),
        **{title: values[key] * 1e3 for title, key in _IN_MILLI.items() if key in values},
        "array": reading.position.get("array"),
        **(_profile_cells(assessment, reading.position) if "x_m" in reading.position else {}),
        "segment": reading.position.get("segment"),
        # Only where they were given, since otherwise the lengths say it all.
        "electrodes_m": reading.position.get("electrodes_m"),
    }


def _profile_cells(assessment: Assessment, position: Json) -> Json:
    """`x_m` and `y_m` place the reading, so the station's own place moves to other columns."""
    place = assessment.station.place
    return {
        "profiling": True,
        "x_m": position["x_m"],
        "y_m": position.get("y_m"),
        "station_x_m": place.x_m,
        "station_y_m": place.y_m,
    }


def curve_cells(assessment: Assessment) -> Iterator[Json]:
    """The rows of a sounding's stitched curve, with the fitted one beside it."""
    result, plot = ves_result(assessment), assessment.plot()
    fits = [series for series in (plot.series if plot else ()) if series.role is SeriesRole.FIT]
    fitted = {x: y for series in fits for x, y in zip(series.x, series.y, strict=True)}
    for ab2_m, rhoa_ohmm in zip(result.curve.ab2_m, result.curve.rhoa_ohmm, strict=True):
        yield {
            "ab2_m": ab2_m,
            "rhoa_ohmm": rhoa_ohmm,
            "fitted_ohmm": fitted.get(ab2_m),
            "array": result.array,
        }


def layer_cells(assessment: Assessment) -> Iterator[Json]:
    """The rows of a sounding's layers, if it has a model."""
    keys = assessment.station_result().method_values()
    if not (model := keys.get("model")):
        return
    for row in layer_rows(model):
        number = row["layer"]
        unresolved = [name for name in (f"rho{number}", f"h{number}") if name in keys["unresolved"]]
        yield {
            **keys,
            **row,
            **bound_cells(keys.get("bounds") or {}, number),
            **{f"base_{key}": value for key, value in (keys.get("target") or {}).items()},
            "unresolved": " ".join(unresolved),
            "conductance_s": _of_layer(keys.get("conductance_s"), number),
            "transverse_ohmm2": _of_layer(keys.get("transverse_ohmm2"), number),
            "chargeability_mvv": _of_layer(model.get("chargeability_mvv"), number),
            **dict(_range_cells(keys.get("ranges") or {}, number)),
        }


def _of_layer(values: Sequence[Any] | None, number: int) -> Any:
    return values[number - 1] if values and number <= len(values) else None


def _range_cells(ranges: Json, number: int) -> Iterator[tuple[str, float | str]]:
    """A blank is a range that wasn't asked for, so an open end is a word."""
    for key, title in _RANGES.items():
        for end, value in zip(
            ("low", "high"), _of_layer(ranges.get(key), number) or (), strict=False
        ):
            yield title.format(end), "open" if value is None else value


def _listings(assessments: Sequence[Assessment]) -> list[Listing]:
    of_profiles = PROFILE_COLUMNS if any(map(is_profile, assessments)) else ()
    columns = (*RESULT_COLUMNS, *STATE_COLUMNS, *DETAIL_COLUMNS, *of_profiles)
    return [
        Listing("readings", assessments, columns, partial(reading_rows, reading_cells)),
        Listing("curves", assessments, (*CURVE_COLUMNS, "simulated"), curve_cells),
        Listing("layers", assessments, (*LAYER_COLUMNS, "simulated"), layer_cells),
    ]


WRITERS = MethodWriters(
    _listings, {"dat": dat_files, "dtg": dtg_files, "dtg-ui": dtg_ui_files}, names_method=False
)
