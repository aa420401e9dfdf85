"""Gathers the fuzz targets from the modules of this folder.

A module's `TARGETS` maps a name to a function of bytes, which raises only if it has found a fault.
Its `seeds(name)` gives first inputs, and `mutate(name, data, random)` changes an input with
knowledge of its structure.
"""

from importlib import import_module
from pathlib import Path

KEPT = Path(__file__).parent.parent / "data" / "fuzz"
_MODULES = ("files", "surveys", "wires")


def modules():
    """Each is imported only when reached, since the fuzzer instruments all that is imported."""
    return (import_module(f"tests.fuzz.{name}") for name in _MODULES)


def module_of(target):
    return next(module for module in modules() if target in module.TARGETS)


def kept_inputs(target="*"):
    return sorted(KEPT.glob(f"{target}/*"))
