"""The entries of a survey, and the stations that they add up to."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum

from fieldapp.core.records import Json, Origin, Place, Reading, Review, Station, Step, new_id


class EntryKind(StrEnum):
    """What an entry records."""

    STATION = "station"
    READING = "reading"
    RECORD = "record"
    """The start of a time series, whose bytes follow in a table of their own."""
    OUTCOME = "outcome"
    """A record has been processed into readings. If it lists them, they replace any others."""
    FAILURE = "failure"
    """An attempt that gave no reading, with whatever bytes arrived."""
    SKIP = "skip"
    STRIKE = "strike"
    RESTORE = "restore"
    OVERRULE = "overrule"
    CORRECTION = "correction"
    CONTROL = "control"
    REVIEW = "review"
    NOTE = "note"
    MODEL = "model"
    IMPORT = "import"
    """A file that was imported, with its bytes."""


@dataclass(frozen=True)
class Entry:
    """One decoded row of a survey: something that was measured or done.

    `target` is the station or reading that a later entry is about.
    """

    kind: EntryKind
    station: str | None
    body: Json
    target: str | None = None
    raw: bytes | None = None
    id: str = field(default_factory=new_id)
    device: str = field(default="", compare=False)
    """The one that wrote it, where it was read from a survey."""


def station_entries(station: Station) -> Iterator[Entry]:
    """The entries that `replay` turns back into this station."""
    body = {
        "method": station.method,
        "name": station.name,
        "line": station.line,
        "place": station.place.as_json(),
        "setup": station.setup,
        "plan": plan_json(station.plan),
        "crew": station.crew,
    }
    yield Entry(EntryKind.STATION, station.id, body, id=station.id)
    for text in station.notes:
        yield Entry(EntryKind.NOTE, station.id, {"text": text}, station.id)
    yield from measurement_entries(station)


def measurement_entries(station: Station) -> Iterator[Entry]:
    """The entries of a station's records and readings."""
    for record in station.records:
        first, *decisions = reading_entries(station.id, record)
        yield replace(first, kind=EntryKind.RECORD)
        yield Entry(EntryKind.OUTCOME, station.id, {"values": record.values}, record.id)
        yield from decisions
    for reading in station.readings:
        yield from reading_entries(station.id, reading)


def reading_entries(station_id: str, reading: Reading) -> Iterator[Entry]:
    """A reading's own entry, and then those of what has been decided about it."""
    yield reading_entry(station_id, reading)
    if reading.struck:
        yield strike_entry(station_id, reading.id, reading.strike_reason)
    if reading.overruled:
        yield Entry(EntryKind.OVERRULE, station_id, {"overruled": True}, reading.id)
    for text in reading.notes:
        yield Entry(EntryKind.NOTE, station_id, {"text": text}, reading.id)


def reading_entry(station_id: str, reading: Reading, raw: bytes | None = None) -> Entry:
    body: dict[str, object] = {
        "position": reading.position,
        "values": reading.values,
        "origin": reading.origin.as_json(),
        "step": reading.step,
        "utc": reading.utc,
    }
    if reading.record:
        body["record"] = reading.record
    if reading.control:
        body["control"] = True
    return Entry(EntryKind.READING, station_id, body, raw=raw, id=reading.id)


def strike_entry(station_id: str, reading_id: str, reason: str) -> Entry:
    return Entry(EntryKind.STRIKE, station_id, {"struck": True, "reason": reason}, reading_id)


def review_entry(station_id: str, review: Review) -> Entry:
    return Entry(EntryKind.REVIEW, station_id, review.as_json(), station_id)


def model_entry(station: Station, model: Json) -> Entry:
    return Entry(
        EntryKind.MODEL, station.id, {**model, "readings": len(station.readings)}, station.id
    )


def place_entry(station: Station, changes: Json) -> Entry:
    """An entry that corrects a station's place.

    Only the `changed` fields count. The others are there for releases that take it whole.
    """
    place = station.place.model_copy(update=changes).as_json()
    return Entry(
        EntryKind.CORRECTION, station.id, {"place": place, "changed": [*changes]}, station.id
    )


def plan_json(plan: Iterable[Step]) -> list[Json]:
    """A plan as it is stored.

    Whether a step was skipped follows from the skips, so it isn't stored here.
    """
    return [
        {key: value for key, value in asdict(step).items() if key != "skipped"} for step in plan
    ]


