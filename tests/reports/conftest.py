from dataclasses import replace

import pytest

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.registry import get_method
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.values import VesValues


@pytest.fixture
def sounding():
    """Assess a gently rising curve, whose value at any spacing tells which spacing that is."""

    def assess(name, spacings, *, struck=(), simulated=False, array="schlumberger", fit=False):
        readings = [
            Reading(
                Spacing(array=array, ab2_m=ab2_m, mn2_m=mn2_m).as_json(),
                VesValues(written_rhoa_ohmm=100 + ab2_m + (mn2_m or 0) / 10).as_json(),
                Origin(simulated=simulated),
            )
            for ab2_m, mn2_m in spacings
        ]
        readings = [
            replace(reading, struck=index in struck) for index, reading in enumerate(readings)
        ]
        station = Station("ves", name, readings=tuple(readings))
        return get_method("ves").assess(station, FitOptions() if fit else None)

    return assess
