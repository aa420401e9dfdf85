"""JSON and TOML, within the limits on their size, their depth and the length of their lists."""

import json
import re
import tomllib
from typing import Any

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable

# The memory that tomllib takes grows as the square of a dotted key's length.
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+\'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{limits.NESTING}}}")


def json_object(content: bytes | str) -> dict[str, Any]:
    """Parse JSON that must hold one object. Bytes may be in any Unicode encoding."""
    try:
        value = json.loads(content)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise UserError(_("it is not JSON: {cause}.", cause=error)) from None
    if not isinstance(value, dict):
        raise UserError(_("it must hold one JSON object."))
    _check(value)
    return value


def toml_table(text: str) -> dict[str, Any]:
    """Parse a TOML document."""
    if _DEEP_KEY.search(text):
        raise _too_deep()
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise UserError(
            _("the TOML can't be read: {cause}.", cause=printable(str(error)))
        ) from None
    _check(table)
    return table


def _check(value: object, depth: int = 1) -> None:
    if not isinstance(value, dict | list):
        return
    if depth > limits.NESTING:
        raise _too_deep()
    if len(value) > limits.LIST_ITEMS:
        message = _("a list in it has more than {count} items. Split it.", count=limits.LIST_ITEMS)
        raise UserError(message)
    for item in value.values() if isinstance(value, dict) else value:
        _check(item, depth + 1)


def _too_deep() -> UserError:
    return UserError(
        _("it is nested more than {count} deep. Is it the right file?", count=limits.NESTING)
    )
