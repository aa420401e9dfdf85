"""Which workbench suits a station."""

from pathlib import Path

from fieldapp.core.records import Station
from fieldapp.methods.interface import shapes_of
from fieldapp.methods.registry import get_method
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.bodies import BodiesScreen
from fieldapp.tui.screens.layers import LayersScreen
from fieldapp.tui.screens.workbench import WorkbenchScreen


def workbench_for(controller: Controller, survey: Path, station: Station) -> WorkbenchScreen:
    screen = BodiesScreen if shapes_of(get_method(station.method)) else LayersScreen
    return screen(controller, survey, station)
