"""The checks of a record as a whole: its length, its levels, its wiring and the mains."""

from collections.abc import Iterable, Iterator, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.records.mains import clear_base_hz
from fieldapp.methods.rmt.records.roll_off import find_roll_off
from fieldapp.methods.rmt.values import ChannelLevel, LineReading, MainsHum, RecordValues
from fieldapp.physics.units import HZ_PER_KHZ

_CHANNELS_OF = {"xy": "Ex, Hy", "yx": "Ey, Hx"}


def check_record(record: RecordValues, lines: Sequence[LineReading]) -> Iterator[Flag]:
    """Flag a record that is cut short, is badly wired, suffers from the mains, or gave no line."""
    expected_frames = record.recording.frames
    if not record.frames or (expected_frames and record.frames < expected_frames):
        cause = _(
            "The record is cut short at {percent:.0f} %. What arrived is kept.",
            percent=100 * record.frames // (expected_frames or 1),
        )
        yield Flag("cut_short", Verdict.REDO, cause, _("Check the cable, and record again."))
    if not record.frames:
        return
    yield from _level_flags(record)
    if record.is_swapped:
        cause = _("Ex and Ey seem to be swapped: each follows the coil of its own name.")
        if silent := [name for name in record.unexcited if name[0] == "e"]:
            cause = _(
                "Ex and Ey seem to be swapped, or {name} is dead.", name=silent[0].capitalize()
            )
        remedy = _("Check the plugs of both electric lines and both coils, and record again.")
        yield Flag("swapped_channels", Verdict.REDO, cause, remedy)
        return
    # Beside a dead channel, the other component may be only what leaks into its null.
    is_whole = all(level.channel == "hz" for level in _dead_channels(record))
    if is_whole:
        yield from list(_reversals(lines)) or _roll_offs(lines)
    if record.hum and record.recording.base_hz:
        yield _hum_flag(record.hum, record.recording.base_hz, lines)
    if is_whole and not lines:
        remedy = (
            _("Check that the transmitter is on, at this frequency.")
            if record.recording.base_hz
            else _("Move away from wires and the computer, or use a transmitter.")
        )
        yield Flag("no_lines", Verdict.REDO, _("No line is coherent between E and H."), remedy)


def _dead_channels(record: RecordValues) -> list[ChannelLevel]:
    return [
        level
        for level in record.levels
        if level.channel in record.dead
        or (level.rms < limits.DEAD_RMS and level.channel not in record.unexcited)
    ]


def _level_flags(record: RecordValues) -> Iterator[Flag]:
    if clipped := _names(level for level in record.levels if level.clipped > limits.CLIPPED_SHARE):
        remedy = _("Record again with less gain or current, or further from the cable.")
        yield Flag("clipping", Verdict.REDO, _("Clipped: {names}.", names=clipped), remedy)
    if dead := _dead_channels(record):
        verdict = Verdict.CHECK if _names(dead) == "Hz" else Verdict.REDO
        cause = _("Dead channel: {names}.", names=_names(dead))
        yield Flag(
            "dead_channel", verdict, cause, _("Check its sensor and its lead, and record again.")
        )
    # Over layers a plane wave has no vertical field, so a quiet Hz is no fault.
    horizontal = [level for level in record.levels if level.channel != "hz"]
    quiet = [level for level in horizontal if level.peak < limits.LOW_PEAK]
    if record.recording.base_hz:  # And one cable may leave one direction of each field silent.
        live_fields = {level.channel[0] for level in horizontal if level not in quiet}
        quiet = [level for level in quiet if level.channel[0] not in live_fields]
    quiet = [level for level in quiet if level.channel not in record.unexcited]
    if weak := _names(level for level in quiet if level not in dead):
        cause = _("The gain is too low: {names}.", names=weak)
        yield Flag("low_gain", Verdict.CHECK, cause, _("Raise it, and check the sensor."))


def _reversals(lines: Sequence[LineReading]) -> Iterator[Flag]:
    turned = []
    for component, channels in _CHANNELS_OF.items():
        phases = [
            datum.values.phase_deg or 0 for datum in lines if datum.line.component == component
        ]
        opposite = sum(-180 <= phase <= -90 for phase in phases)
        if len(phases) > 1 and opposite > limits.REVERSED_SHARE * len(phases):
            turned.append(channels)
    remedy = _("Turn the coil round, or swap the electric line's ends, and record again.")
    if len(turned) == len(_CHANNELS_OF):  # One oblique source can't tell these apart.
        remedy = _("Or Ex and Ey are swapped. Check the plugs and the polarity, and record again.")
    for channels in turned:
        cause = _("One of {names} is reversed.", names=channels)
        yield Flag("reversed_channel", Verdict.REDO, cause, remedy)


def _names(levels: Iterable[ChannelLevel]) -> str:
    return ", ".join(level.channel.capitalize() for level in levels)


def _roll_offs(lines: Sequence[LineReading]) -> Iterator[Flag]:
    found = {
        name: roll_off
        for name, component in (("Ex", "xy"), ("Ey", "yx"))
        if (roll_off := find_roll_off([line for line in lines if line.line.component == component]))
    }
    if not found:
        return
    (is_sure, is_low_pass), names = max(found.values()), ", ".join(found)
    if is_low_pass:
        cause = _(
            "The signal of {names} rolls off at high frequencies, as no layers make it.",
            names=names,
        )
    else:
        cause = _(
            "The signal of {names} rolls off at low frequencies, as no layers make it.", names=names
        )
    remedy = _(
        "Wet the electrodes or drive them deeper, and record again. An ungrounded line needs its "
        "dipole_table."
    )
    yield Flag("roll_off", Verdict.REDO if is_sure else Verdict.CHECK, cause, remedy)


def _hum_flag(hum: MainsHum, base_hz: float, lines: Sequence[LineReading]) -> Flag:
    cause = _(
        "Harmonics of the {mains} Hz mains lie under the lines. Left out: {lost}; errors "
        "widened: {widened}.",
        mains=hum.mains_hz,
        lost=len(hum.left_out_hz),
        widened=len(hum.widened_hz),
    )
    clear_hz = clear_base_hz(base_hz)
    if clear_hz == base_hz:
        remedy = _("Record for longer, send more current, or move away from the power line.")
    else:
        remedy = _(
            "Use a base of {khz:.7g} kHz, whose harmonics miss them.", khz=clear_hz / HZ_PER_KHZ
        )
    if len(hum.left_out_hz) > len({datum.line.frequency_hz for datum in lines}):
        return Flag("mains_harmonics", Verdict.REDO, cause, remedy)
    is_slight = not hum.left_out_hz and hum.error_pct < limits.SLIGHT_HUM_PCT
    return Flag("mains_harmonics", Verdict.OK if is_slight else Verdict.CHECK, cause, remedy)
