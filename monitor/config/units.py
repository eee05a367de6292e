"""Quantities as people write them, turned into the units that the methods use."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from typing import Any

from edge.errors import InputError
from monitor.methods.base import Parameter

_INCH_MM = 25.4
_POUND_N = 4.4482216152605
_PSI_MPA = _POUND_N / _INCH_MM**2

# The first unit of a kind is the one shown in examples. Pint takes half a second to load, so it is
# asked only about units that are not listed here.
_FACTORS: dict[str, dict[str, float]] = {
    "length": {"mm": 1, "um": 1e-3, "µm": 1e-3, "cm": 10, "m": 1e3, "in": _INCH_MM, "ft": 12 * _INCH_MM}
    | {"mil": _INCH_MM / 1000, "mils": _INCH_MM / 1000},
    "area": {"mm2": 1, "cm2": 100, "m2": 1e6, "in2": _INCH_MM**2},
    "angle": {"deg": math.pi / 180, "°": math.pi / 180, "degree": math.pi / 180, "degrees": math.pi / 180} | {"rad": 1},
    "stress": {"MPa": 1, "GPa": 1e3, "kPa": 1e-3, "N/mm2": 1, "psi": _PSI_MPA, "ksi": 1e3 * _PSI_MPA},
    "force": {"kN": 1e3, "N": 1, "MN": 1e6, "lbf": _POUND_N, "kip": 1e3 * _POUND_N, "kips": 1e3 * _POUND_N},
    "moment": {"kN m": 1e6, "kNm": 1e6, "kN-m": 1e6, "N mm": 1, "Nmm": 1, "Nm": 1e3}
    | {"kip-ft": 12e3 * _POUND_N * _INCH_MM, "kip-in": 1e3 * _POUND_N * _INCH_MM},
    "ratio": {"%": 0.01, "percent": 0.01},
}
_PINT_UNITS = {"length": "mm", "area": "mm**2", "stress": "MPa", "force": "N", "moment": "N*mm"}
_PINT_TEXT = re.compile(r"[^\W\d]{1,20}(\^-?\d)?([ */·][^\W\d]{1,20}(\^-?\d)?){0,3}")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def show_length(length_mm: float, unit: str, sign: str = "") -> str:
    """To a micrometre, or the nearest that inches come to it."""
    return f"{length_mm / unit_factor(unit, 'length'):{sign}.{3 if unit == 'mm' else 4}f} {unit}"


def split_quantity(text: object, example_unit: str) -> tuple[float, str]:
    """The number and the unit of a quantity."""
    if isinstance(text, int | float) and not isinstance(text, bool):
        raise InputError(f'{text} needs a unit, such as "{text} {example_unit}"')
    match = _QUANTITY.fullmatch(text) if isinstance(text, str) and len(text) < 100 else None
    if match is None or not math.isfinite(float(match[1])):
        raise InputError(f'{text!r} is not a number with a unit, such as "1.5 {example_unit}"')
    if not match[2]:
        raise InputError(f'{match[1]} needs a unit, such as "{match[1]} {example_unit}"')
    if match[2].startswith(","):
        raise InputError(f"{text!r} holds a comma; use a decimal point and no thousands separator")
    return float(match[1]), match[2]


@lru_cache(maxsize=1024)
def unit_factor(unit: str, kind: str) -> float:
    """What one `unit` is in the base unit of `kind`."""
    known = _FACTORS[kind]
    factor = known.get(unit.replace("^", "").replace("²", "2")) or _ask_pint(unit, kind)
    if factor is None:
        raise InputError(f"{unit!r} is not a unit of {kind}; use one such as {', '.join(list(known)[:7])}")
    return float(factor)


def parse_quantity(text: object, kind: str) -> float:
    """A quantity such as "0.05 in" in mm, mm2, rad, MPa, N or N mm; a ratio as a fraction."""
    number, unit = split_quantity(text, next(iter(_FACTORS[kind])))
    value = number * unit_factor(unit, kind)
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large")
    return value


def parse_parameter(parameter: Parameter, given: object) -> float | int | str:
    """One input of a method, from the configuration or the command line."""
    if parameter.kind == "choice":
        if given not in parameter.choices:
            raise InputError(f"{given!r} is not one of {', '.join(parameter.choices)}")
        return str(given)
    if parameter.kind not in ("count", "number"):
        return parse_quantity(given, parameter.kind)
    try:
        number = float(str(given))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (parameter.kind == "count" and not number.is_integer()):
        raise InputError(f"{given!r} is not a {'whole' if parameter.kind == 'count' else 'plain'} number")
    return int(number) if parameter.kind == "count" else number


def parse_parameters(
    parameters: Iterable[Parameter], given: Mapping[str, object], label: Callable[[str], str] = str
) -> dict[str, Any]:
    """A method's inputs by key. `label` spells a key as the user wrote it."""
    values: dict[str, Any] = {}
    problems = []
    for parameter in parameters:
        if given.get(parameter.key) is not None:
            try:
                values[parameter.key] = parse_parameter(parameter, given[parameter.key])
            except InputError as error:
                problems.append(f"{label(parameter.key)}: {error}")
        elif parameter.required:
            problems.append(f"{label(parameter.key)} is required ({parameter.help.rstrip('.')})")
    if problems:
        raise InputError("; ".join(problems))
    return values


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _ask_pint(unit: str, kind: str) -> float | None:
    if kind not in _PINT_UNITS or not _PINT_TEXT.fullmatch(unit):
        return None
    try:
        return float(_registry().Quantity(1.0, unit).to(_PINT_UNITS[kind]).magnitude)
    except Exception:  # Pint's parser raises many unrelated types for text that is not a unit.
        return None
