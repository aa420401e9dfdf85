"""What the methods are called. It stands apart, so that a form lists them and imports none."""

from fieldapp.core.i18n import _

DEFAULT_METHOD = "ves"
"""It is taken where nothing names a method."""


def titles() -> dict[str, str]:
    """Each method's title by its name, in the order in which they are offered."""
    return {
        "ves": _("VES"),
        "rmt": _("RMT"),
        "cable": _("Long cable"),
        "loop": _("Loop"),
        "sp": _("Self-potential"),
        "mag": _("Magnetics"),
        "grav": _("Gravity"),
        "soil": _("Soil"),
    }
