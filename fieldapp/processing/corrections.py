"""Corrects stations' places and set-ups, and computes again whatever follows from those."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading, Station, check_borehole, new_id
from fieldapp.methods.fieldwork import (
    CorrectsSetup,
    Fieldwork,
    ProcessedRecord,
    correctable_settings,
)
from fieldapp.methods.forms import check_keys
from fieldapp.methods.registry import get_method
from fieldapp.storage.entries import (
    Entry,
    EntryKind,
    place_entry,
    plan_json,
    reading_entries,
    strike_entry,
)
from fieldapp.storage.survey import Survey


@dataclass(frozen=True)
class Correction:
    """The entries that correct one station, before they are saved."""

    station: Station
    """With its new place, set-up and plan, but with the readings that it had."""
    entries: tuple[Entry, ...]
    recomputed: int = 0
    """How many readings are new, or have a new position."""
    notes: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """What to tell the user. It is empty if only the place or the set-up has changed."""
        done = [_("Readings computed again: {count}.", count=self.recomputed)]
        sentences = [*(done if self.recomputed else ()), *dict.fromkeys(self.notes)]
        return f"{self.station.name}: {' '.join(sentences)}" if sentences else ""


def correct_stations(
    survey: Survey,
    station_ids: Sequence[str],
    place: Json,
    texts: Mapping[str, str],
    operator: str = "",
) -> list[Correction]:
    """Give each of these stations the place's fields and the set-up's texts: all, or none."""
    corrections = []
    for station in map(survey.station, station_ids):
        fieldwork = get_method(station.method).fieldwork
        check_keys(texts, correctable_settings(fieldwork))
        check_borehole(station.name, station.place.model_copy(update=place))
        setup = station.setup
        if texts and isinstance(fieldwork, CorrectsSetup):
            setup = fieldwork.corrected_setup(station.setup, texts)
        corrections.append(correction_of(survey, station, setup, texts.keys(), place))
    survey.append([entry for correction in corrections for entry in correction.entries], operator)
    return corrections


def degrees_place(numbers: Sequence[float]) -> dict[str, float | None]:
    """The fields of a place for a typed latitude and longitude. No numbers clear them."""
    if numbers and (len(numbers) != 2 or abs(numbers[0]) > 90 or abs(numbers[1]) > 180):
        raise UserError(_("Give both a latitude, within 90 degrees, and a longitude, within 180."))
    latitude, longitude = numbers or (None, None)
    # The accuracy was that of the fix which this replaces.
    return {"latitude": latitude, "longitude": longitude, "accuracy_m": None}


def shared_setup_notes(stations: Sequence[Station], texts: Json) -> list[str]:
    """Warnings about having given all of these stations the same settings."""
    fieldwork = get_method(stations[0].method).fieldwork if len(stations) > 1 else None
    note = fieldwork.shared_setup_note(texts) if isinstance(fieldwork, CorrectsSetup) else ""
    return [note] if note else []


def correction_of(
    survey: Survey, station: Station, setup: Json, keys: Collection[str], place: Json
) -> Correction:
    """Work out a correction. The `keys` of the set-up apply to what was measured before, too."""
    fieldwork = get_method(station.method).fieldwork
    after = replace(station, setup=setup, place=station.place.model_copy(update=place))
    entries = [place_entry(station, place)] if place else []
    changes: dict[str, object] = {} if setup == station.setup else {"setup": setup}
    count, notes = 0, tuple[str, ...]()
    if isinstance(fieldwork, CorrectsSetup):
        try:
            found = fieldwork.recompute(station, after, keys, survey)
        except UserError as error:
            raise UserError(f"{station.name}: {error}") from error
        for record in station.records:
            if processed := found.records.get(record.id):
                entries += outcome_entries(fieldwork, station, record, processed)
                count += len(processed.readings or ())
        entries += (_position_entry(station, *moved) for moved in found.positions.items())
        count, notes = count + len(found.positions), found.notes
        if found.plan != station.plan:
            after, changes["plan"] = replace(after, plan=found.plan), plan_json(found.plan)
    if changes:
        entries.append(Entry(EntryKind.CORRECTION, station.id, changes, station.id))
    if count and station.models and station.models[-1]["readings"]:
        # A saved model stands only for the count of readings that it names.
        lapsed = {**station.models[-1], "readings": 0}
        entries.append(Entry(EntryKind.MODEL, station.id, lapsed, station.id))
        notes += (_("Its saved model was of the earlier readings, and no longer stands."),)
    return Correction(after, tuple(entries), count, notes)


def outcome_entries(
    fieldwork: Fieldwork, station: Station, record: Reading, processed: ProcessedRecord
) -> Iterator[Entry]:
    """The entries that give a record its readings, in place of any that it had.

    What the operator has decided about a reading passes to the one that replaces it.
    """
    if processed.position != record.position:
        yield _position_entry(station, record.id, processed.position)
    body: dict[str, object] = {"values": processed.values}
    if processed.readings is None:
        yield Entry(EntryKind.OUTCOME, station.id, body, record.id)
        return
    replaced = [reading for reading in station.readings if reading.record == record.id]
    by_name = {fieldwork.describe(reading.position): reading for reading in replaced}
    blank = Reading({}, {}, record.origin, utc=record.utc, record=record.id)
    readings = [
        replace(earlier, position=position, values=values, id=new_id())
        for position, values in processed.readings
        for earlier in [by_name.get(fieldwork.describe(position), blank)]
    ]
    if not record.pending:
        body["readings"] = [reading.id for reading in readings]
    yield Entry(EntryKind.OUTCOME, station.id, body, record.id)
    # The file's views, and a release that doesn't know that list, leave these out as struck.
    yield from (strike_entry(station.id, reading.id, _("computed again")) for reading in replaced)
    for reading in readings:
        yield from reading_entries(station.id, reading)


def _position_entry(station: Station, reading_id: str, position: Json) -> Entry:
    return Entry(EntryKind.CORRECTION, station.id, {"position": position}, reading_id)
