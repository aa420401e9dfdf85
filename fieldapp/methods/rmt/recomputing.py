"""Computes a station's readings for its set-up and place, at first and after each correction.

A receiver that records alone knows nothing of the transmitter. So the base frequency of its record
is found among the set-up's, and so is the cable if there are two.
"""

import math
import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading, Station, Step
from fieldapp.methods.fieldwork import ProcessedRecord, Recomputed, Samples
from fieldapp.methods.forms import typed_khz_as_hz
from fieldapp.methods.rmt.geometry import CABLE_KEYS, CableLayout
from fieldapp.methods.rmt.records.processing import ProcessingResult, RecordProcessor
from fieldapp.methods.rmt.setup import RmtSetup, record_position
from fieldapp.methods.rmt.source_checks import base_among_carriers
from fieldapp.methods.rmt.values import LineValues, Recording, SourceCable, SpectralLine
from fieldapp.physics.em.layered import EmEarth, cable_fields, is_within_reach

# Harmonics beyond this order are too weak to tell a base frequency by.
_HIGHEST_ORDER = 100
# Two cables are told apart by their magnetic fields if those differ in direction by this much.
_LEAST_TURN_DEG = 20.0

_Lines = Sequence[tuple[SpectralLine, LineValues]]


def process_new_record(station: Station, record: Reading, samples: Samples) -> ProcessedRecord:
    """The readings of a record that has just been taken or downloaded."""
    setup, series = RmtSetup.model_validate(station.setup), _TimeSeries(record, samples)
    recording, is_downloaded = series.recording, record.origin.file is not None
    if is_downloaded and setup.cable_count and not recording.base_hz:
        recording = series.with_base_among(recording, typed_khz_as_hz(setup.base_khz))
    if recording.base_hz and (setup.has_ends or is_downloaded):
        try:
            cables = setup.cables_at(station.place)
        except UserError:  # The record is good, and the station's flag gives the cause.
            cables = []
        earlier = sum(
            _is_same_base(recording, other.position.get("base_hz"))
            for other in station.records
            if other.id != record.id and not other.struck
        )
        recording = series.with_cable_among(recording, cables, station, earlier)
    return series.processed(recording)


def recompute(
    before: Station, after: Station, keys: Collection[str], samples: Samples
) -> Recomputed:
    """What changes in a station's records, readings and plan when it is corrected.

    `keys` are those of the set-up that were given. A cable that is given by its ends always counts.
    """
    setup, notes = RmtSetup.model_validate(after.setup), list[str]()
    is_cable_given = any(key in keys for key in CABLE_KEYS)
    applies = is_cable_given or setup.has_ends
    cables = setup.cables_at(after.place) if applies else None
    if setup.has_ends and not cables:
        notes.append(_("It has no place yet, so the cable's ends can't be used."))
    if is_cable_given and setup.cable_count:
        _check_count(before, setup.cable_count)
    seeks_base = "base_khz" in keys or (is_cable_given and setup.cable_count > 0)
    bases_hz = typed_khz_as_hz(setup.base_khz)

    records: dict[str, ProcessedRecord] = {}
    positions: dict[str, Json] = {}
    seen_hz: list[float | None] = []
    for record in (record for record in after.records if not record.pending):
        series = _TimeSeries(record, samples, after.readings)
        recording = series.recording
        if "dipole_m" in keys:
            recording = recording.model_copy(update={"dipole_m": setup.dipole_m})
        is_base_wrong = "base_khz" in keys and recording.base_hz not in bases_hz
        is_sought = is_base_wrong or (seeks_base and not recording.base_hz)
        if not series.is_here and (is_sought or recording != series.recording):
            recording, is_sought = series.recording, False
            notes.append(_("A record's samples are in another file. Correct the station there."))
        if is_sought:
            recording = series.with_base_among(recording, bases_hz)
        if recording.base_hz and (applies or (is_sought and not recording.cable)):
            earlier = sum(_is_same_base(recording, base_hz) for base_hz in seen_hz)
            recording = series.with_cable_among(
                recording, setup.cables_at(after.place), after, earlier
            )
        seen_hz += [] if record.struck else [recording.base_hz]
        if recording == series.recording:
            continue
        if "rotated_deg" in after.setup:
            raise UserError(_("It was rotated at its import. Import it again as it was recorded."))
        if series.is_here:
            records[record.id] = series.processed(recording)
        else:
            values = {**record.values, "recording": recording.as_json()}
            position = record_position(record.position, recording)
            records[record.id] = ProcessedRecord(values, None, position)
            lines = (reading for reading in after.readings if reading.record == record.id)
            positions |= {line.id: _with_cable(line.position, recording.cable) for line in lines}
    if "dipole_m" in keys and not after.records:
        notes.append(_("It has no records, so the electric lines' length changes nothing."))
    if cables is None:
        return Recomputed(records, positions, after.plan, tuple(notes))
    plain = [reading for reading in after.readings if reading.record is None]
    positions |= _plain_positions(plain, cables)
    return Recomputed(records, positions, _plan_with(after.plan, cables), tuple(notes))


