"""A receiver, and the transmitter where it is ours to switch, as one instrument."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress

import numpy as np

from drivers.errors import DriverError
from drivers.gnss import Fix
from drivers.gts1 import Gts1
from drivers.meter import Control
from drivers.recording import SampleStream
from drivers.rmt5 import Rmt5
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.fieldwork import StoredRecord, TimeSeriesWriter
from fieldapp.methods.rmt.setup import RecordPosition, RmtSetup, usual_current_a


class RmtReceiver:
    """An RMT receiver, with the transmitter if the program switches it."""

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        self._receiver = Rmt5(
            config.port, config.wire_profile or config.instrument, speed, config.baud
        )
        profile = config.transmitter_profile or "gts1"
        self._transmitter = Gts1(config.transmitter, profile) if config.transmitter else None

    def connect(self, control: Control) -> None:
        if self._transmitter:
            self._transmitter.connect(control)
        self._receiver.connect(control)

    def close(self, control: Control) -> None:
        try:
            if self._transmitter:
                self._transmitter.close(control)
        finally:
            self._receiver.close(control)

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> None:
        if "band" not in position:
            raise UserError(_("A single line is typed, not recorded."))
        checked, record_position = (
            RmtSetup.model_validate(setup),
            RecordPosition.model_validate(position),
        )
        if record_position.base_hz and record_position.current_a is None and checked.most_a:
            # It repeats a record that was downloaded, whose current isn't known.
            most_a = min(checked.most_a, usual_current_a(record_position.base_hz))
            record_position = record_position.model_copy(update={"current_a": most_a})
        # A receiver that is absent shows here, before any current flows.
        self._receiver.connect(control)
        fix = None
        # A record is good without a position, and a failed receiver shows in the next call.
        with suppress(DriverError):
            fix = self._receiver.position(control)
        with ExitStack() as transmitting:
            if self._transmitter and record_position.tuning:
                transmitting.callback(self._transmitter.switch_off, control)
                self._transmitter.switch_on(record_position.tuning, control)
            self._receiver.set_gains(record_position.band, control)
            stream = self._receiver.record(
                record_position.band, record_position.length_s(checked), control
            )
            _write_record(writer, stream, checked, record_position, fix)

    def list_records(self, control: Control) -> Iterator[StoredRecord]:
        for stored in self._receiver.stored(control):
            when = stored.utc.isoformat() if stored.utc else ""
            position = {"band": stored.band}
            yield StoredRecord(
                stored.id,
                f"{stored.id} {when}",
                position,
                stored.size_bytes,
                stored.utc,
                stored.fix,
            )

    def fetch(
        self,
        stored: StoredRecord,
        from_byte: int,
        setup: Json,
        control: Control,
        writer: TimeSeriesWriter,
    ) -> None:
        stream = self._receiver.download(stored.id, from_byte, control)
        _write_record(
            writer,
            stream,
            RmtSetup.model_validate(setup),
            RecordPosition.model_validate(stored.position),
            stored.fix,
        )


def _write_record(
    writer: TimeSeriesWriter,
    stream: SampleStream,
    setup: RmtSetup,
    position: RecordPosition,
    fix: Fix | None,
) -> None:
    """Save a record's description, and then its samples as they arrive."""
    header = stream.header
    # Not checked here: whatever the receiver sends is kept, and judged afterwards.
    recording = {
        "rate_hz": header.rate_hz,
        "channels": list(header.channels),
        "gain": list(header.gain),
        "sample_type": header.sample_type,
        "full_scale_mv": header.full_scale_mv,
        "dipole_m": setup.dipole_m,
        "coil_mv_per_nt": header.coil_mv_per_nt,
        "band_hz": [header.band.low_hz, header.band.high_hz],
        "base_hz": position.base_hz,
        "cable": position.cable and position.cable.as_json(),
        "frames": header.frames,
    }
    frame_bytes = len(header.channels) * np.dtype(header.sample_type).itemsize
    writer.begin({"recording": recording}, header.raw, header.frames * frame_bytes, fix)
    for chunk in stream:
        writer.write(chunk)
