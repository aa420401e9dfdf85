"""The one error that is meant for people."""

import errno
from typing import TYPE_CHECKING

from fieldapp.core.i18n import _, language

if TYPE_CHECKING:
    from pydantic import ValidationError


class UserError(Exception):
    """Something can't be done. The text is ready to show, and names the cause."""


def first_problem(error: "ValidationError") -> str:
    """Put the first complaint of a validation into one line, such as `model.rho_ohmm[1]: ...`."""
    problem = error.errors()[0]
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in problem["loc"])
    cause = problem["msg"].removeprefix("Value error, ")
    if language() != "en":
        cause = _complaint(problem["type"], problem.get("ctx", {})) or cause
    return f"{path.lstrip('.')}: {cause}" if path else cause


def os_cause(error: OSError) -> str:
    """The system's words for a failure, without its number and path."""
    known = _system_causes().get(error.errno or 0) if language() != "en" else None
    return known or error.strerror or str(error)


def _complaint(kind: str, limits: dict[str, object]) -> str | None:
    """Pydantic speaks only English, so its common complaints are worded here."""
    limit = next(iter(limits.values()), "")
    if kind.startswith(("float_", "finite_")):
        return _("it must be a number")
    if kind.startswith("int_"):
        return _("it must be a whole number")
    if kind in {"list_type", "tuple_type"}:
        return _("it must be a list")
    if kind in {"model_type", "dict_type"}:
        return _("it must be an object with keys")
    if kind in {"literal_error", "enum"}:
        return _("it must be one of {choices}", choices=str(limit).replace(" or ", ", "))
    limit = f"{limit:g}" if isinstance(limit, float) else limit
    return {
        "missing": _("it is missing"),
        "extra_forbidden": _("there is no such key"),
        "string_type": _("it must be text"),
        "greater_than": _("it must be over {limit}", limit=limit),
        "greater_than_equal": _("it must be at least {limit}", limit=limit),
        "less_than": _("it must be under {limit}", limit=limit),
        "less_than_equal": _("it must be at most {limit}", limit=limit),
        "too_short": _("it needs at least {count} values", count=limits.get("min_length")),
        "too_long": _("it takes at most {count} values", count=limits.get("max_length")),
    }.get(kind)


def _system_causes() -> dict[int, str]:
    """A field computer seldom has the system's own translations."""
    return {
        errno.ENOENT: _("No such file or directory"),
        errno.EACCES: _("Permission denied"),
        errno.EPERM: _("Permission denied"),
        errno.ENOSPC: _("No space left on device"),
        errno.EROFS: _("Read-only file system"),
        errno.EIO: _("Input/output error"),
        errno.EISDIR: _("Is a directory"),
        errno.ENOTDIR: _("Not a directory"),
        errno.EEXIST: _("File exists"),
        errno.ENAMETOOLONG: _("File name too long"),
        errno.ECONNREFUSED: _("Connection refused"),
        errno.ENETUNREACH: _("Network is unreachable"),
        errno.EHOSTUNREACH: _("No route to host"),
    }
