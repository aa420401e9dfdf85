"""Soundings whose bounds, band and base are set by the test, so that it knows what to look for."""

import numpy as np

from fieldapp.core.records import Place
from fieldapp.methods.layers.results import ResistivityBand, TargetResult
from tests.soundings import H_EARTH, fit, readings_over

BASE = TargetResult(kind="resistive", probability=0.97, depth_m=24.0, low_m=15.0, high_m=44.0)
NO_BASE = TargetResult(kind="resistive", probability=0.1, depth_m=None, low_m=60.0, high_m=None)


def with_posterior(station, bounds, target=None):
    """Give a fitted station these bounds, and a band from a half to twice its model."""
    model, depth_m = station.interpretation, np.geomspace(0.5, 200, 60)
    rho_ohmm = np.array(model.earth.rho_ohmm)[np.searchsorted(model.earth.depth_m, depth_m)]
    model.bounds, model.target = bounds, target
    model.band = ResistivityBand(depth_m=depth_m, low_ohmm=rho_ohmm / 2, high_ohmm=rho_ohmm * 2)
    vars(model).pop("shown_bounds", None)
    return station


def bounded_sounding(bounds=None, target=BASE, x_m=0.0, y_m=0.0, **more):
    """A sounding of 120, 25 and 600 ohm m, by default with its base `over 450`."""
    place = Place(x_m=x_m, y_m=y_m, latitude=55 + y_m / 1e5, longitude=37 + x_m / 6e4)
    station = fit(readings_over(H_EARTH), layers=3, place=place, **more)
    return with_posterior(station, {"rho3": (456.0, None)} if bounds is None else bounds, target)


def bounded_line():
    return [
        bounded_sounding(),
        bounded_sounding({}, NO_BASE, x_m=100.0),
        bounded_sounding({"rho2": (None, 31.2)}, x_m=200.0, y_m=100.0),
    ]
