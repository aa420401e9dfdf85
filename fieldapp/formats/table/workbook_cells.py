"""A program that turns a workbook on its standard input into a line of JSON for each sheet.

The library lays out every cell between a sheet's corners, and ends its process when the memory
runs out. So it has a process of its own, which imports nothing of ours, and starts quickly.
"""

import io
import json
import sys
from contextlib import suppress

TOO_LARGE = 3
"""The exit status past a limit."""


def _hold_to(memory_bytes: int, cpu_s: int) -> None:
    if sys.platform != "win32":
        import resource

        caps = {resource.RLIMIT_AS: memory_bytes, resource.RLIMIT_CPU: cpu_s}
        for kind, most in {**caps, resource.RLIMIT_CORE: 0}.items():
            with suppress(ValueError, OSError):  # A lower limit is in force already.
                resource.setrlimit(kind, (most, most))


def _print_sheets(rows_left: int, cells_left: int, bytes_left: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        rows_left -= last_row + 1
        cells_left -= (last_row + 1) * (last_column + 1)
        if min(rows_left, cells_left) < 0:
            raise MemoryError
        values = sheet.to_python(skip_empty_area=False) if sheet.end else []
        hidden = about.visible != SheetVisibleEnum.Visible
        fields = [about.name, hidden, values, sheet.merged_cell_ranges or []]
        line = json.dumps(fields, default=str, ensure_ascii=False).encode() + b"\n"
        if (bytes_left := bytes_left - len(line)) < 0:
            raise MemoryError
        sys.stdout.buffer.write(line)


if __name__ == "__main__":
    _memory_bytes, _cpu_s, *_sizes = map(int, sys.argv[1:])
    _hold_to(_memory_bytes, _cpu_s)
    try:
        _print_sheets(*_sizes)
    except MemoryError:
        sys.exit(TOO_LARGE)
