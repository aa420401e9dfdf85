"""Keep text from becoming a formula when a spreadsheet opens a CSV file."""

import re

# Where the list separator is a semicolon, Excel starts a cell after one, whatever the quotes say.
_START = r"((?:^|;) *)"
_FORMULA = r"('*[=+\-@])"


def guarded(text: str) -> str:
    """Put an apostrophe before what would be taken for a formula."""
    return re.sub(_START + _FORMULA, r"\1'\2", text)


def unguarded(text: str) -> str:
    return re.sub(_START + "'" + _FORMULA, r"\1\2", text) if "'" in text else text
