"""What a writer hands back."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Document:
    """A file's name is known at once, and its bytes, which may be slow to make, when asked for."""

    name: str
    render: Callable[[], bytes]


@dataclass(frozen=True)
class Output:
    documents: tuple[Document, ...]
    notes: tuple[str, ...] = ()
    """What the format changed or could not hold."""
