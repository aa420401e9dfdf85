"""The times of readings, for the methods that follow a drift."""

import math
from datetime import UTC, datetime

import numpy as np

from fieldapp.physics.arrays import Floats


def epoch_seconds(text: str | None, is_local: bool = False) -> float:
    """An ISO time in seconds since 1970 began, or NaN. A time with no zone counts as UTC.

    With `is_local`, a time that has a zone is first turned into what this computer's clock showed.
    """
    if not text:
        return math.nan
    try:
        moment = datetime.fromisoformat(text)
        if is_local and moment.tzinfo:
            moment = moment.astimezone().replace(tzinfo=None)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError, OSError):  # An imported file's time may be any text.
        return math.nan


def times_or_order(seconds: Floats) -> Floats:
    """The readings' times, with the gaps filled in.

    A reading with no time lies between its neighbours. Without two times, the order serves.
    """
    order, known = np.arange(len(seconds), dtype=float), np.isfinite(seconds)
    if len(set(seconds[known])) < 2:
        return order
    filled: Floats = np.interp(order, order[known], seconds[known])
    return filled
