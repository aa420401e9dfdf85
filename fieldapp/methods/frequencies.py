"""Frequencies as the operator types and reads them."""

from fieldapp.core.i18n import _
from fieldapp.core.text import typed_numbers
from fieldapp.physics.units import HZ_PER_KHZ


def typed_khz_as_hz(text: str) -> list[float]:
    """Typed kilohertz in hertz, rounded so that 1.05 kHz is the very 1050 Hz of a plan."""
    return [round(number.value * HZ_PER_KHZ, 6) for number in typed_numbers(text)]


def frequency_text(frequency_hz: float) -> str:
    if frequency_hz < HZ_PER_KHZ:
        return _("{hz:.5g} Hz", hz=frequency_hz)
    return _("{khz:.5g} kHz", khz=frequency_hz / HZ_PER_KHZ)