class _TimeSeries:
    """A stored record, which is processed once for each description that is tried on it."""

    def __init__(self, record: Reading, samples: Samples, readings: Sequence[Reading] = ()) -> None:
        self._record, self._samples = record, samples
        self.recording = recording = Recording.checked(record.values.get("recording"))
        frame_bytes = len(recording.channels) * np.dtype(recording.sample_type).itemsize
        self.is_here = samples.series_bytes(record.id) >= frame_bytes * record.values.get(
            "frames", 0
        )
        """A survey that has the record by sync may lack its samples."""
        self._readings = [reading for reading in readings if reading.record == record.id]
        self._results: dict[Recording, ProcessingResult] = {}

    def processed(self, recording: Recording) -> ProcessedRecord:
        result = self._result(recording)
        lines = [(line.as_json(), values.as_json()) for line, values in result.accepted]
        position = record_position(self._record.position, recording)
        return ProcessedRecord(result.summary.as_json(), lines, position)

    def with_base_among(self, recording: Recording, bases_hz: Sequence[float]) -> Recording:
        """Take the base frequency that has the most harmonics here.

        If none of these has any, the record's own carriers may show another. Failing that too, the
        description stays as it is.
        """
        if best := self._with_best_base(recording, bases_hz):
            return best
        carriers = self._result(recording.model_copy(update={"base_hz": None})).accepted
        base_hz = base_among_carriers({line.frequency_hz for line, _values in carriers})
        return self._with_best_base(recording, [base_hz] if base_hz else []) or recording

    def _with_best_base(self, recording: Recording, bases_hz: Sequence[float]) -> Recording | None:
        low_hz, high_hz = recording.band_hz or (0.0, recording.rate_hz / 2)
        best, most = None, 0
        for base_hz in sorted(bases_hz, reverse=True):
            in_band = sum(
                low_hz <= order * base_hz <= high_hz for order in range(1, _HIGHEST_ORDER, 2)
            )
            if in_band <= most or base_hz >= recording.rate_hz / 2:
                continue
            trial = recording.model_copy(update={"base_hz": base_hz})
            found = {line.frequency_hz for line, _values in self._result(trial).accepted}
            # One line may be a radio station, unless it is just the one that the band has room for.
            if len(found) > most and (len(found) > 1 or (in_band == 1 and found == {base_hz})):
                # Harmonics are found within 1 % of a base, and the record keeps the one it shows.
                sent_hz = float(f"{min(found) / round(min(found) / base_hz):.5g}")
                is_other = not math.isclose(sent_hz, base_hz, rel_tol=1e-4)
                best = trial.model_copy(update={"base_hz": sent_hz}) if is_other else trial
                most = len(found)
        return best

    def with_cable_among(
        self, recording: Recording, cables: Sequence[SourceCable], station: Station, earlier: int
    ) -> Recording:
        """Of two cables, take the plan's, or else the one whose field the record shows.

        Failing both, they take turns: `earlier` records of this base frequency came before.
        """
        index: int | None = 0
        if len(cables) > 1:
            step = next((step for step in station.plan if step.id == self._record.step), None)
            if step and any("cable_number" in other.position for other in station.plan):
                index = step.position.get("cable_number", 1) - 1
            else:
                index = _likelier_cable(self._lines(recording), cables)
        cable = cables[earlier % len(cables) if index is None else index] if cables else None
        return recording.model_copy(update={"cable": cable})

    def _lines(self, recording: Recording) -> _Lines:
        if self._record.pending or recording.base_hz != self.recording.base_hz:
            return self._result(recording).accepted
        return [
            (SpectralLine.checked(reading.position), LineValues.checked(reading.values))
            for reading in self._readings
        ]

    def _result(self, recording: Recording) -> ProcessingResult:
        if recording not in self._results:
            processor = RecordProcessor(recording)
            for chunk in self._samples.series(self._record.id):
                processor.feed(chunk)
            self._results[recording] = processor.result()
        return self._results[recording]


