"""The real program, on a pty that calls itself the Linux console."""

import contextlib
import os
import re
import subprocess
import sys

import pytest
from textual.scrollbar import ScrollBarRender

from deploy.translations import PO
from fieldapp.core.i18n import _, set_language
from fieldapp.tui.themes import STAND_INS
from tests.drivers.script import eventually
from tests.soundings import DATA, H_EARTH, PLAN, typed

_TABLE = (DATA / "console_font.txt").read_text().partition("\n")[2]
FONT = {chr(int(code, 16)) for code in _TABLE.split()}
# The console has its own codes for the first five function keys.
F1, F2, F3, F4, F9, ESC = "\x1b[[A", "\x1b[[B", "\x1b[[C", "\x1b[[D", "\x1b[20~", "\x1b"


def lacking(text):
    return {letter for letter in text if letter >= " "} - FONT


def test_the_font_can_show_every_text_in_both_languages_and_every_scroll_bar():
    bars = "".join(ScrollBarRender.VERTICAL_BARS + ScrollBarRender.HORIZONTAL_BARS)
    assert lacking((PO.read_text(encoding="utf-8") + bars).translate(STAND_INS)) == set()


@pytest.mark.posix
@pytest.mark.parametrize("language", ["en", "ru"])
def test_the_ui_draws_only_what_the_font_has(run, language):
    where = ["hill.sqlite", "--method", "ves", "--instrument", "manual", "--station", "A"]
    run("acquire", *where, "--plain", typed="".join(f"{typed(H_EARTH, s)}\n" for s in PLAN))
    set_language(language)
    keyboard, terminal = os.openpty()
    os.set_blocking(keyboard, False)
    seen = bytearray()

    def press(keys, sign):
        start = len(seen)

        def is_shown():
            with contextlib.suppress(BlockingIOError):
                seen.extend(os.read(keyboard, 65536))
            return sign.encode() in seen[start:]

        os.write(keyboard, keys.encode())
        eventually(is_shown)

    child = subprocess.Popen(
        [sys.executable, "-m", "fieldapp", "--lang", language, "acquire", *where],
        stdin=terminal,
        stdout=terminal,
        stderr=terminal,
        env={**os.environ, "TERM": "linux", "COLORTERM": "", "COLUMNS": "80", "LINES": "24"},
    )
    try:
        press("", "▀")
        for key in (F1, F2, F3):
            press(key, "Esc")
            press(ESC, "F5")
        press(F4, "↑↓")
        press(F9, _("power off"))
    finally:
        child.kill()
        child.wait()
        os.close(keyboard)
        os.close(terminal)
    drawn = seen.decode(errors="ignore")
    assert lacking(drawn) == set()
    assert not re.search(r"[\[;][34]8;2;", drawn), "the console has no true colour"
