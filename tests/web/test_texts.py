import pytest

from fieldapp.methods.registry import NAMES, get_method
from fieldapp.web.texts import page_texts


@pytest.mark.parametrize("name", NAMES)
def test_every_section_has_a_title_on_the_page(name):
    assert {f"kind_{kind}" for kind in get_method(name).sections} <= set(page_texts())