def replay(first: Entry, later: Iterable[Entry]) -> Station:
    """Apply a station's entries in order, from the one that began it."""
    fields, notes, skipped = dict(first.body), [], set()
    readings: dict[str, Reading] = {}
    models, reviews, records, placings = [], [], set(), []
    recomputed: dict[str | None, set[str]] = {}
    for entry in later:
        body = entry.body
        if entry.kind in {EntryKind.READING, EntryKind.RECORD}:
            readings[entry.id] = reading_of(entry)
            if entry.kind is EntryKind.RECORD:
                records.add(entry.id)
        elif entry.target in readings:
            readings[entry.target] = _amended(readings[entry.target], entry)
            if entry.kind is EntryKind.OUTCOME and "readings" in body:
                recomputed[entry.target] = set(body["readings"])
        elif entry.target != first.id:
            continue
        elif entry.kind is EntryKind.NOTE:
            notes.append(body["text"])
        elif entry.kind is EntryKind.MODEL:
            models.append(body)
        elif entry.kind is EntryKind.REVIEW:
            reviews.append(Review.model_validate(body))
        elif entry.kind is EntryKind.SKIP:
            skipped.add(body["step"])
            _pass_last(readings)
        elif entry.kind is EntryKind.CORRECTION:
            fields.update(body)
            if "place" in body:
                placings.append(entry)
            if "plan" in body:
                _pass_last(readings)
    if recomputed:
        readings = _without_replaced(readings, recomputed)
    return Station(
        method=fields["method"],
        name=fields["name"],
        line=fields["line"],
        place=Place.model_validate(_place(first.body["place"], placings)),
        setup=fields["setup"],
        plan=tuple(Step(**step, skipped=step["id"] in skipped) for step in fields["plan"]),
        readings=tuple(reading for reading in readings.values() if reading.id not in records),
        records=tuple(reading for reading in readings.values() if reading.id in records),
        notes=tuple(notes),
        id=first.id,
        models=tuple(models),
        reviews=tuple(reviews),
        crew=fields.get("crew", ""),
    )


def _without_replaced(
    readings: dict[str, Reading], recomputed: Mapping[str | None, set[str]]
) -> dict[str, Reading]:
    """Keep each record's latest readings, where the record stands in the order."""
    order = {reading_id: index for index, reading_id in enumerate(readings)}
    kept = [
        reading
        for reading in readings.values()
        if reading.record not in recomputed or reading.id in recomputed[reading.record]
    ]
    kept.sort(key=lambda reading: order.get(reading.record or "", order[reading.id]))
    return {reading.id: reading for reading in kept}


def _place(first: Json, corrections: Iterable[Entry]) -> Json:
    """Each field by its last change, since two devices may each have set some.

    An entry that doesn't list its changes is compared with what its device last wrote. It comes
    from a release that knows no borehole's tolerance, and so it doesn't clear one.
    """
    known = [key for key in Place.model_fields if key != "borehole_tolerance_m"]
    place, last_written = dict(first), dict[str, Json]()
    for entry in corrections:
        written, before = entry.body["place"], last_written.get(entry.device, first)
        differing = [key for key in known if written.get(key) != before.get(key)]
        changed = entry.body.get("changed") or differing or written
        place |= {key: written.get(key) for key in changed}
        last_written[entry.device] = written
    return place


def reading_of(entry: Entry) -> Reading:
    """The reading in an entry as it was taken, before any later entry about it."""
    body = entry.body
    return Reading(
        body["position"],
        body["values"],
        Origin.model_validate(body["origin"]),
        entry.id,
        body["utc"],
        body["step"],
        body.get("record"),
        entry.kind is EntryKind.RECORD,
        control=body.get("control", False),
    )


def _amended(reading: Reading, entry: Entry) -> Reading:
    match entry.kind:
        case EntryKind.STRIKE | EntryKind.RESTORE:
            reason = entry.body.get("reason", "")
            return replace(reading, struck=entry.body["struck"], strike_reason=reason)
        case EntryKind.OVERRULE:
            return replace(reading, overruled=entry.body["overruled"])
        case EntryKind.CONTROL:
            return replace(reading, control=entry.body["control"])
        case EntryKind.CORRECTION:
            return replace(reading, position=entry.body["position"])
        case EntryKind.OUTCOME:
            return replace(reading, values=entry.body["values"], pending=False)
        case EntryKind.NOTE:
            return replace(reading, notes=(*reading.notes, entry.body["text"]))
    return reading


def _pass_last(readings: dict[str, Reading]) -> None:
    """Mark the last reading as one that the operator has moved on from."""
    if last := next(
        (
            reading
            for reading in reversed(readings.values())
            if not (reading.struck or reading.record)
        ),
        None,
    ):
        readings[last.id] = replace(last, passed=True)
