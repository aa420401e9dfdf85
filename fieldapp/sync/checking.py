"""Stands in for `storage.validation` until its callers have moved."""

from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.storage.rows import RawRow
from fieldapp.storage.validation import validate_row


def check(item: RawRow, top_tick: int) -> None:
    validate_row(item, top_tick, KNOWN_METHODS.names)
