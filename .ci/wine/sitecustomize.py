"""Works around what Wine lacks. It can list neither serial ports nor processes: both are empty."""

import _winapi
import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import PathFinder
from types import ModuleType

del _winapi.CopyFile2  # shutil then copies by itself.

_ports = ModuleType("serial.tools.list_ports_windows")
_ports.comports = lambda include_links=False: []
sys.modules[_ports.__name__] = _ports


class _PsutilFinder(MetaPathFinder):
    """Changes psutil when it is imported. Importing it here could hide a hang or a slow start."""

    def find_spec(self, name, path, target=None):
        spec = PathFinder.find_spec(name, path) if name == "psutil" else None
        if spec:
            execute = spec.loader.exec_module

            def execute_and_change(module):
                execute(module)
                module.process_iter = lambda *arguments, **options: iter(())

            spec.loader.exec_module = execute_and_change
        return spec


sys.meta_path.insert(0, _PsutilFinder())
