"""What delimited text and a worksheet have in common: numbered rows of text cells, read in chunks."""

import os
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol

from edge.errors import InputError

MAX_FILE_BYTES = 16 << 30
MAX_LINE_BYTES = 256 << 10
MAX_COLUMNS = 1000


class Row(NamedTuple):
    #: Counted from 1, as an editor or a spreadsheet shows it.
    line: int
    cells: list[str]


class Place(NamedTuple):
    """A point between two rows: the bytes and the lines before it."""

    offset: int = 0
    line: int = 0


@dataclass
class Chunk:
    lines: Sequence[int]
    rows: list[list[str]]
    end: Place
    #: Progress, out of the file's size.
    position: int
    problems: list[str] = field(default_factory=list)
    #: True where the last row has no line ending, and so may have been cut off.
    open_ended: bool = False


class Grid(Protocol):
    name: str
    #: None for a worksheet.
    separator: str | None

    def describe(self) -> list[tuple[str, str]]: ...

    def chunks(self, start: Place, cells: int) -> Iterator[Chunk]:
        """The rows after `start`, in chunks of about that many cells."""
        ...

    def check_legible(self, row: Row) -> None:
        """Refuse a row whose words were decoded with what looks like the wrong code page."""
        ...


def open_file(path: Path) -> BinaryIO:
    try:
        status = path.stat()
        # Opening a pipe or a device could wait for ever.
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: over the limit of {MAX_FILE_BYTES >> 30} GiB; split the file")
        # Unbuffered, so that a file that is rewritten while open is never read from a stale copy.
        return path.open("rb", buffering=0)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def size_of(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def filled_rows(grid: Grid, start: Place) -> Iterator[Row]:
    """Each row after `start` that is not blank, with its cells trimmed."""
    for chunk in grid.chunks(start, 5000):
        for line, cells in zip(chunk.lines, chunk.rows, strict=True):
            if filled_width(cells):
                yield Row(line, [cell.strip() for cell in cells])


def check_width(name: str, row: Row) -> None:
    if filled_width(row.cells) > MAX_COLUMNS:
        raise InputError(f"{name}: line {row.line} is over the limit of {MAX_COLUMNS} columns")
