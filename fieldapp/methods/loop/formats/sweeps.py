"""A table of frequencies, resistances and inductances to loop stations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median_low

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.stations import (
    StationRows,
    groups_of,
    is_yes,
    join_pages,
    number_unnamed,
    reading_of,
    station_of,
)
from fieldapp.formats.table.messages import NoReadings, at_row, default_warning, quoted
from fieldapp.formats.table.records import Record, RecordTable, TablePart, in_range
from fieldapp.formats.table.units import folded, spellings
from fieldapp.formats.table.vocabulary import ColumnRole
from fieldapp.methods.loop.formats.vocabulary import VOCABULARY
from fieldapp.methods.loop.setup import Setup
from fieldapp.methods.loop.values import LoopValues, Position

_OWN = {"own_resistance": "resistance", "own_inductance": "inductance"}
_MINUS_SIGNS = ("-", "\N{MINUS SIGN}", "\N{EN DASH}")
_OVERLOAD_MARK, _OVERLOAD_STATUS = 9.9e37, WrittenNumber(1, 1)


def in_usual_notation(part: TablePart) -> TablePart:
    """Rewrite a notebook's part as our own table would have it.

    Signs are as measured, the turns are named, and a meter's overload becomes its status.
    """
    # The inductance always falls, so it is often tabulated as -dL.
    negated = {key for key, column in part.columns.items() if column.title.startswith(_MINUS_SIGNS)}
    # An n that changes from row to row only counts them.
    counts = {record.value("n") for record in part.records} - {None}
    n_is_turns = len(counts) == 1 and len(part.records) > 1
    records = []
    for record in part.records:
        numbers = dict(record.numbers)
        if "delta_l" in negated and (written := numbers.get("delta_l")):
            numbers["delta_l"] = replace(written, value=-written.value)
        if n_is_turns and "n" in numbers:
            numbers.setdefault("turns", numbers["n"])
        for key in _OWN.values():
            if abs(record.value(key) or 0) >= _OVERLOAD_MARK:
                del numbers[key]
                numbers["status"] = _OVERLOAD_STATUS
        records.append(replace(record, numbers=numbers))
    return replace(part, records=tuple(records))


def baseline_beside(records: Sequence[Record]) -> Iterator[Record]:
    """The baseline's columns as rows of their own. What each station repeats comes once."""
    seen = set()
    for record in records:
        baseline = {
            key: record.numbers[name] for name, key in _OWN.items() if name in record.numbers
        }
        shared = ("frequency", "radius", "diameter", "side", "turns")
        numbers = {key: record.numbers[key] for key in shared if key in record.numbers} | baseline
        said = frozenset((key, number.value) for key, number in numbers.items())
        if baseline and said not in seen:
            seen.add(said)
            yield replace(record, numbers=numbers, texts={"baseline": "yes"})


_SIZES = frozenset(("radius", "diameter", "side"))
_OF_THE_LOOP = _SIZES | {"turns", "height"}
_MEASURED = {"resistance_ohm": "resistance", "inductance_h": "inductance"}
_INCREMENTS = {"delta_r_ohm": "delta_r", "delta_l_h": "delta_l"}
_BASELINE_NAMES = spellings(VOCABULARY.quantities["baseline"].names)
# A loop's own inductance is a few times its `scale_h`, and a wrong unit is 1000 times off at least.
_MOST_SCALES = 30


