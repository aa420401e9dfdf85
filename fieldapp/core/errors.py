"""The one error that is meant for people."""

from pydantic import ValidationError


class Refusal(Exception):
    """Something can't be done. The text is ready to show, and names the cause."""


def first_problem(error: ValidationError) -> str:
    """Put the first complaint of a validation into one line, such as `model.rho_ohmm[1]: ...`."""
    problem = error.errors()[0]
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in problem["loc"])
    cause = problem["msg"].removeprefix("Value error, ")
    return f"{path.lstrip('.')}: {cause}" if path else cause


def os_cause(error: OSError) -> str:
    """The system's words for a failure, without its number and path."""
    return error.strerror or str(error)
