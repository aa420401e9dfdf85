"""Soundings for the tests: made from an earth, or taken from the workbook."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.core.text import parse_number
from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.ves.fieldwork import default_plan
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm

DATA = Path(__file__).parent / "data"
WORKBOOK = DATA / "workbook"
FIELD = Path(__file__).parents[2] / "shared" / "field"

H_EARTH = Earth((120.0, 25.0, 600.0), (4.0, 20.0))
PLAN = default_plan(Array.SCHLUMBERGER)[0]


def reading(spacing, **values):
    if not isinstance(spacing, Spacing):
        spacing = Spacing(ab2_m=spacing[0], mn2_m=spacing[1])
    return Reading(spacing.as_json(), values, Origin())


def readings_over(earth, spacings=PLAN, noise=0.0, seed=0):
    rhoa = apparent_resistivity_ohmm(earth, [spacing.electrodes for spacing in spacings])
    rhoa *= np.exp(noise * np.random.default_rng(seed).normal(size=len(rhoa)))
    return [
        reading(spacing, resistances_ohm=[value / spacing.factor_m])
        for spacing, value in zip(spacings, rhoa, strict=True)
    ]


def scaled(original, factor):
    """The reading with its result changed by a factor, in whatever form it was written."""
    values = dict(original.values)
    for key in values.keys() & {"voltage_v", "written_rhoa_ohmm"}:
        values[key] *= factor
    if "resistances_ohm" in values:
        values["resistances_ohm"] = [value * factor for value in values["resistances_ohm"]]
    return replace(original, values=values)


def judge(readings, **station):
    return VesSounding(Station("ves", "test", readings=tuple(readings), **station), None)


def fit(readings, layers=None, fixed=None, **station):
    station = Station("ves", "test", readings=tuple(readings), **station)
    return VesSounding(station, FitOptions(fixed=fixed or {}, layers=LayerOptions(layers)))


def codes(judged):
    return [flag.code for flag in judged.flags]


def typed(earth, spacing, factor=1.0, current_ma=1000):
    """The line that an operator would type for this earth."""
    rhoa = apparent_resistivity_ohmm(earth, [spacing.electrodes])[0]
    return f"{factor * rhoa / spacing.factor_m * current_ma:.4f} {current_ma}"


def journals():
    """Each of the workbook's journals as readings, with their labels."""
    found = {}
    rows, key = (
        list(csv.DictReader((WORKBOOK / name).read_text().splitlines()))
        for name in ("journals.csv", "journals_key.csv")
    )
    for row, label in zip(rows, key, strict=True):
        written = parse_number(row["r_ohm"])
        parsed = reading(
            (float(row["ab2_m"]), float(row["mn2_m"])),
            resistances_ohm=[written.value],
            rounding_pct=written.rounding_pct,
        )
        readings, labels = found.setdefault(row["station"], ([], []))
        readings.append(parsed)
        labels.append(label["label"])
    return found
