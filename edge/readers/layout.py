"""Finding the headings, the units, the time and the channels in the first rows of a logger's file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from edge.errors import InputError
from edge.readers.grid import Grid, Row, check_width, filled_width
from edge.readers.headings import TIME_HEADING, channel_names, is_unit, is_unit_row, unit_of
from edge.readers.numbers import is_missing, is_number
from edge.readers.options import ReadOptions, option
from edge.readers.stamps import split_stamp, stamp_kind, stated_offset_ms
from edge.settings import suggestion

#: The headings and the first readings must lie within so many rows.
HEAD_ROWS = 300
_SAMPLE_ROWS = 50
_CATMAN_TIME = re.compile(r"(Zeit|Time|Temps)\b", re.IGNORECASE)
_START = re.compile(r"\W*(?:T0|start(?:ed)?(?:[ _](?:time|date|at))?|startzeit)\b[\s:=]*(\d.*)", re.IGNORECASE)
_ZONE_LINE = re.compile(r"time ?zone|zeitzone|times? (are )?in\b", re.IGNORECASE)
_WITH_SUFFIX = re.compile(r"([-+\u2212]?[\d.,]+)\s?(\D{0,12})")
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")


class NoReadingsError(InputError):
    """A file that holds at most its headings so far."""


@dataclass(frozen=True)
class TimeColumn:
    #: Several where the date and the time of day stand apart.
    indexes: tuple[int, ...]
    heading: str
    #: Plain numbers, such as elapsed seconds, and not dates.
    numeric: bool = False
    unit: str = ""
    #: The start of elapsed time, as the file writes it.
    start: str | None = None
    offset_ms: int | None = None

    def text(self, cells: Sequence[str]) -> str:
        parts = [cells[index].strip().strip("\0'") if index < len(cells) else "" for index in self.indexes]
        if len(parts) == 1:
            return parts[0]
        if not all(parts):
            # A date without its time of day must not pass for midnight.
            return "".join(parts) and " ".join(part or "?" for part in parts)
        if len(parts) > 2 and all(part.isdigit() for part in parts[:3]):
            clock = [part.zfill(2) for part in parts[3:]] + ["00"] * (len(parts) == 4 and parts[3].isdigit())
            return f"{'-'.join(parts[:3])} {':'.join(clock)}".strip()
        return " ".join([parts[0].removesuffix(" 00:00:00"), *parts[1:]])


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    #: Which of the layout's time columns dates it.
    time: int
    #: False where the first rows hold only words or blanks. Numbers further down are still read.
    numeric: bool


@dataclass(frozen=True)
class Layout:
    kind: str
    header: Row | None
    #: The last line before the readings.
    last_heading_line: int
    width: int
    times: list[TimeColumn]
    columns: list[Column]
    #: The first rows of readings.
    sample: list[Row] = field(repr=False)
    #: The rows before them, which a logger may write again after a restart.
    preamble: list[Row] = field(repr=False)

    def under(self, headings: list[str]) -> "Layout":
        """The layout after new headings in the middle of the file."""
        assert self.header is not None
        width = max(filled_width(headings), *(max(time.indexes) + 1 for time in self.times))
        columns = _columns(_padded(headings, width), [""] * width, self.times, [])
        return replace(self, header=Row(self.header.line, headings), width=width, columns=columns)


def find_layout(grid: Grid, head: list[Row], options: ReadOptions) -> Layout:
    for row in head:
        check_width(grid.name, row)
    first = head[0].cells[0] if head else ""
    kind = "TOA5" if first == "TOA5" else "catman" if first.startswith("HBM_CATMAN") else "table"
    header, unit_row, body = _split_head(grid.name, kind, head, options)
    if not body:
        raise NoReadingsError(f"{grid.name}: holds no readings")
    if header is not None:
        grid.check_legible(header)
    preamble = [row for row in head if row.line < body[0].line]
    sample = [row for row in body if _holds_readings(row.cells)][:_SAMPLE_ROWS] or body[:_SAMPLE_ROWS]
    width = _width(grid, header, sample)
    headings, unit_cells = (_padded(row.cells if row else [], width) for row in (header, unit_row))
    cells = [_padded(row.cells, width) for row in sample]
    units = list(map(unit_of, headings, unit_cells))
    times = []
    for indexes in _time_indexes(grid.name, kind, headings, cells, options):
        heading = " ".join(headings[index] or f"column {index + 1}" for index in indexes)
        time = TimeColumn(indexes, heading, unit=units[indexes[0]])
        texts = [time.text(row) for row in cells]
        numeric = sum(is_number(text) and not split_stamp(text) for text in texts) * 2 > len(texts)
        start = _stated_start(preamble, indexes[0] if kind == "catman" else None)
        labels = [heading, *(unit_cells[index] for index in indexes)]
        labels += [text for row in preamble if _ZONE_LINE.search(text := " ".join(row.cells))]
        offset_ms = next((ms for ms in map(stated_offset_ms, labels) if ms is not None), None)
        times.append(replace(time, numeric=numeric, start=start, offset_ms=offset_ms))
    columns = _columns(headings, units, times, cells)
    if not columns:
        raise InputError(f"{grid.name}: no column beside the time; if there are more, set {option('separator')}")
    return Layout(kind, header, body[0].line - 1, width, times, columns, sample, preamble)


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _holds_readings(cells: list[str]) -> bool:
    values = sum(is_number(cell) or (cell != "" and is_missing(cell)) for cell in cells[:40])
    return values > 1 or (values == 1 and any(map(stamp_kind, cells[:40])))


def _split_head(
    name: str, kind: str, head: list[Row], options: ReadOptions
) -> tuple[Row | None, Row | None, list[Row]]:
    """The row of headings, the row of units, and the rows of readings."""
    if options.header_row == 0:
        return None, None, head
    if options.header_row is not None:
        at = next((index for index, row in enumerate(head) if row.line == options.header_row), None)
        if at is None:
            raise InputError(f"{name}: line {options.header_row} holds no headings; check {option('header_row')}")
    elif kind == "TOA5":
        at = 1
    elif kind == "catman":
        at = next((index for index, row in enumerate(head) if filled_width(row.cells) > 1), len(head))
    else:
        at = _find_header(name, head)
    if at is None:
        return None, None, head[next(i for i, row in enumerate(head) if _holds_readings(row.cells)) :]
    below = head[at + 1 :]
    if not below:
        return None, None, []

    def is_body(row: Row) -> bool:
        if kind == "catman":
            return is_number(row.cells[0])
        return any(is_number(cell) or stamp_kind(cell) for cell in row.cells)

    start = next((index for index, row in enumerate(below) if is_body(row)), len(below))
    has_units = start > 0 and (kind != "table" or is_unit_row(below[0].cells))
    if kind == "table":
        # Anything else under the headings is a damaged row, and is reported as one.
        start = next((index for index, row in enumerate(below) if not is_unit_row(row.cells)), len(below))
        has_units = has_units and start > 0
    return head[at], below[0] if has_units else None, below[start:]


def _find_header(name: str, head: list[Row]) -> int | None:
    """The index of the row of headings, or None where the readings come first."""
    readings = [index for index, row in enumerate(head) if _holds_readings(row.cells)]
    if not readings:
        dated = [row for row in head[1:] if row.cells[0][:1].isdigit()]
        if len(head) < HEAD_ROWS and len(dated) < 2:
            raise NoReadingsError(f"{name}: holds no readings: no row has a time and a number")
        raise InputError(
            f"{name}: no row has a time, such as 2025-05-06 17:39, and a number; line {head[-1].line} reads "
            f"{' | '.join(head[-1].cells)[:60]!r}; check {option('separator')}"
        )

    def time_position(index: int) -> int | None:
        return next((at for at, cell in enumerate(head[index].cells[:40]) if stamp_kind(cell)), None)

    # A title block may hold numbers and dates too, so go by what most rows look like.
    positions = {index: time_position(index) for index in readings}
    usual = Counter(reversed(positions.values())).most_common(1)[0][0]
    alike = [index for index in readings if positions[index] == usual]
    first = next(index for index in alike if usual is not None or is_number(head[index].cells[0]) or index == alike[-1])
    wide = [index for index in reversed(range(first)) if filled_width(head[index].cells) > 1]
    wide = [index for index in wide if not any(map(stamp_kind, head[index].cells[:40]))]
    named = [index for index in wide if not is_unit_row(head[index].cells)]
    worded = [index for index in named if not any(map(is_number, head[index].cells))]
    for index in named:
        timed = TIME_HEADING.search("".join(head[index].cells[usual or 0 :][:1]))
        if timed and (not worded or index >= worded[0] or _as_wide(head[index], head[first])):
            return index
    return next(iter(worded or [index for index in wide[::-1] if index not in named]), None)


def _as_wide(row: Row, other: Row) -> bool:
    return filled_width(row.cells) >= filled_width(other.cells) and not _ZONE_LINE.search(row.cells[0])


def _width(grid: Grid, header: Row | None, sample: list[Row]) -> int:
    usual = Counter(filled_width(row.cells) for row in sample).most_common(1)[0][0]
    if header is None:
        return max(usual, Counter(len(row.cells) for row in sample).most_common(1)[0][0])
    if usual > len(header.cells) and grid.separator == " ":
        raise InputError(
            f"{grid.name}: line {header.line} has {len(header.cells)} headings for {usual} columns; "
            f"give each column one heading without spaces, or set {option('header_row')} to 0"
        )
    whole = not any("." in cell and is_number(cell) for row in sample for cell in row.cells)
    if usual > len(header.cells) and grid.separator == "," and whole:
        raise InputError(
            f"{grid.name}: line {header.line} has {len(header.cells)} headings for {usual} columns, as if commas "
            "were both separator and decimal mark; name every column, or export with another separator"
        )
    return max(usual, filled_width(header.cells))


def _time_indexes(
    name: str, kind: str, headings: list[str], rows: list[list[str]], options: ReadOptions
) -> list[tuple[int, ...]]:
    if options.time_column:
        return [tuple(_index_of(name, wanted, headings) for wanted in options.time_column)]
    if kind == "catman" and (timed := [i for i, heading in enumerate(headings) if _CATMAN_TIME.match(heading)]):
        return [(index,) for index in timed]
    if kind == "TOA5" and "TIMESTAMP" in headings:
        return [(headings.index("TIMESTAMP"),)]
    found: dict[str | None, list[int]] = {"stamp": [], "date": [], "clock": [], None: []}
    for index in range(len(headings)):
        kinds = Counter(stamp_kind(row[index]) for row in rows[:12] if row[index])
        found[max(kinds, key=lambda kind: (kinds[kind], kind is not None), default=None)].append(index)
    dated = sorted(found["stamp"] + found["date"])
    if len(dated) == 1 and len(found["clock"]) == 1 and (found["date"] or _all_midnight(rows, dated[0])):
        after = found["clock"][0] + 1
        halves = after < len(headings) and rows[0][after].upper() in ("AM", "PM")
        return [(dated[0], after - 1, after) if halves else (dated[0], after - 1)]
    candidates = found["stamp"] or sorted(found["date"] + found["clock"] * bool(dated))
    if not candidates:
        lowered = [heading.lower() for heading in headings]
        parts = tuple(lowered.index(part) for part in _DATE_PARTS if part in lowered)
        if len(parts) >= 3 and all(part in lowered for part in _DATE_PARTS[: len(parts)]):
            return [parts]
        named = [index for index in found[None] if TIME_HEADING.search(headings[index])]
        candidates = [index for index in named if is_number(rows[0][index])]
        candidates = [index for index in candidates if headings[index] != "T"] or candidates
    if len(candidates) > 1:
        absolute = [index for index in candidates if _states_offset(headings[index], rows[0][index])]
        candidates = absolute if len(absolute) == 1 else candidates
    if len(candidates) == 1:
        return [(candidates[0],)]
    if candidates:
        listed = ", ".join(repr(headings[index] or index + 1) for index in candidates[:6])
        raise InputError(f"{name}: several columns hold times ({listed}); choose with {option('time_column')}")
    raise InputError(
        f"{name}: no column holds dates, such as 2025-05-06 17:39; the first row reads "
        f"{' | '.join(rows[0])[:60]!r}; name the column with {option('time_column')}"
    )


def _all_midnight(rows: list[list[str]], index: int) -> bool:
    return all(row[index].endswith(" 00:00:00") for row in rows)


def _states_offset(heading: str, cell: str) -> bool:
    stamp = split_stamp(cell)
    return stated_offset_ms(heading) is not None or (stamp is not None and stamp.offset_ms is not None)


def _index_of(name: str, wanted: str, headings: list[str]) -> int:
    if wanted and wanted in headings:
        return headings.index(wanted)
    if wanted.isdecimal() and len(wanted) < 5 and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    raise InputError(f"{name}: {option('time_column')}: no column {wanted!r}{suggestion(wanted, headings)}")


def _stated_start(preamble: list[Row], column: int | None) -> str | None:
    for row in preamble:
        text = " ".join(row.cells if column is None else row.cells[column : column + 1]).strip()
        if (match := _START.fullmatch(text[:200])) and stamp_kind(match[1]) == "stamp":
            return match[1]
    return None


def _columns(headings: list[str], units: list[str], times: list[TimeColumn], rows: list[list[str]]) -> list[Column]:
    taken = {index for time in times for index in time.indexes}
    names = channel_names(["" if index in taken else text for index, text in enumerate(headings)], units)
    columns = []
    for index, name in enumerate(names):
        if index in taken:
            continue
        cells = [row[index] for row in rows if row[index]]
        figures = [match for match in map(_WITH_SUFFIX.fullmatch, cells) if match]
        numbers = sum(is_number(cell) or is_missing(cell) for cell in cells)
        suffixes = {match[2] for match in figures}
        unit = units[index] or (suffixes.pop() if len(suffixes) == 1 and is_unit(min(suffixes)) else "")
        numeric = not rows or max(numbers, len(figures)) * 2 >= max(len(cells), 1)
        time = max((at for at, time in enumerate(times) if time.indexes[0] < index), default=0)
        columns.append(Column(index, name, unit, time, numeric))
    return columns
