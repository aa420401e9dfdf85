"""Finds the fuzz targets: each module of this folder that has `TARGETS` adds its own.

`TARGETS` maps a name to a function of bytes, which raises only if it has found a fault. A module
may also have `seeds(name)`, giving first inputs, and `mutate(name, data, random)`, which changes
an input with knowledge of its structure.
"""

from importlib import import_module
from pathlib import Path

KEPT = Path(__file__).parent.parent / "data" / "fuzz"
_MODULES = ("files", "wires")


def modules_by_target():
    present = [name for name in _MODULES if Path(__file__).with_name(f"{name}.py").exists()]
    modules = [import_module(f"tests.fuzz.{name}") for name in present]
    return {target: module for module in modules for target in module.TARGETS}


def kept_inputs(target="*"):
    return sorted(KEPT.glob(f"{target}/*"))
