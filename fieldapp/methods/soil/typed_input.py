"""Samples and readings as the operator types them."""

from pydantic import ValidationError

from drivers.ms2 import FULL_SCALE
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import parse_number, printable, typed_numbers
from fieldapp.methods.soil.values import CENTIMETRE_M, GRAM_KG, MILLI_AM, SoilPosition, SoilValues

TARGET_WORDS = {"air": "air", "воздух": "air", "zero": "zero", "ноль": "zero", "нуль": "zero"}
_FREQUENCY_WORDS = {"lf": "low", "нч": "low", "hf": "high", "вч": "high"}
_NUMBERS = {"depth_m": CENTIMETRE_M, "mass_kg": GRAM_KG, "remanence_am": MILLI_AM}
_UNKNOWN = "-"


def position_hint() -> str:
    return _("horizon, cm, and if known g and mA/m, as B 40 12.5; or air, or zero")


def reading_hint() -> str:
    return _("the display, and if known g and mA/m, as 48.5 12.5")


def typed_position(text: str, frequency: str = "low") -> SoilPosition:
    """Parse a sample, such as `B 40 12.5`, or the word for air or zero.

    A dash stands for what isn't known, and a last word LF or HF names the frequency.
    """
    words = printable(text).split()
    if words and words[-1].lower() in _FREQUENCY_WORDS:
        frequency = _FREQUENCY_WORDS[words.pop().lower()]
    if len(words) == 1 and (target := TARGET_WORDS.get(words[0].lower())):
        return SoilPosition.checked({"target": target, "frequency": frequency})
    is_named = bool(words) and words[0] != _UNKNOWN and parse_number(words[0]) is None
    horizon = words.pop(0) if is_named else ""
    try:
        if not (horizon or words):
            raise UserError(text)
        known = _scaled(words, _NUMBERS)
        return SoilPosition.model_validate({"horizon": horizon, "frequency": frequency, **known})
    except (UserError, ValidationError):
        cause = _("'{text}' is no sample.", text=printable(text.strip()))
        raise UserError(f"{cause} " + _("Type {hint}.", hint=position_hint())) from None


def position_text(position: SoilPosition) -> str:
    """A position as it would be typed."""
    frequency = "HF" if position.frequency == "high" else "LF"
    if position.is_air:
        return f"{position.target} {frequency}"
    known = ((getattr(position, key), unit) for key, unit in _NUMBERS.items())
    numbers = " ".join(
        _UNKNOWN if value is None else f"{value / unit:.10g}" for value, unit in known
    )
    return " ".join(filter(None, (position.horizon, numbers.rstrip("- "), frequency)))


def typed_reading(text: str, unit_si: float, position: SoilPosition) -> SoilValues:
    """Parse the meter's display, which the mass and the remanence may follow.

    `unit_si` is what 1 on the display stands for.
    """
    display, *rest = text.replace(";", " ").replace(", ", " ").split() or [""]
    if position.is_air and rest:
        raise UserError(_("This is an air reading. Type only the display."))
    try:
        (number,) = typed_numbers(display)
        known = _scaled(rest, {"mass_kg": GRAM_KG, "remanence_am": MILLI_AM})
        return SoilValues.model_validate(
            {
                "reading_si": number.value * unit_si,
                "step_si": number.step * unit_si,
                "overflow": round(abs(number.value) / number.step) == FULL_SCALE,
                **known,
            }
        )
    except ValueError:
        raise UserError(_("Type {hint}.", hint=reading_hint())) from None


def _scaled(words: list[str], units: dict[str, float]) -> dict[str, float]:
    if len(words) > len(units):
        raise UserError(_("Type {hint}.", hint=reading_hint()))
    return {
        key: round(number.value * unit, 12)
        for word, (key, unit) in zip(words, units.items(), strict=False)
        if word != _UNKNOWN
        for number in typed_numbers(word)
    }
