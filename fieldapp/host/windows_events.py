"""How Windows tells a program to end: a closed console window, a log-off or a shutdown.

None of them becomes a Python signal. Windows calls the program on another thread, and ends the
process as soon as that call returns, or after about five seconds.
"""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)

if sys.platform != "win32":

    @contextmanager
    def on_windows_events(interrupt: Callable[[], None], end: Callable[[], None]) -> Iterator[None]:
        yield

else:
    import ctypes
    from concurrent.futures import Future
    from ctypes import wintypes

    _CTRL_C_EVENT, _CTRL_BREAK_EVENT = 0, 1
    _WM_CLOSE, _WM_QUIT, _WM_ENDSESSION = 0x10, 0x12, 0x16
    _GWLP_WNDPROC = -4
    _MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
    _ConsoleHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
    _WindowProcedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)

    @contextmanager
    def on_windows_events(interrupt: Callable[[], None], end: Callable[[], None]) -> Iterator[None]:
        """Call `interrupt` for Ctrl+C and Ctrl+Break, and `end` when the process is about to die.

        Both are called on other threads. `end` should return only once the work is closed.
        """
        with _console_handler(interrupt, end), _hidden_window(end):
            yield

    # Windows may still be inside a callback when its block ends, so none is ever freed.
    _callbacks: list[object] = []

    @contextmanager
    def _console_handler(interrupt: Callable[[], None], end: Callable[[], None]) -> Iterator[None]:
        def handle(event: int) -> bool:
            (interrupt if event in {_CTRL_C_EVENT, _CTRL_BREAK_EVENT} else end)()
            return True

        kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
        _callbacks.append(handler := _ConsoleHandler(handle))
        if not kernel32.SetConsoleCtrlHandler(handler, True):
            _log.warning("No console handler: %s", ctypes.WinError(ctypes.get_last_error()))
        try:
            yield
        finally:
            kernel32.SetConsoleCtrlHandler(handler, False)

    @contextmanager
    def _hidden_window(end: Callable[[], None]) -> Iterator[None]:
        """A process that has loaded user32.dll hears of a log-off or a shutdown only by a window.

        Python's own modules load it.
        """
        user32 = ctypes.WinDLL("user32", use_last_error=True)
        user32.DefWindowProcW.argtypes, user32.DefWindowProcW.restype = _MESSAGE, wintypes.LPARAM
        user32.CreateWindowExW.restype = wintypes.HWND
        # On 32-bit Windows only the older name exists.
        set_long = getattr(user32, "SetWindowLongPtrW", user32.SetWindowLongW)
        set_long.argtypes = (wintypes.HWND, ctypes.c_int, _WindowProcedure)

        def handle(window: int, message: int, wparam: int, lparam: int) -> int:
            # `taskkill` sends WM_CLOSE. A zero with WM_ENDSESSION means that it was called off.
            if message == _WM_CLOSE or (message == _WM_ENDSESSION and wparam):
                end()
                return 0
            return int(user32.DefWindowProcW(window, message, wparam, lparam))

        _callbacks.append(procedure := _WindowProcedure(handle))
        created: Future[None] = Future()

        def listen() -> None:
            try:
                window = user32.CreateWindowExW(
                    0, "STATIC", "fieldapp", 0, 0, 0, 0, 0, None, None, None, None
                )
                if not window:
                    _log.warning("No window: %s", ctypes.WinError(ctypes.get_last_error()))
                    return
                set_long(window, _GWLP_WNDPROC, procedure)
            finally:
                created.set_result(None)
            message = wintypes.MSG()
            while user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
                user32.DispatchMessageW(ctypes.byref(message))

        listener = threading.Thread(target=listen, name="window", daemon=True)
        listener.start()
        created.result()
        try:
            yield
        finally:
            user32.PostThreadMessageW(listener.native_id, _WM_QUIT, 0, 0)