def _is_same_base(recording: Recording, base_hz: float | None) -> bool:
    """A transmitter that is set by hand comes back to a frequency only roughly."""
    return math.isclose(recording.base_hz or 0, base_hz or 0, rel_tol=0.01)


def _likelier_cable(lines: _Lines, cables: Sequence[SourceCable]) -> int | None:
    """Which cable's magnetic field over a half-space points most nearly as the measured one does.

    It is judged at the lowest line, where the air has the least say. None if they are too alike.
    """
    known = [(line, values) for line, values in lines if values.h_ellipse and values.rhoa_ohmm]
    if not known:
        return None
    line, values = min(known, key=lambda pair: pair[0].frequency_hz)
    rho_ohmm = statistics.median(values.rhoa_ohmm or 0 for _line, values in known)
    earth, expected_deg = EmEarth((min(max(rho_ohmm, 0.1), 1e5),), ()), []
    for cable in cables:
        at_m = (cable.along_m, cable.offset_m)
        if not (cable.nearest_m and is_within_reach(line.frequency_hz, 1, cable.length_m, at_m)):
            return None
        fields = cable_fields(earth, np.array([line.frequency_hz]), cable.length_m, at_m)
        hx, hy = fields.hx[0], fields.hy[0]
        axis = math.atan2(2 * (hx * hy.conjugate()).real, abs(hx) ** 2 - abs(hy) ** 2) / 2
        expected_deg.append(math.degrees(axis) + cable.azimuth_deg)
    if abs(math.remainder(expected_deg[0] - expected_deg[1], 180)) < _LEAST_TURN_DEG:
        return None
    measured_deg = values.h_ellipse.azimuth_deg if values.h_ellipse else 0.0
    return int(np.argmin([abs(math.remainder(deg - measured_deg, 180)) for deg in expected_deg]))


def _distinct_cables(positions: Sequence[Json]) -> list[SourceCable]:
    """In the order in which they first appear."""
    given = (position["cable"] for position in positions if position.get("cable"))
    return list(dict.fromkeys(map(SourceCable.checked, given)))


def _check_count(station: Station, count: int) -> None:
    """Refuse to put the readings of several cables under fewer, unless only the set-up had more."""
    has = len(_distinct_cables([reading.position for reading in station.readings]))
    was_planned = any("cable_number" in record.position for record in station.records)
    if has > count and (was_planned or CableLayout.checked(station.setup).cable_count < has):
        raise UserError(
            _(
                "It has readings of {count} cables. Give each, with a semicolon between them, or "
                "first give an empty cable.",
                count=has,
            )
        )


def _with_cable(position: Json, cable: SourceCable | None) -> Json:
    fields = {**position, "cable": cable.as_json() if cable else None}
    return {key: value for key, value in fields.items() if value is not None}


def _moved(positions: Sequence[Json], cables: Sequence[SourceCable]) -> list[Json]:
    """Lines with their cables replaced in order. Radio lines among a cable's stay as they are.

    If none had a cable, a line that comes again is of the second.
    """
    old, seen = _distinct_cables(positions), Counter[object]()
    moved = []
    for position in positions:
        if old and not position.get("cable"):
            moved.append(position)
            continue
        line = position.get("frequency_hz"), position.get("component")
        is_known = 0 < len(old) == len(cables)
        index = old.index(SourceCable.checked(position["cable"])) if is_known else seen[line]
        seen[line] += 1
        moved.append(_with_cable(position, cables[index % len(cables)] if cables else None))
    return moved


def _plain_positions(readings: Sequence[Reading], cables: Sequence[SourceCable]) -> dict[str, Json]:
    """The new positions of readings that were typed or read from a table."""
    moved = _moved([reading.position for reading in readings], cables)
    return {
        reading.id: position
        for reading, position in zip(readings, moved, strict=True)
        if position != reading.position
    }


def _plan_with(plan: Sequence[Step], cables: Sequence[SourceCable]) -> tuple[Step, ...]:
    lines = iter(_moved([step.position for step in plan if "band" not in step.position], cables))

    def position_of(step: Step) -> Json:
        if "band" not in step.position:
            return next(lines)
        index = step.position.get("cable_number", 1) - 1
        cable = cables[index] if index < len(cables) else None
        return _with_cable(step.position, cable) if "base_hz" in step.position else step.position

    return tuple(replace(step, position=position_of(step)) for step in plan)
