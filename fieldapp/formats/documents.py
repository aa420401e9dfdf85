"""What a writer hands back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Document:
    """A file's name is known at once, and its bytes, which may be slow to make, when asked for."""

    name: str
    render: Callable[[], bytes]

    def pieces(self) -> Iterable[bytes]:
        return (self.render(),)


@dataclass(frozen=True)
class Stream:
    """A file that may be too large to hold in memory."""

    name: str
    pieces: Callable[[], Iterable[bytes]]


@dataclass(frozen=True)
class Output:
    documents: tuple[Document, ...]
    notes: tuple[str, ...] = ()
    """What the format changed or could not hold."""
    streams: tuple[Stream, ...] = ()
