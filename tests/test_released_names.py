"""What release 0.1 offered in `drivers`, `simulators` and `fieldapp.physics` is still there.

A line of the list is a module and then its names. A function, class or method is followed by its
parameters, with `=` after those that may be left out.
"""

import importlib
import inspect
import re
from pathlib import Path

import pytest
from pydantic import BaseModel

PACKAGES = ("drivers", "simulators", "fieldapp.physics")
LIST = Path(__file__).with_name("data") / "released_names.txt"
RELEASED = {module: names for module, *names in map(str.split, LIST.read_text().splitlines())}


def is_instance_attribute(cls, name):
    """A field, or an attribute that the methods set, which the class itself may not show."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith(PACKAGES)]
    return any(name in inspect.get_annotations(base) for base in ours) or any(
        re.search(rf"\bself\.{name}\b", inspect.getsource(base)) for base in ours
    )


def takes(function, parameters):
    """Whether every call that suited the released parameters, by position or name, still does."""
    now = {
        name: parameter.default is not parameter.empty
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }
    required = {name for name, is_optional in now.items() if not is_optional}
    names = [name.removesuffix("=") for name in parameters]
    return list(now)[: len(names)] == names and required <= set(parameters)


def is_kept(module, entry):
    path, bracket, parameters = entry.removesuffix(")").partition("(")
    name, _, member = path.partition(".")
    if not hasattr(module, name):
        return False
    found = getattr(module, name)
    if member and not hasattr(found, member):
        return not bracket and is_instance_attribute(found, member)
    found = getattr(found, member) if member else found
    if isinstance(found, type) and issubclass(found, BaseModel):
        return True  # Its signature changes on first use, and its fields are listed one by one.
    return not bracket or takes(found, re.findall(r"[^,]+", parameters))


@pytest.mark.parametrize("name", RELEASED)
def test_a_module_keeps_its_released_names(name):
    module = importlib.import_module(name)
    assert [entry for entry in RELEASED[name] if not is_kept(module, entry)] == []


@pytest.mark.parametrize(
    "entry",
    [
        "Lost",
        "Earth.lost",
        "Earth(thickness_m,rho_ohmm)",
        "Earth(rho_ohmm)",
        "Earth(rho_ohmm,thickness_m=)",
        "spread_of(electrodes,lost=)",
    ],
)
def test_a_loss_is_noticed(entry):
    assert not is_kept(importlib.import_module("fieldapp.physics.dc.layered"), entry)
