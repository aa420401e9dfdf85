"""The screens that open from the operator's. Each is imported only then, for a quick start."""

from fieldapp.tui.desk import Desk
from fieldapp.tui.page import Page

DOORS = {
    "g": "next",
    "f1": "help",
    "f2": "model",
    "f3": "line",
    "f4": "setup",
    "f5": "export",
    "f6": "import",
    "d": "download",
    "v": "overview",
    "w": "page",
    "m": "machine",
}
"""By their keys."""


def screen_behind(door: str, desk: Desk) -> Page:
    survey, station = desk.order.survey, desk.view.station
    match door:
        case "next" | "setup":
            from fieldapp.tui.setup_screen import Purpose, SetupScreen

            return SetupScreen(desk, Purpose.NEXT if door == "next" else Purpose.CORRECT)
        case "help":
            from fieldapp.tui.help_screen import HelpScreen

            return HelpScreen(desk)
        case "model":
            from fieldapp.tui.workbenches import workbench_for

            return workbench_for(desk, survey, station)
        case "line":
            from fieldapp.tui.line_screen import LineScreen

            return LineScreen(desk, survey, station)
        case "export":
            from fieldapp.tui.export_screen import ExportScreen

            return ExportScreen(desk)
        case "import":
            from fieldapp.tui.import_screen import ImportScreen

            return ImportScreen(desk, survey)
        case "download":
            from fieldapp.tui.download_screen import DownloadScreen

            return DownloadScreen(desk)
        case "overview":
            from fieldapp.tui.overview_screen import OverviewScreen

            return OverviewScreen(desk, survey)
        case "page":
            from fieldapp.tui.serve_screen import ServeScreen

            return ServeScreen(desk)
        case "machine":
            from fieldapp.tui.machine_screen import MachineScreen

            return MachineScreen(desk)
    raise KeyError(door)
