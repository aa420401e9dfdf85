"""Fuzz targets for people's files. A UserError is no fault; a warning or a NaN in JSON is one."""

import io
import json
import tempfile
import warnings
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import xlsxwriter

from fieldapp.core.errors import UserError
from fieldapp.core.text import parse_number
from fieldapp.methods.assessment import (
    findings_of,
    full_result,
    further_tables,
    model_table,
    reduced_tables,
)
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.methods.related import related_by_method
from fieldapp.processing.cases import read_json_object
from fieldapp.processing.preview import preview
from fieldapp.processing.reading import ReadOptions, read_file, read_plan
from fieldapp.storage.entries import station_entries
from tests.fuzz import file_seeds


@contextmanager
def _saved(data, name):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), suppress(UserError):
        warnings.simplefilter("error", RuntimeWarning)
        path = Path(folder) / name
        path.write_bytes(data)
        yield path


def _judge(path, options, fits=False):
    """What `import`, `qc` and `interpret` do, without their net for a check that fails."""
    stations = read_file(path, options).stations
    related = related_by_method(stations)
    for station in stations:
        json.dumps([entry.body for entry in station_entries(station)], allow_nan=False)
        fit = FitOptions(fits=fits, related=related[station.method])
        show(get_method(station.method).assess(station, fit))


def show(assessment):
    json.dumps([full_result(assessment).to_dict(), findings_of(assessment)], allow_nan=False)
    assessment.table(), reduced_tables(assessment), further_tables(assessment)
    assessment.plot(), assessment.further_plots(), assessment.summary(), model_table(assessment)


def table(data, method=None, fits=False):
    """Only some inputs are previewed, or leave their method to be found, since that is slow."""
    with _saved(data, "day.csv") as path:
        options = ReadOptions(method if len(data) % 11 else None)
        if not len(data) % 7:
            preview(path, options)
        _judge(path, options, fits)


def file(data, names, **options):
    for name in names:
        with _saved(data, name) as path:
            _judge(path, ReadOptions(**options))


def workbook(data):
    """An archive as it is. Any other input is the CSV of sheets that are saved as one."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "strings_to_urls": False}) as book:
        for text in data.decode(errors="replace").split(file_seeds.PART.decode()):
            sheet = book.add_worksheet()
            for row, line in enumerate(text.split("\n")):
                for column, cell in enumerate(line.split(",")):
                    number = parse_number(cell)
                    sheet.write(row, column, number.value if number else cell)
    file(data if data.startswith(b"PK") else content.getvalue(), ["day.xlsx"])


def record(data):
    description, _part, samples = data.partition(file_seeds.PART)
    with _saved(samples, "record.wav") as path:
        path.with_suffix(".toml").write_bytes(description)
        _judge(path, ReadOptions())


def plan(data):
    for name in NAMES:
        with _saved(data, "plan.csv") as path:
            method = get_method(name)
            for position in read_plan(
                path, name, {"array": "schlumberger"} if name == "ves" else {}
            ):
                json.dumps(position, allow_nan=False)
                method.fieldwork.describe(position)


def forward(data):
    with _saved(data, "case.json") as path:
        case = read_json_object(path)
        json.dumps(get_method(str(case.get("method"))).forward(case), allow_nan=False)


def design(data):
    with _saved(data, "model.json") as path:
        method = get_method("rmt" if b"_hz" in data else "ves")
        json.dumps(method.design(read_json_object(path)).report, allow_nan=False)


def any_of(targets, data):
    """The first line names the target, so that one run covers them all."""
    name, _end, rest = data.partition(b"\n")
    if target := targets.get(name.decode("latin-1")):
        target(rest)


def seeds(name):
    if name not in _GROUPS:
        return file_seeds.seeds(name)
    return [
        f"{kind}\n".encode() + seed for kind in _GROUPS[name] for seed in file_seeds.seeds(kind)
    ]


def mutate(name, data, chance):
    if name in _GROUPS:
        name, end, rest = data.partition(b"\n")
        return name + end + file_seeds.mutate(name.decode("latin-1"), rest, chance)
    return file_seeds.mutate(name, data, chance)


_PARSERS = {
    **{name: partial(table, method=name) for name in NAMES},
    "edi": lambda data: file(
        data, ["day.edi"], rotate=30 if len(data) % 2 else None, impedance_in_ohm=not len(data) % 3
    ),
    "ipi2win": partial(file, names=["day.dat", "day.dtg"]),
    "downloads": partial(file, names=["day.txt"], spacing=2),
    "scintrex": partial(file, names=["day.txt"]),
    "zonge": partial(file, names=["day.avg"]),
    "magnetometers": partial(file, names=["day.txt"]),
    "moments": partial(file, names=["day.csv"], method="mag"),
    "record": record,
    "plan": plan,
    "forward": forward,
    "design": design,
}
_FITS = {f"{name}-fit": partial(table, method=name, fits=True) for name in NAMES if name != "soil"}
_GROUPS = {"any-file": _PARSERS, "any-fit": _FITS}
TARGETS = {
    **_PARSERS,
    **_FITS,
    "workbook": workbook,
    **{name: partial(any_of, targets) for name, targets in _GROUPS.items()},
}
