"""Which workbench suits a station."""

from pathlib import Path

from fieldapp.core.records import Station
from fieldapp.methods.registry import method_named
from fieldapp.tui.bodies_screen import BodiesScreen
from fieldapp.tui.desk import Desk
from fieldapp.tui.layers_screen import LayersScreen
from fieldapp.tui.workbench_screen import WorkbenchScreen


def workbench_for(desk: Desk, survey: Path, station: Station) -> WorkbenchScreen:
    screen = BodiesScreen if method_named(station.method).shapes() else LayersScreen
    return screen(desk, survey, station)
