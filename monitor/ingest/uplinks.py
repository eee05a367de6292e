"""Decoding what Campbell loggers, ChirpStack and The Things Stack publish."""

from collections.abc import Iterator
from typing import Any

from edge.errors import InputError
from edge.wire import MAX_CHANNELS
from monitor.config.site import Uplink
from monitor.ingest.payloads import Decoded, named, read_time


def uplink_device(uplink: Uplink, topic: str) -> str:
    """The level of the topic that the filter's last wildcard stands for, else its last level."""
    pattern, levels = uplink.topic.split("/"), topic.split("/")
    marker = {"chirpstack": "device", "things-stack": "devices"}.get(uplink.format)
    if marker in levels[:-1]:
        return levels[levels.index(marker) + 1][:64]
    wild = [index for index, level in enumerate(pattern[: len(levels)]) if level in ("+", "#")]
    return levels[wild[-1] if wild else -1][:64]


def decode_uplink(uplink: Uplink, device: str, document: dict[str, Any], zone: str | None, now_ms: int) -> Decoded:
    decoded = Decoded()
    prefix = uplink.prefix.replace("{device}", device)
    if uplink.format == "campbell":
        _campbell(decoded, prefix, document, zone, now_ms)
        return decoded
    if uplink.format == "chirpstack":
        time = document.get("time") or _inside(document, "rxInfo", 0, "nsTime")
        fields, place = document.get("object"), "object"
    else:
        # A gateway's own clock is not trusted; the network server's is.
        time = _inside(document, "uplink_message", "received_at") or document.get("received_at")
        fields, place = (_inside(document, "uplink_message", "decoded_payload"), "uplink_message.decoded_payload")
    if not isinstance(fields, dict):
        raise InputError(f"the uplink has no {place}; give the device a payload decoder on its network server")
    if time is None:
        raise InputError("the uplink has no time")
    time_ms = read_time(time, zone, now_ms)
    for name, value in named(dict.fromkeys(uplink.zero_if_missing, 0) | dict(_numbers(fields)), place).items():
        decoded.add(prefix + name, time_ms, value)
    return decoded


def _campbell(decoded: Decoded, prefix: str, document: dict[str, Any], zone: str | None, now_ms: int) -> None:
    names, observations = (_inside(document, "properties", key) for key in ("observationNames", "observations"))
    if not isinstance(names, list) or not isinstance(observations, dict):
        raise InputError("not Campbell GeoJSON: properties.observationNames or properties.observations is missing")
    if len(names) > MAX_CHANNELS:
        raise InputError(f"{len(names)} channels are over the limit of {MAX_CHANNELS} in one message")
    for time, values in observations.items():
        try:
            if not isinstance(values, list) or len(values) != len(names):
                raise InputError(f"the row does not hold one value for each of the {len(names)} names")
            time_ms = read_time(time, zone, now_ms)
        except InputError as error:
            decoded.refuse(f"observation {time[:40]!r}: {error}", max(1, len(names)))
            continue
        for name, value in zip(names, values, strict=True):
            # The logger writes "NAN" for a failed measurement, and a table may hold text fields.
            if not isinstance(value, str | bool):
                decoded.add(f"{prefix}{name}", time_ms, value)


def _inside(node: Any, *path: str | int) -> Any:
    try:
        for step in path:
            node = node[step]
    except (KeyError, IndexError, TypeError):
        return None
    return node


def _numbers(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    """A decoder's numeric fields, nested ones joined with dots. Its text and flags are not readings."""
    for name, value in fields.items():
        if isinstance(value, dict | list):
            inner = value if isinstance(value, dict) else {str(index): item for index, item in enumerate(value)}
            yield from _numbers(inner, f"{prefix}{name}.")
        elif not isinstance(value, str | bool):
            yield prefix + name, value
