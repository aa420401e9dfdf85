"""Instrument drivers: bytes in, measurements in SI units out."""

import logging

# Otherwise Python prints warnings, and a blocked terminal would hold up the stop that follows one.
logging.getLogger(__name__).addHandler(logging.NullHandler())
