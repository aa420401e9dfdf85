"""The methods, by name. Each is imported only when it is used."""

from importlib import import_module

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.interface import Method
from fieldapp.methods.titles import titles

NAMES = tuple(titles())


def get_method(name: str) -> Method:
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
