"""Which workbench suits a station."""

from pathlib import Path

from fieldapp.core.records import Station
from fieldapp.methods.registry import method_named
from fieldapp.tui.controller import Desk
from fieldapp.tui.screens.bodies import BodiesScreen
from fieldapp.tui.screens.layers import LayersScreen
from fieldapp.tui.screens.workbench import WorkbenchScreen


def workbench_for(desk: Desk, survey: Path, station: Station) -> WorkbenchScreen:
    screen = BodiesScreen if method_named(station.method).shapes() else LayersScreen
    return screen(desk, survey, station)
