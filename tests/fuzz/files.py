"""Fuzz targets for people's files. A refusal is no fault; a warning or a NaN in JSON is one."""

import json
import tempfile
import warnings
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from fieldapp.cli.sources import assessed, read_json_object
from fieldapp.core.errors import Refusal
from fieldapp.formats.preview import preview
from fieldapp.formats.reading import ReadOptions, read_file, read_plan
from fieldapp.methods.interface import FitOptions
from fieldapp.methods.registry import NAMES, method_named
from tests.fuzz import file_seeds


@contextmanager
def _saved(data, name):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), suppress(Refusal):
        warnings.simplefilter("error", RuntimeWarning)
        path = Path(folder) / name
        path.write_bytes(data)
        yield path


def _judge(path, options, fits=False):
    """What `qc` and `interpret` do, for JSON and for the screen."""
    found = [(path, station) for station in read_file(path, options).stations]
    for assessment in assessed(found, FitOptions(fits=fits)):
        json.dumps(assessment.report(), allow_nan=False)
        assessment.table(), assessment.reduced_tables(), assessment.plot()
        assessment.summary(), assessment.model_table()


def table(data, method=None, fits=False):
    """Half of the inputs name their method, and the rest leave it to be found."""
    with _saved(data, "day.csv") as path:
        options = ReadOptions(method if len(data) % 2 else None)
        preview(path, options)
        _judge(path, options, fits)


def file(data, names, **options):
    for name in names:
        with _saved(data, name) as path:
            _judge(path, ReadOptions(**options))


def record(data):
    description, _part, samples = data.partition(file_seeds.PART)
    with _saved(samples, "record.wav") as path:
        path.with_suffix(".toml").write_bytes(description)
        _judge(path, ReadOptions())


def plan(data):
    for name in NAMES:
        with _saved(data, "plan.csv") as path:
            method = method_named(name)
            for position in read_plan(
                path, name, {"array": "schlumberger"} if name == "ves" else {}
            ):
                json.dumps(position, allow_nan=False)
                method.describe(position)


def forward(data):
    with _saved(data, "case.json") as path:
        case = read_json_object(path)
        json.dumps(method_named(str(case.get("method"))).forward(case), allow_nan=False)


def design(data):
    with _saved(data, "model.json") as path:
        method = method_named("rmt" if b"_hz" in data else "ves")
        json.dumps(method.design(read_json_object(path)).report, allow_nan=False)


def any_file(data):
    """The first line names the target, so that one run covers them all."""
    name, _end, rest = data.partition(b"\n")
    if (name := name.decode("latin-1")) in PARSERS:
        PARSERS[name](rest)


def seeds(name):
    if name != "any-file":
        return file_seeds.seeds(name)
    return [f"{one}\n".encode() + seed for one in PARSERS for seed in file_seeds.seeds(one)]


def mutate(name, data, chance):
    start = data.find(b"\n") + 1 if name == "any-file" else 0
    return data[:start] + file_seeds.mutate(data[start:], chance)


PARSERS = {
    **{name: partial(table, method=name) for name in NAMES},
    "edi": lambda data: file(data, ["day.edi"], rotate=30 if len(data) % 2 else None),
    "ipi2win": partial(file, names=["day.dat", "day.dtg"]),
    "downloads": partial(file, names=["day.txt"], spacing=2),
    "scintrex": partial(file, names=["day.txt"]),
    "moments": partial(file, names=["day.csv"], method="mag"),
    "record": record,
    "plan": plan,
    "forward": forward,
    "design": design,
}
TARGETS = {
    **PARSERS,
    **{f"{name}-fit": partial(table, method=name, fits=True) for name in NAMES if name != "soil"},
    "any-file": any_file,
}
