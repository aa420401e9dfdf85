import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.settings import EquipmentConfig


@pytest.fixture
def order(tmp_path):
    return StationRequest(
        tmp_path / "hill.sqlite", "ves", EquipmentConfig(operator="Ира"), "VES 1", "1"
    )
