"""The methods, by name. Each is imported only when it is used."""

from importlib import import_module

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.interface import Method
from fieldapp.methods.titles import DEFAULT_METHOD, titles

NAMES = tuple(titles())

# The keys of a case, of its model or of its gear, that only one method's survey design has. They
# stand here so that a design imports no method but its own.
_DESIGN_KEYS = {
    "rmt": {
        *("rho_vertical_ohmm", "permittivity", "frequency_hz", "source_length_m", "receiver_m"),
        *("offset_m", "lowest_hz", "highest_hz", "grounding_ohm"),
    },
}


def get_method(name: str) -> Method:
    """Import the method of this name, or refuse a name that this release lacks."""
    if name not in NAMES:
        raise UserError(
            _(
                "This release has no method '{name}'. It has: {names}.",
                name=name,
                names=", ".join(NAMES),
            )
        )
    method: Method = import_module(f"fieldapp.methods.{name}.method").METHOD
    return method


def method_for_design(keys: set[str]) -> str:
    """The name of the method that a case with these keys is for, where it names none."""
    return next((name for name, marks in _DESIGN_KEYS.items() if keys & marks), DEFAULT_METHOD)
