"""The screens that open from the operator's. Each is imported only then, for a quick start."""

from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import BaseScreen

SCREEN_KEYS = {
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
"""The names of the screens, by the keys that open them."""


def create_screen(screen_name: str, controller: Controller) -> BaseScreen:
    """Make the screen that has this name in `SCREEN_KEYS`."""
    survey, station = controller.request.survey, controller.view.station
    match screen_name:
        case "next" | "setup":
            from fieldapp.tui.screens.setup import Purpose, SetupScreen

            return SetupScreen(
                controller, Purpose.NEXT if screen_name == "next" else Purpose.CORRECT
            )
        case "help":
            from fieldapp.tui.screens.help import HelpScreen

            return HelpScreen(controller)
        case "model":
            from fieldapp.tui.screens.workbenches import workbench_for

            return workbench_for(controller, survey, station)
        case "line":
            from fieldapp.tui.screens.line import LineScreen

            return LineScreen(controller, survey, station)
        case "export":
            from fieldapp.tui.screens.export import ExportScreen

            return ExportScreen(controller)
        case "import":
            from fieldapp.tui.screens.importing import ImportScreen

            return ImportScreen(controller, survey)
        case "download":
            from fieldapp.tui.screens.download import DownloadScreen

            return DownloadScreen(controller)
        case "overview":
            from fieldapp.tui.screens.overview import OverviewScreen

            return OverviewScreen(controller, survey)
        case "page":
            from fieldapp.tui.screens.serve import ServeScreen

            return ServeScreen(controller)
        case "machine":
            from fieldapp.tui.screens.machine import MachineScreen

            return MachineScreen(controller)
    raise KeyError(screen_name)
