"""What a driver says of a failure, in the operator's language where that can be done."""

from drivers.errors import DriverError, OutOfLimits
from fieldapp.core.i18n import _


def detail_text(error: DriverError) -> str:
    """The details of a driver's error, in the operator's language where that can be done.

    Limits are translated. Other details quote the wire, and stay as they are.
    """
    if isinstance(error, OutOfLimits):
        return f"{error.title}: " + _(error.wording, **error.values)
    return error.detail
