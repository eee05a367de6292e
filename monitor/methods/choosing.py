"""Which methods apply to a member, and why the others do not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from monitor.methods.base import Curve, Method, MethodError
from monitor.methods.registry import METHODS


@dataclass(frozen=True)
class Applicability:
    method: str
    applies: bool
    reason: str
    #: Only where the method applies and the crack is the measurement that it takes.
    residual_pct: float | None = None
    curve: Curve | None = field(default=None, repr=False, compare=False)


def applicability(
    values: Mapping[str, Any], crack_mm: float | None = None, measures: str | None = None
) -> list[Applicability]:
    """A verdict for every method, from a member's values by key.

    `measures` says what `crack_mm` is, as a method's `measures` does. A method that takes another
    measurement does not apply to it. Without `measures`, capacities are given only if every method
    whose inputs are complete takes the same one: a displacement is never read as a width.
    """
    if measures is None:
        taken = {method.measures for method in METHODS.values() if not _missing(method, values)}
        known = len(taken) == 1
    else:
        known = True
    verdicts = [_judge(method, values, measures) for method in METHODS.values()]
    return [
        replace(verdict, residual_pct=float(verdict.curve.residual_pct(np.array([crack_mm]))[0]))
        if known and crack_mm is not None and verdict.applies and verdict.curve
        else verdict
        for verdict in verdicts
    ]


def _missing(method: Method, values: Mapping[str, Any]) -> list[str]:
    return [p.key for p in method.parameters if p.required and values.get(p.key) is None]


def _judge(method: Method, values: Mapping[str, Any], measures: str | None) -> Applicability:
    if measures not in (None, method.measures):
        return Applicability(method.name, False, f"takes another measurement: {method.measures}")
    if values.get("prestress") and not {"prestress", "tendon_spacing"} & {p.key for p in method.parameters}:
        return Applicability(method.name, False, "is for members without prestress")
    if missing := _missing(method, values):
        return Applicability(method.name, False, f"needs {', '.join(missing)}")
    try:
        curve = method.build(values)
    except MethodError as error:
        return Applicability(method.name, False, str(error))
    if outside := _outside_at_any_width(curve):
        return Applicability(method.name, False, f"outside its limits: {'; '.join(outside)}", curve=curve)
    return Applicability(method.name, True, f"takes {method.measures}", curve=curve)


def _outside_at_any_width(curve: Curve) -> list[str]:
    """The limits that the member itself breaks. A crack past a method's range must not hide its verdict."""
    undamaged_pct = float(curve.residual_pct(np.zeros(1))[0])
    cracks_mm = (curve.critical_crack_mm(share * undamaged_pct) for share in (0.5, 0.75, 0.25, 0.02))
    return min(([x.text for x in curve.limits(mm) if x.state == "outside"] for mm in cracks_mm), key=len)
