import pytest

from fieldapp.acquire.workday import Order
from fieldapp.core.settings import Rig


@pytest.fixture
def order(tmp_path):
    return Order(tmp_path / "hill.sqlite", "ves", Rig(operator="Ира"), "VES 1", "1")
