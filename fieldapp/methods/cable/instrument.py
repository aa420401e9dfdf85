"""The KAN-EMM receiver as the cable method uses it: live, and from its memory."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from drivers.errors import DriverError
from drivers.kan_emm import STANDING, Amplitude, KanEmm, MemoryRow
from drivers.meter import Control
from fieldapp.core.records import Json
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.cable.setup import HIGHEST_HZ, CableSetup
from fieldapp.methods.cable.values import CablePosition
from fieldapp.methods.fieldwork import (
    Destination,
    DriverAdapter,
    InstrumentInfo,
    MemoryDump,
    RawMeasurement,
    StoredReading,
    TimeSeriesWriter,
)
from fieldapp.methods.walk.pickets import FARTHEST_M
from fieldapp.physics.units import MV_PER_V

INSTRUMENTS: Sequence[InstrumentInfo] = (
    InstrumentInfo(
        "kan-emm", "KAN-EMM", STANDING, can_stop=True, has_profile=True, has_memory=True
    ),
)
# A stored row beyond these is damaged.
_LOWEST_HZ, _MOST_V = 1.0, 1e6
# Readings that differ in any of these can't lie on one curve.
_ONE_CURVE = ("cable", "cable_at_m", "frequency_hz", "sensor")


class KanEmmReceiver(DriverAdapter[KanEmm]):
    """The KAN-EMM, which measures one amplitude at a time and stores what it has read."""

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        super().__init__(
            KanEmm(config.port, config.wire_profile or config.instrument, speed, config.baud)
        )

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        place = CablePosition.model_validate(position)
        frequency_hz = place.frequency_hz or CableSetup.model_validate(setup).frequency_hz
        reading = self._driver.measure(
            frequency_hz, "mn" if place.take == "ex" else "coil", control
        )
        return _raw_measurement(place.take or "hy", reading)

    def download_readings(
        self, setup: Json, line: str, control: Control, progress: Callable[[int, int], object]
    ) -> MemoryDump:
        rows: list[MemoryRow] = []
        unread: dict[int, bytes] = {}
        failure, checked = None, CableSetup.model_validate(setup)
        try:
            for number, row in enumerate(self._driver.dump(control), 1):
                if isinstance(row, MemoryRow) and _is_possible(row, checked, line):
                    rows.append(row)
                else:
                    unread[number] = row.reading.raw if isinstance(row, MemoryRow) else row.raw
                progress(number, max(self._driver.announced_rows or 0, number))
        except DriverError as error:
            failure = error
        return MemoryDump(list(_stored_readings(rows, setup, line)), unread, failure)


def _raw_measurement(component: str, reading: Amplitude) -> RawMeasurement:
    values: dict[str, float | bool] = {component: _scaled(reading.amplitude_v, MV_PER_V)}
    if reading.overload:
        values["overload"] = True
    if reading.deviation is not None:
        values["deviation_pct"] = _scaled(reading.deviation, 100)
    return RawMeasurement(values, reading.raw)


def _scaled(value: float, factor: float) -> float:
    """With the digits that the receiver sent, and no binary error."""
    return float(f"{value * factor:.12g}")


def _stored_readings(rows: Sequence[MemoryRow], setup: Json, line: str) -> Iterator[StoredReading]:
    """The memory's rows as readings.

    A row is identified by its content, since its place in a memory that is cleared says nothing.
    """
    checked, seen = CableSetup.model_validate(setup), Counter[str]()
    stored_components = {(row.profile, row.component) for row in rows}
    for row in rows:
        # A line on the ground may have been read beside the coil: then the coil's pair counts.
        has_hz, has_ex = (
            (row.profile, component) in stored_components for component in ("hz", "ex")
        )
        sensor = "coil" if has_hz else "mn" if has_ex else checked.sensor
        row_setup = {
            **setup,
            "along_m": _along_m(row, checked, line),
            "frequency_hz": row.frequency_hz or checked.frequency_hz,
            "sensor": sensor,
        }
        is_first_cable = checked.cable == CableSetup().cable
        name = row.profile if is_first_cable else f"{checked.cable}/{row.profile}"
        picket = row.picket if row.x_m is None else row.x_m
        when = row.utc.isoformat() if row.utc else ""
        identity = f"{row.profile} {picket:g} {row.component} {row.reading.amplitude_v:.12g} {when}"
        seen[identity] += 1
        of_component = {} if row.component == "hy" else {"take": row.component}
        yield StoredReading(
            f"{identity} #{seen[identity]}",
            Destination(name, row.profile, row_setup, _ONE_CURVE),
            {"x_m": _x_m(row, checked), **of_component},
            _raw_measurement(row.component, row.reading),
            row.utc,
        )


def _x_m(row: MemoryRow, setup: CableSetup) -> float:
    """Numbered pickets count from 0."""
    if row.x_m is not None:
        return float(row.x_m)
    return round(setup.first_m + (row.picket or 0) * setup.step_m, 6)


def _along_m(row: MemoryRow, setup: CableSetup, line: str) -> float:
    """Profiles lie a step apart by their numbers, counted from `line` or else from 1."""
    row_numbers, known = (re.findall("[0-9]{1,9}", name) for name in (row.profile, line))
    steps = int(row_numbers[-1]) - int(known[-1] if known else 1) if row_numbers else 0
    return setup.along_m + steps * setup.profile_step_m


def _is_possible(row: MemoryRow, setup: CableSetup, line: str) -> bool:
    """A damaged digit may still spell a number, but not always one that a survey can hold."""
    is_near = max(abs(_x_m(row, setup)), abs(_along_m(row, setup, line))) < FARTHEST_M
    is_tuned = _LOWEST_HZ <= (row.frequency_hz or _LOWEST_HZ) <= HIGHEST_HZ
    return is_near and is_tuned and row.reading.amplitude_v < _MOST_V and row.profile.isprintable()
