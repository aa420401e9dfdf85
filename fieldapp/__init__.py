"""Field acquisition, quality control and interpretation for geophysical crews.

    stations = fieldapp.interpret("day.sqlite", layers=3)
    stations[0].model.rho_ohmm

The names in `__all__` are the public Python interface, which docs/python.md describes. Each is
imported when it is first used, so importing this package is quick.
"""

import logging
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = ["ReadingResult", "StationResult", "UserError", "Verdict", "forward", "interpret", "qc"]

if TYPE_CHECKING:
    from fieldapp.api import forward, interpret, qc
    from fieldapp.core.errors import UserError
    from fieldapp.core.verdict import Verdict
    from fieldapp.methods.results import ReadingResult, StationResult
else:
    _MODULES = {
        **dict.fromkeys(("forward", "interpret", "qc"), "fieldapp.api"),
        **dict.fromkeys(("ReadingResult", "StationResult"), "fieldapp.methods.results"),
        "UserError": "fieldapp.core.errors",
        "Verdict": "fieldapp.core.verdict",
    }

    def __getattr__(name):
        from importlib import import_module

        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__():
        return sorted({*globals(), *__all__})


logging.getLogger(__name__).addHandler(logging.NullHandler())
