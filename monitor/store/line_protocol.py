"""InfluxDB's line protocol, written so that no text can leave its place."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from monitor.store.series import ChannelKey, GaugeKey, Point, Rows

_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_TAG = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ ", "\\": "/"})
_STRING = str.maketrans({'"': r"\"", "\\": r"\\"})
#: The fields that change from reading to reading. The others follow the envelope, which seldom moves.
_LIVELY = ("present_mm", "present_stress_mpa")


def _head(measurement: str, tags: Mapping[str, str | None]) -> str:
    pairs = (
        f",{key}={_CONTROL.sub(' ', value).translate(_TAG)}" for key, value in sorted(tags.items()) if value
    )
    return measurement + "".join(pairs)


@lru_cache(maxsize=65_536)
def _reading_head(key: ChannelKey) -> str:
    return _head("reading", {"site": key[0], "channel": key[1]}) + " value="


@lru_cache(maxsize=32_768)
def _capacity_head(key: GaugeKey) -> str:
    return _head("capacity", key._asdict()) + " "


def reading_lines(key: ChannelKey, times: list[int], values: list[float]) -> list[str]:
    head = _reading_head(key)
    return [f"{head}{value!r} {time}" for time, value in zip(times, values, strict=True)]


def capacity_lines(key: GaugeKey, rows: Rows) -> Iterator[str]:
    """A row that holds a capacity is in force, which `void=0` says over any earlier withdrawal."""
    head = _capacity_head(key) + ("void=0," if "residual_pct" in rows.fields else "")
    steady = [name for name in rows.fields if name not in _LIVELY]
    lively = [name for name in rows.fields if name in _LIVELY]
    steady_format = ",".join(f"{name}=%r" for name in steady)
    lively_format = "".join(f",{name}=%r" for name in lively) + " %d"
    last, prefix = None, ""
    for state, rest in zip(
        zip(*(rows.fields[name].tolist() for name in steady), strict=True),
        zip(*(rows.fields[name].tolist() for name in lively), rows.times.tolist(), strict=True),
        strict=True,
    ):
        if state != last:
            last, prefix = state, head + steady_format % state
        yield prefix + lively_format % rest


def point_line(point: Point) -> str:
    fields = (
        f'{name}="{_CONTROL.sub(" ", value).translate(_STRING)}"'
        if isinstance(value, str)
        else f"{name}={float(value)!r}"
        for name, value in point.fields.items()
        if isinstance(value, str) or math.isfinite(value)
    )
    return f"{_head(point.measurement, point.tags)} {','.join(fields)} {point.time_ms}"
