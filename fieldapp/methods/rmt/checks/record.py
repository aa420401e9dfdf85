"""The checks of a record as a whole."""

from collections.abc import Iterable, Iterator, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.fit.data import Datum
from fieldapp.methods.rmt.values import ChannelLevel, RecordValues

_CHANNELS_OF = {"xy": "Ex, Hy", "yx": "Ey, Hx"}


def unfinished() -> Flag:
    cause = _("The record was broken off before it was worked out. What arrived is kept.")
    return Flag("cut_short", Verdict.REDO, cause, _("Resume the station, or download it again."))


def check_record(record: RecordValues, lines: Sequence[Datum]) -> Iterator[Flag]:
    wanted = record.recording.frames
    if not record.frames or (wanted and record.frames < wanted):
        cause = _(
            "The record is cut short at {percent:.0f} %. What arrived is kept.",
            percent=100 * record.frames // (wanted or 1),
        )
        yield Flag("cut_short", Verdict.REDO, cause, _("Check the cable, and record again."))
    if not record.frames:
        return
    yield from _level_flags(record)
    yield from _reversals(lines)
    if not lines and not _dead(record):
        remedy = (
            _("Check that the transmitter is on, at this frequency.")
            if record.recording.base_hz
            else _("Move away from wires and the computer, or use a transmitter.")
        )
        yield Flag("no_lines", Verdict.REDO, _("No line is coherent between E and H."), remedy)


def _dead(record: RecordValues) -> list[ChannelLevel]:
    return [level for level in record.levels if level.rms < limits.DEAD_RMS]


def _level_flags(record: RecordValues) -> Iterator[Flag]:
    if clipped := _names(level for level in record.levels if level.clipped > limits.CLIPPED_SHARE):
        remedy = _("Record again with less gain or current, or further from the cable.")
        yield Flag("clipping", Verdict.REDO, _("Clipped: {names}.", names=clipped), remedy)
    if dead := _dead(record):
        verdict = Verdict.CHECK if _names(dead) == "Hz" else Verdict.REDO
        cause = _("Dead channel: {names}.", names=_names(dead))
        yield Flag(
            "dead_channel", verdict, cause, _("Check its sensor and its lead, and record again.")
        )
    # Over layers a plane wave has no vertical field, so a quiet Hz is no fault.
    horizontal = [one for one in record.levels if one.channel != "hz"]
    quiet = [one for one in horizontal if one.peak < limits.LOW_PEAK]
    if record.recording.base_hz:  # And one cable may leave one direction of each field silent.
        heard = {one.channel[0] for one in horizontal if one not in quiet}
        quiet = [one for one in quiet if one.channel[0] not in heard]
    if weak := _names(one for one in quiet if one not in dead):
        cause = _("The gain is too low: {names}.", names=weak)
        yield Flag("low_gain", Verdict.CHECK, cause, _("Raise it, and check the sensor."))


def _reversals(lines: Sequence[Datum]) -> Iterator[Flag]:
    for component, channels in _CHANNELS_OF.items():
        phases = [one.values.phase_deg or 0 for one in lines if one.line.component == component]
        opposite = sum(-180 <= phase <= -90 for phase in phases)
        if len(phases) > 1 and opposite > limits.REVERSED_SHARE * len(phases):
            cause = _("One of {names} is reversed.", names=channels)
            remedy = _("Turn the coil round, or swap the electric line's ends, and record again.")
            yield Flag("reversed_channel", Verdict.REDO, cause, remedy)


def _names(levels: Iterable[ChannelLevel]) -> str:
    return ", ".join(level.channel.capitalize() for level in levels)
