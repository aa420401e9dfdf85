from contextlib import closing

import pytest

from fieldapp.acquire.workday import Order, Workday
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.settings import Rig


@pytest.fixture
def day():
    with closing(Workday("device", find_simulator)) as day:
        yield day


@pytest.fixture
def order(tmp_path):
    return Order(tmp_path / "hill.sqlite", "ves", Rig(operator="Ира"), "VES 1", "1")
