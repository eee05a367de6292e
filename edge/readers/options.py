"""The options that settle what a file leaves open."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from edge.errors import InputError
from edge.settings import Settings, TimeZoneName

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal[".", ","]
TimeUnit: TypeAlias = Literal["ms", "s", "min", "h", "d", "serial"]
HourPass: TypeAlias = Literal["first", "second"]

MARK_NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space", ".": "point"}
_MARKS = {name: mark for mark, name in MARK_NAMES.items()} | {"\\t": "\t", "dot": "."}


def option(key: str) -> str:
    """An option's name for an error message, which may be read at the command line or on an edge device."""
    return f"--{key.replace('_', '-')} ({key} in edge settings)"


def _mark(value: object) -> object:
    return _MARKS.get(value.lower(), value) if isinstance(value, str) else value


def _check_separator(mark: str) -> str:
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(f"{mark!r} is not a separator; use one character, or tab, space, comma or semicolon")
    return mark


def _check_encoding(name: str) -> str:
    try:
        "\n".encode(name).decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(f'{name!r} is not an encoding; use a name such as "utf-8" or "cp1250"') from None
    return name


def _columns(value: object) -> object:
    values = value if isinstance(value, list | tuple) else [value]
    return tuple(str(item) if isinstance(item, int) else item for item in values)


def _moment(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return datetime.fromisoformat(value)
    except ValueError:
        raise InputError(f'{value!r} is not a time; write it as "2025-05-06 17:39:55"') from None


class ReadOptions(Settings):
    """How to read a file. Whatever is left unset is taken from the file, or refused where that is unclear."""

    #: For times that state no offset of their own.
    timezone: TimeZoneName | None = None
    date_order: DateOrder | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    separator: Annotated[str, BeforeValidator(_mark), AfterValidator(_check_separator)] | None = None
    decimal: Annotated[DecimalMark, BeforeValidator(_mark)] | None = None
    #: The line that names the columns, counted from 1; 0 where there is none.
    header_row: Annotated[int, Field(ge=0)] | None = None
    #: Names, or numbers counted from 1. Several are joined, as a date and a time of day.
    time_column: Annotated[tuple[str, ...], BeforeValidator(_columns)] = ()
    #: The moment from which elapsed time counts.
    start: Annotated[datetime, BeforeValidator(_moment)] | None = None
    #: Of a time column that holds plain numbers; "serial" is a spreadsheet's day number.
    time_unit: TimeUnit | None = None
    sheet: str | None = None
    #: Which pass of autumn's repeated hour is meant, where the order of rows does not tell.
    repeated_hour: HourPass | None = None