def read_sweeps(table: RecordTable, file: str, stem: str) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for all that is left out or assumed."""
    for part in table.parts:
        _check_columns(part)
    parts = list(_filled_down([in_usual_notation(part) for part in table.parts]))
    groups = join_pages(groups_of(parts, stem), lambda record: record.value("frequency"))
    if beside := list(baseline_beside([record for group in groups for record in group.records])):
        groups.insert(0, StationRows(f"{stem} baseline", "", groups[0].part, False, beside))
    sweeps = [sweep for group in groups for sweep in _by_setup(group)]
    number_unnamed([group for group, _setup in sweeps])
    baselines = {_wire(setup) for _group, setup in sweeps if setup.is_baseline}
    warnings: list[str] = []
    stations = [
        _station(group, setup, _wire(setup) in baselines, file, warnings) for group, setup in sweeps
    ]
    if any(record.value("turns") is None for group in groups for record in group.records):
        warnings.append(default_warning("turns", Setup().turns))
    return [station for station in stations if station.readings], warnings


def frequency_position(record: Record) -> Json:
    """A row's frequency as a reading's position."""
    with in_range(record):
        return Position.model_validate({"frequency_hz": record.value("frequency")}).as_json()


def _check_columns(part: TablePart) -> None:
    if not any(
        column.role is ColumnRole.READING or column.key == "status"
        for column in part.columns.values()
    ):
        cause = _(
            "no column is known to hold a resistance or an inductance. Name the columns, "
            "as in {option.columns} {example}.",
            example=VOCABULARY.example,
        )
        raise NoReadings(at_row(part.header_row, cause))


def _filled_down(parts: Sequence[TablePart]) -> Iterator[TablePart]:
    """A loop that is described once serves the rows under it."""
    loop: dict[str, WrittenNumber] = {}
    for part in parts:
        records = []
        for record in part.records:
            if not _SIZES.isdisjoint(record.numbers):
                loop = {key: value for key, value in loop.items() if key not in _SIZES}
            loop |= {key: number for key, number in record.numbers.items() if key in _OF_THE_LOOP}
            records.append(replace(record, numbers={**loop, **record.numbers}))
        yield replace(part, records=tuple(records))


def _by_setup(group: StationRows) -> list[tuple[StationRows, Setup]]:
    """Another loop under the same name, or its baseline, is a station of its own."""
    records: dict[Setup, list[Record]] = {}
    is_baseline = folded(group.name) in _BASELINE_NAMES
    for record in group.records:
        if "baseline" in record.texts:
            is_baseline = is_yes(record, "baseline")
        elif "ground" in record.texts:
            is_baseline = folded(record.texts["ground"]) in _BASELINE_NAMES
        records.setdefault(_setup(record, is_baseline), []).append(record)
    named = group.named and len(records) == 1
    return [
        (replace(group, named=named, records=setup_records), setup)
        for setup, setup_records in records.items()
    ]


def _setup(record: Record, is_baseline: bool) -> Setup:
    if _SIZES.isdisjoint(record.numbers):
        cause = _("the loop's size is not given. Add a column radius_m, or side_m for a square.")
        raise UserError(at_row(record.row, cause))
    side_m = record.value("side") or None
    radius_m = record.value("radius") or (record.value("diameter") or 0) / 2
    given = {
        "radius_m": None if side_m else radius_m,
        "side_m": side_m,
        "turns": record.numbers["turns"].value if "turns" in record.numbers else Setup().turns,
        "height_m": record.value("height") or 0.0,
        "ground": "baseline" if is_baseline else "survey",
        "accuracy_pct": record.value("meter_accuracy"),
    }
    with in_range(record):
        return Setup.model_validate(
            {key: value for key, value in given.items() if value is not None}
        )


def _wire(setup: Setup) -> tuple[float | None, float | None, int]:
    """What a baseline must share with a sweep."""
    return setup.radius_m, setup.side_m, setup.turns


def _station(
    group: StationRows, setup: Setup, has_baseline: bool, file: str, warnings: list[str]
) -> Station:
    _check_henries(group, setup)
    readings = []
    for record in group.records:
        values = _values(record, has_baseline)
        if record.value("frequency") and (values.keys() - {"status"} or values.get("status")):
            readings.append(reading_of(record, frequency_position(record), values, file))
        else:
            text = _(
                "it has no frequency or no value, so it is left out of {station}.",
                station=quoted(group.name),
            )
            warnings.append(at_row(record.row, text))
    written = setup.model_dump(mode="json", exclude_unset=True)
    return station_of(group, "loop", written, readings, walks=False)


def _check_henries(group: StationRows, setup: Setup) -> None:
    """A bare number is in henries, but people seldom mean those."""
    for key, column in group.part.columns.items():
        if key not in ("inductance", "delta_l") or group.part.units.get(key):
            continue
        sizes_h = [abs(value) for record in group.records if (value := record.value(key))]
        if sizes_h and median_low(sizes_h) > _MOST_SCALES * setup.loop.scale_h:
            cause = _(
                "column {column} is too large to be in henries. Write its unit in the title, "
                "such as (uH), and check the loop's size and turns.",
                column=column.name,
            )
            raise UserError(at_row(group.part.header_row, cause))


def _values(record: Record, has_baseline: bool) -> Json:
    """Of a row with both pairs, the measured one serves only beside its baseline."""
    measured, increments = (
        {name: record.value(key) for name, key in pair.items() if key in record.numbers}
        for pair in (_MEASURED, _INCREMENTS)
    )
    kept = (measured or increments) if has_baseline else (increments or measured)
    with in_range(record):
        return LoopValues.model_validate({**kept, "status": record.value("status")}).as_json()
