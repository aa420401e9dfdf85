"""Every input that once found a fault is tried again, with no need of atheris."""

import pytest

from tests.fuzz.targets import kept_inputs, module_of


@pytest.mark.parametrize("path", kept_inputs(), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_input_that_once_found_a_fault_finds_none(path, request):
    target = path.parent.name
    if target in {"rows", "survey", "rescue"}:  # A station with senseless values fails by itself.
        request.getfixturevalue("error_log")
    module_of(target).TARGETS[target](path.read_bytes())
