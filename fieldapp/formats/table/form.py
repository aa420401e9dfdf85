"""The fields that people fill in above a table, such as `Station: 12`."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fieldapp.core.text import WrittenNumber
from fieldapp.formats.table.grid import Row
from fieldapp.formats.table.numbers import numeral
from fieldapp.formats.table.vocabulary import Meaning, Vocabulary


def form_fields(
    heading: Sequence[Row], vocabulary: Vocabulary
) -> tuple[dict[str, WrittenNumber], dict[str, str]]:
    """The numbers and the texts that are given beside a name that the vocabulary knows."""
    numbers: dict[str, WrittenNumber] = {}
    texts: dict[str, str] = {}
    for row in heading:
        cells = [
            part.strip() for cell in row.cells for part in re.split(r"[:=](?=.)", cell, maxsplit=1)
        ]
        for name, value in pairwise(cells):
            meaning = vocabulary.meaning(name)
            if not (meaning and meaning.quantity.in_form and value) or meaning.unknown_unit:
                continue
            if meaning.quantity.dimension:
                if number := _number(value, meaning):
                    numbers[meaning.quantity.key] = number
            elif not value.endswith(":") and not _is_name(value, vocabulary):
                texts[meaning.quantity.key] = value
    return numbers, texts


def _is_name(text: str, vocabulary: Vocabulary) -> bool:
    meaning = vocabulary.meaning(text)
    return meaning is not None and not meaning.label


def _number(text: str, meaning: Meaning) -> WrittenNumber | None:
    found, dimension = numeral(text), meaning.quantity.dimension
    if not (found and dimension) or found.doubtful_sign == ",":
        return None
    unit = dimension.unit(found.unit) if found.unit else meaning.unit or dimension.usual
    written = found.written()
    if not (written and unit):
        return None
    return WrittenNumber(written.value * unit.scale, written.step * unit.scale)
