"""This release's methods, in the form in which sync, merge, backup and rescue are handed them."""

from fieldapp.methods.registry import NAMES, get_method
from fieldapp.storage.exchange import KnownMethods

KNOWN_METHODS = KnownMethods(NAMES, lambda name: get_method(name).view_columns)
