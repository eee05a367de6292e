"""One worksheet of an xlsx workbook, as rows of text."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, BinaryIO

from edge.errors import InputError
from edge.readers.grid import MAX_COLUMNS, Chunk, Place, Row, filled_width, size_of
from edge.readers.options import ReadOptions, option
from edge.settings import suggestion

MAX_EXPANDED_BYTES = 1 << 30
#: Worksheets are streamed. Every other part, such as the shared strings, is held in memory.
MAX_HELD_BYTES = 32 << 20
MAX_EXPANSION = 200
_MAX_ROWS = 1 << 20


class Worksheet:
    separator: str | None = None

    def __init__(self, file: BinaryIO, name: str, options: ReadOptions) -> None:
        import openpyxl

        self.name = name
        self._size = size_of(file)
        self._decimal = options.decimal or "."
        with self._refusing_damage():
            self._check_expansion(file)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            self._sheet = self._choose(book.worksheets, options.sheet)
            self._stated_rows = self._sheet.max_row or _MAX_ROWS
            # Some programs state a smaller range than they write.
            self._sheet.reset_dimensions()

    def describe(self) -> list[tuple[str, str]]:
        return [("sheet", self._sheet.title)]

    def check_legible(self, row: Row) -> None:
        """A workbook states its own encoding."""

    def chunks(self, start: Place, cells: int) -> Iterator[Chunk]:
        line = start.line
        source = self._sheet.iter_rows(min_row=line + 1, values_only=True)
        while True:
            rows: list[list[str]] = []
            count = 0
            with self._refusing_damage():
                for values in source:
                    row = [self._text(value) for value in values]
                    rows.append(row[: filled_width(row)])
                    count += len(row) + 1
                    if count >= cells:
                        break
            if not rows:
                return
            lines = range(line + 1, line + 1 + len(rows))
            line += len(rows)
            if line > _MAX_ROWS or max(map(len, rows)) > MAX_COLUMNS:
                raise InputError(f"{self.name}: over the limit of {_MAX_ROWS} rows or {MAX_COLUMNS} columns")
            position = self._size if count < cells else self._size * line // max(line, self._stated_rows)
            yield Chunk(lines, rows, Place(self._size, line), position)

    def _text(self, value: object) -> str:
        if value is None:
            return ""
        if isinstance(value, float):
            # A fourth decimal keeps 1.234 from looking like a thousand.
            text = repr(value)
            return (text + "0" if text[-4:-3] == "." and "e" not in text else text).replace(".", self._decimal)
        if isinstance(value, datetime.datetime):
            return value.isoformat(" ").removesuffix(" 00:00:00")
        if isinstance(value, datetime.timedelta):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        return str(value)

    def _check_expansion(self, file: BinaryIO) -> None:
        with zipfile.ZipFile(file) as archive:
            parts = archive.infolist()
        if not any(part.filename.endswith("workbook.xml") for part in parts):
            raise InputError(f"{self.name}: an archive, but not an xlsx workbook; save it as xlsx or CSV")
        limit = min(MAX_EXPANDED_BYTES, max(8 << 20, self._size * MAX_EXPANSION))
        held = (p for p in parts if p.filename.endswith((".xml", ".rels")) and "worksheets/" not in p.filename)
        for some, most in ((parts, limit), (held, MAX_HELD_BYTES)):
            if sum(part.file_size for part in some) > most:
                raise InputError(f"{self.name}: unpacks to over the limit of {most >> 20} MiB; save it as CSV")

    def _choose(self, sheets: list[Any], wanted: str | None) -> Any:
        titles = [sheet.title for sheet in sheets]
        if wanted is not None:
            if wanted not in titles:
                hint = suggestion(wanted, titles) or f"; it has {', '.join(titles)}"
                raise InputError(f"{self.name}: no sheet named {wanted!r}{hint}")
            return sheets[titles.index(wanted)]
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        tables = [sheet for sheet in visible if _holds_a_table(sheet)]
        if len(tables) > 1:
            names = ", ".join(sheet.title for sheet in tables)
            raise InputError(f"{self.name}: several sheets hold tables ({names}); set {option('sheet')}")
        return (tables or visible or sheets)[0]

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        # openpyxl passes on whatever its zip and XML parsers, and its own lookups, raise for a damaged file.
        except Exception as error:
            raise InputError(f"{self.name}: a damaged xlsx workbook ({error!s:.100}); save it again") from None


def _holds_a_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True, max_col=MAX_COLUMNS), 200)
    return sum(len(row) - row.count(None) > 1 for row in map(tuple, rows)) > 1
