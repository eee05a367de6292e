"""Command-line options made from the methods' parameters, and results in the user's units."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import typer

from edge.errors import InputError
from monitor.config.units import parse_parameters, parse_quantity
from monitor.methods.base import Curve, Method, MethodError, Parameter
from monitor.methods.customary import INCH_MM, KIP_N, KSI_MPA
from monitor.methods.registry import METHODS

Units: TypeAlias = Literal["si", "us"]
UnitsOption = Annotated[Units, typer.Option("--units", help="Units of the results; inputs carry their own.")]
Command = TypeVar("Command", bound=Callable[..., None])

#: Every method's keys, none of them required.
ALL_PARAMETERS = {
    p.key: Parameter(p.key, p.kind, p.help, False, p.choices) for m in METHODS.values() for p in m.parameters
}
MAX_CRACK_MM = 100.0

_US_SUFFIXES = {
    "_mm": ("_in", 1 / INCH_MM),
    "_mpa": ("_ksi", 1 / KSI_MPA),
    "_kn": ("_kip", 1000 / KIP_N),
    "_per_m": ("_per_ft", 12 * INCH_MM / 1000),
}
_KEY = re.compile(r"\b(" + "|".join(key for key in ALL_PARAMETERS if "_" in key) + r")\b")


def dashed(key: str) -> str:
    return "--" + key.replace("_", "-")


def with_dashes(text: str) -> str:
    """A method's message, with its keys spelt as options."""
    if text.startswith("needs "):
        return "needs " + ", ".join(map(dashed, text.removeprefix("needs ").split(", ")))
    return _KEY.sub(lambda match: dashed(match[1]), text)


def takes(parameters: Iterable[Parameter]) -> Callable[[Command], Command]:
    """Give a command one option for each parameter, in place of its `**given`."""

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        command.__signature__ = inspect.Signature([*own, *map(_option, parameters)])  # type: ignore[attr-defined]
        return command

    return decorate


def _option(parameter: Parameter) -> inspect.Parameter:
    # Typer is not told what is required, so that one message can name everything that is missing.
    option = typer.Option(
        dashed(parameter.key),
        metavar="|".join(parameter.choices) or parameter.kind.upper(),
        help=parameter.help + ("  [required]" if parameter.required else ""),
    )
    return inspect.Parameter(
        parameter.key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )


def parse_options(parameters: Iterable[Parameter], given: Mapping[str, object]) -> dict[str, Any]:
    return parse_parameters(parameters, given, dashed)


def parse_option(label: str, text: str, kind: str) -> float:
    try:
        return parse_quantity(text, kind)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def parse_crack(text: str, label: str = "--crack") -> float:
    crack_mm = parse_option(label, text, "length")
    if not 0 <= crack_mm <= MAX_CRACK_MM:
        raise InputError(f"{label}: {text!r} must lie between 0 and {MAX_CRACK_MM:g} mm; check its unit")
    return crack_mm


def method_named(name: str, label: str = "--method") -> Method:
    if name not in METHODS:
        raise InputError(f"{label}: {name[:40]!r} is not one of {', '.join(METHODS)}")
    return METHODS[name]


def build(method: Method, values: Mapping[str, Any]) -> Curve:
    try:
        return method.build(values)
    except MethodError as error:
        raise InputError(f"{method.name}: {with_dashes(str(error))}") from None


def in_units(figures: Mapping[str, Any], units: Units) -> dict[str, Any]:
    """Convert the figures whose names end in a unit, and rename them to match."""
    converted = {}
    for name, value in figures.items():
        for suffix, (us_suffix, factor) in _US_SUFFIXES.items():
            if units == "us" and name.endswith(suffix):
                name = name.removesuffix(suffix) + us_suffix
                if value is not None:
                    value = [x * factor for x in value] if isinstance(value, list) else value * factor
        converted[name] = value
    return converted


def shown(name: str, value: object) -> str:
    """A figure for a table, without more digits than it deserves."""
    if isinstance(value, list):
        return " or ".join(shown(name, item) for item in value) or "none"
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if name.endswith("_pct"):
        return f"{value:.1f}"
    return f"{value:.0f}" if value >= 1000 else f"{value:.3g}"
