"""What a writer hands back: the files of an export, each made only when it is needed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Document:
    """A file to be written. Its bytes may be slow to make, so they are made when asked for."""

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
    """The files that one writer makes, with its notes for the user."""

    documents: tuple[Document, ...]
    notes: tuple[str, ...] = ()
    """What the format changed or could not hold."""
    streams: tuple[Stream, ...] = ()
