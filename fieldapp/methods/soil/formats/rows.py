"""One row of a soil table as a position and its values."""

from statistics import fmean
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.stations import is_yes
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.records import Record, in_range
from fieldapp.formats.table.units import folded, spellings
from fieldapp.methods.soil.drift import Moment
from fieldapp.methods.soil.values import Position, SoilValues

_TARGETS = {
    **dict.fromkeys(spellings("air|blank|воздух|повітря|aire"), "air"),
    **dict.fromkeys(spellings("zero|ноль|нуль|cero"), "zero"),
}
# The MS2B sensor works at 0.465 and 4.65 kHz.
_FREQUENCIES = {
    **dict.fromkeys(spellings("low|lf|l|нч|низкая|465|465 Hz|0.465|0.465 kHz|0.46|0.47"), "low"),
    **dict.fromkeys(spellings("high|hf|h|вч|высокая|4650|4650 Hz|4.65 kHz|4.6|4.7"), "high"),
}
_AS_WRITTEN = {
    "density_kgm3": "density",
    "spread_si": "spread",
    "air_before_si": "air_before",
    "air_after_si": "air_after",
    "air_share": "air_share",
}


def says_air(text: str) -> bool:
    return folded(text) in _TARGETS


def position_of(record: Record) -> Position:
    texts = record.texts
    said = (folded(texts.get(key, "")) for key in ("target", "horizon", "sample", "point"))
    target = next((_TARGETS[word] for word in said if word in _TARGETS), "sample")
    fields: dict[str, Any] = {"frequency": _frequency(record)}
    if target != "sample" and texts.get("target") != "sample":
        return Position(**fields, target=target)
    ends_m = [one for key in ("top", "bottom") if (one := record.value(key)) is not None]
    depth_m = record.value("depth")
    fields |= {
        "horizon": texts.get("horizon", ""),
        "sample": texts.get("sample", ""),
        "depth_m": fmean(ends_m) if depth_m is None and ends_m else depth_m,
        "mass_kg": record.value("mass") or None,
        "remanence_am": record.value("remanence"),
    }
    with in_range(record):
        return Position.model_validate(fields)


def moment_of(record: Record, is_raw: bool, clock_s: float | None) -> Moment | None:
    """None if it holds no reading. `is_raw` prefers a `reading` to what was worked out from it."""
    lows = ("reading", "low", "mass_low") if is_raw else ("low", "mass_low", "reading")
    key = next((one for one in (*lows, "high", "mass_high") if one in record.stacks), None)
    if key is None:
        return None
    position, stack = position_of(record), [one.value for one in record.stacks[key]]
    fields: dict[str, Any] = {name: record.value(own) for name, own in _AS_WRITTEN.items()}
    fields |= {name: is_yes(record, name) for name in ("overflow", "corrected", "per_mass")}
    fields["per_mass"] |= key.startswith("mass")
    fields["reading_si"] = fmean(stack)
    fields["step_si"] = record.value("step_si") or min(one.step for one in record.stacks[key])
    fields["clock_s"] = clock_s
    if len(stack) > 1:
        fields["spread_si"] = max(stack) - min(stack)
    if key.endswith("high"):
        position = position.model_copy(update={"frequency": "high"})
    else:
        high = _mean(record, "mass_high" if key == "mass_low" else "high")
        fields["high_reading_si"] = record.value("high_reading") if high is None else high
    per_mass = _mean(record, "mass_low")
    if key == "low" and per_mass and not (fields["density_kgm3"] or position.mass_kg):
        fields["density_kgm3"] = abs(fields["reading_si"] / per_mass)
    fields["density_kgm3"] = fields["density_kgm3"] or None
    with in_range(record):
        values = SoilValues.model_validate(fields)
    return Moment(position, values, record.texts.get("utc"), is_yes(record, "struck"))


def _mean(record: Record, key: str) -> float | None:
    return fmean(one.value for one in record.stacks[key]) if key in record.stacks else None


def _frequency(record: Record) -> str:
    text = record.texts.get("frequency", "low")
    if folded(text) not in _FREQUENCIES:
        cause = _(
            "the frequency {cell} is neither LF nor HF. Write one of those.", cell=quoted(text)
        )
        raise UserError(at_row(record.row, cause))
    return _FREQUENCIES[folded(text)]
