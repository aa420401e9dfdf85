"""Turns what the operator typed into a method's checked settings, numbers and frequencies."""

from collections.abc import Mapping, Sequence
from typing import TypeVar, get_args

from pydantic import Field, ValidationError

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.core.text import WrittenNumber, parse_number, printable, typed_numbers
from fieldapp.methods.fieldwork import Setting
from fieldapp.physics.units import HZ_PER_KHZ

Model = TypeVar("Model", bound=FrozenModel)

# The limits of a field that may be any positive number.
_POSITIVE = Field(gt=0).metadata


def parse_form(model: type[Model], settings: Sequence[Setting], texts: Mapping[str, str]) -> Model:
    """Check a form's texts, and return them as a model whose fields are the settings' keys.

    An error names the setting by its label.
    """
    typed = {setting: texts.get(setting.key, "").strip() or setting.default for setting in settings}
    fields = {setting.key: _value(model, setting, text) for setting, text in typed.items() if text}
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        where = error.errors()[0]["loc"]
        setting = next(setting for setting in settings if where[:1] == (setting.key,))
        text = _("{setting}: '{text}' is out of range.", **_message_fields(setting, typed[setting]))
        raise UserError(text) from None


def counted_numbers(text: str, hint: str, *counts: int) -> list[WrittenNumber]:
    """What the operator typed, refused with the hint unless it is one of so many numbers."""
    numbers = typed_numbers(text)
    if len(numbers) in counts:
        return numbers
    if counts == (2,):
        raise UserError(_("Type two numbers: {hint}.", hint=hint))
    raise UserError(_("Type {hint}.", hint=hint))


def check_keys(texts: Mapping[str, str], settings: Sequence[Setting]) -> None:
    """Refuse a key that none of these settings has, and list those that they have."""
    keys = dict.fromkeys(setting.key for setting in settings)
    if unknown := [key for key in texts if key not in keys]:
        raise UserError(
            _(
                "There is no setting '{name}' here. The settings are: {names}.",
                name=unknown[0],
                names=", ".join(keys) or _("none"),
            )
        )


def _value(model: type[FrozenModel], setting: Setting, text: str) -> str | float:
    field = model.model_fields[setting.key]
    kinds = {field.annotation, *get_args(field.annotation)}
    if kinds & {int, float}:
        number = parse_number(text)
        if field.metadata == _POSITIVE and (number is None or number.value <= 0):
            named = _message_fields(setting, text)
            raise UserError(_("{setting}: '{text}' is not a positive number.", **named))
        if number is None:
            raise UserError(
                _("{setting}: '{text}' is not a number.", **_message_fields(setting, text))
            )
        if int in kinds and not number.value.is_integer():
            raise UserError(
                _("{setting}: '{text}' is not a whole number.", **_message_fields(setting, text))
            )
        return number.value
    allowed = [value for _label, value in setting.choices]
    if allowed and text.lower() not in allowed:
        names = {**_message_fields(setting, text), "choices": ", ".join(allowed)}
        raise UserError(_("{setting}: '{text}' is not one of {choices}.", **names))
    return text.lower() if allowed else text


def _message_fields(setting: Setting, text: str) -> dict[str, str]:
    return {"setting": setting.label.strip(), "text": printable(text)}


def typed_khz_as_hz(text: str) -> list[float]:
    """Typed kilohertz in hertz, rounded so that 1.05 kHz is the very 1050 Hz of a plan."""
    return [round(number.value * HZ_PER_KHZ, 6) for number in typed_numbers(text)]


def frequency_text(frequency_hz: float) -> str:
    if frequency_hz < HZ_PER_KHZ:
        return _("{hz:.5g} Hz", hz=frequency_hz)
    return _("{khz:.5g} kHz", khz=frequency_hz / HZ_PER_KHZ)
