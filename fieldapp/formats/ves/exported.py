"""A sounding's cells in the exported tables, under titles that the reader knows."""

from collections.abc import Iterator

from fieldapp.core.plot import Role
from fieldapp.core.records import Json
from fieldapp.methods.interface import Assessment

RESULT_COLUMNS = (
    *("ab2_m", "mn2_m", "rhoa_ohmm", "voltage_mv", "current_ma", "resistances_ohm", "factor_m"),
    *("uncertainty_pct", "fitted_ohmm"),
)
DETAIL_COLUMNS = (
    *("array", "segment", "electrodes_m", "deviation_pct", "stacks", "sp_mv"),
    *("chargeability_mvv", "phase_mrad", "decay_s", "windows_s", "clipped", "current_assumed"),
    *("weak_mv", "rounding_pct", "written_rhoa_ohmm", "written_factor_m", "written_rounding_pct"),
)
CURVE_COLUMNS = ("ab2_m", "rhoa_ohmm", "fitted_ohmm", "array")
LAYER_COLUMNS = (
    *("layer", "rho_ohmm", "thickness_m", "top_m", "bottom_m", "unresolved"),
    *("curve_type", "misfit_pct", "misfit_all_pct"),
)
_IN_MILLI = {
    "voltage_mv": "voltage_v",
    "current_ma": "current_a",
    "sp_mv": "sp_v",
    "weak_mv": "weak_v",
}


def reading_cells(assessment: Assessment, index: int) -> Json:
    reading = assessment.judged[index].reading
    values = reading.values
    return {
        "rounding_pct": 0,
        **values,
        **assessment.reading_keys(index),
        **{title: values[key] * 1e3 for title, key in _IN_MILLI.items() if key in values},
        "array": reading.position.get("array"),
        "segment": reading.position.get("segment"),
        # Only where they were given, since otherwise the lengths say it all.
        "electrodes_m": reading.position.get("electrodes_m"),
    }


def curve_cells(assessment: Assessment) -> Iterator[Json]:
    keys, plot = assessment.station_keys(), assessment.plot()
    fits = [series for series in (plot.series if plot else ()) if series.role is Role.FIT]
    fitted = {x: y for series in fits for x, y in zip(series.x, series.y, strict=True)}
    for ab2_m, rhoa_ohmm in zip(keys["curve"]["ab2_m"], keys["curve"]["rhoa_ohmm"], strict=True):
        yield {
            "ab2_m": ab2_m,
            "rhoa_ohmm": rhoa_ohmm,
            "fitted_ohmm": fitted.get(ab2_m),
            "array": keys["array"],
        }


def layer_cells(assessment: Assessment) -> Iterator[Json]:
    keys = assessment.station_keys()
    if not (model := keys.get("model")):
        return
    top_m = 0.0
    layers = zip(model["rho_ohmm"], [*model["thickness_m"], None], strict=True)
    for number, (rho_ohmm, thickness_m) in enumerate(layers, 1):
        unresolved = [name for name in (f"rho{number}", f"h{number}") if name in keys["unresolved"]]
        yield {
            **keys,
            "layer": number,
            "rho_ohmm": rho_ohmm,
            "thickness_m": thickness_m,
            "top_m": top_m,
            "bottom_m": thickness_m and top_m + thickness_m,
            "unresolved": " ".join(unresolved),
        }
        top_m += thickness_m or 0
