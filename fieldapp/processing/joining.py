"""Records that come in separate files, under one station's name, are one sounding."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Place, Reading, Station
from fieldapp.methods.places import east_north_m

# Two fixes of a small GNSS receiver at one picket may differ by this much.
_SAME_FIX_M = 25.0
_SAME_PICKET_M = 1.0


def belongs_to(station: Station, addition: Station) -> bool:
    """Whether the records of `addition` are further records of `station`."""
    if not (station.records and addition.records):
        return False
    if _identity(station) != _identity(addition) or _are_apart(station.place, addition.place):
        return False
    # Files of one name in several folders, such as D1.wav, are of several stations.
    names = {PurePath(record.origin.file or "").stem for record in addition.records}
    return names != {addition.name} or not any(
        old.position == new.position and old.origin.file == new.origin.file
        for old in station.records
        for new in addition.records
    )


def joined(station: Station, addition: Station) -> Station:
    """The station with these records too, and with what only their files say of it.

    The same samples count once: with the new description if that differs, and else with the old.
    """
    records = list(station.records)
    for new in addition.records:
        twin = next((old for old in records if not old.struck and _is_same(old, new)), None)
        records.append(new)
        if twin and not new.struck:
            spare = new if twin.values["recording"] == new.values["recording"] else twin
            reason = _("another record has the same samples")
            records[records.index(spare)] = replace(spare, struck=True, strike_reason=reason)
    return replace(
        station,
        place=Place(**addition.place.as_json() | station.place.as_json()),
        setup={**addition.setup, **station.setup},
        records=tuple(records),
        readings=(*station.readings, *addition.readings),
    )


def join_records(stations: Sequence[Station]) -> dict[str, Station]:
    """The stations by their ids, less those that have joined an earlier one."""
    kept: dict[str, Station] = {}
    namesakes: dict[object, list[str]] = {}
    for addition in stations:
        ids = namesakes.setdefault(_identity(addition), [])
        if host := next((kept[id_] for id_ in ids[::-1] if belongs_to(kept[id_], addition)), None):
            kept[host.id] = joined(host, addition)
        else:
            kept[addition.id] = addition
            ids.append(addition.id)
    return kept


def _is_same(first: Reading, second: Reading) -> bool:
    """The same samples may be given twice on purpose, for two bands or two transmitters."""
    if any(first.values.get(key) != second.values.get(key) for key in ("frames", "levels")):
        return False
    one, other = (record.values["recording"] for record in (first, second))
    bases_hz = {one.get("base_hz"), other.get("base_hz")} - {None}
    return one.get("band_hz") == other.get("band_hz") and len(bases_hz) < 2


def _identity(station: Station) -> object:
    """Records in other axes can't be fitted together, nor simulated ones with real ones."""
    turn = station.setup.get("rotated_deg")
    return station.method, station.name, station.line, station.simulated, turn


def _are_apart(first: Place, second: Place) -> bool:
    for one, other in ((first.x_m, second.x_m), (first.y_m, second.y_m)):
        if one is not None and other is not None and abs(one - other) > _SAME_PICKET_M:
            return True
    fixes = [Place(latitude=at.latitude, longitude=at.longitude) for at in (first, second)]
    return bool(np.linalg.norm(np.diff(east_north_m(fixes), axis=0)) > _SAME_FIX_M)
