"""The values that the fit's options may have, on the command line and in Python alike.

The help text needs these, so this module imports nothing heavy.
"""

MOST_LAYERS = 30
MOST_BODIES = 100
POSITION_SOURCES = ("coordinates", "names", "order")
"""Where the stations' places along a line may come from."""
STITCH_NAMES = ("last", "first", "average", "none")
TARGET_KINDS = ("resistive", "conductive")

_SIGNED_PARAMETERS = ("x", "density", "magnetisation_dip", "potential", "top_tilt")


def is_sensible_positive(value: float) -> bool:
    return 1e-9 <= value <= 1e9


def is_signed_parameter(name: str) -> bool:
    """Whether this value of a body may be zero or negative. Its method checks its limits."""
    return name.strip().rstrip("0123456789") in _SIGNED_PARAMETERS


def is_stitch(text: str) -> bool:
    """Whether it names a way to stitch, or a segment by its number from 1."""
    return text in STITCH_NAMES or (text.isascii() and text.isdecimal() and int(text) > 0)
