"""One assessed crack, as the commands print it."""

from typing import Any

import numpy as np

from monitor.methods import clz
from monitor.methods.base import Curve, Method
from monitor.methods.crack_classes import aashto_class, iaea_class

CAUTION = "Results support an engineer's judgement and do not replace it."


def figures(curve: Curve, crack_mm: float) -> dict[str, Any]:
    cracks_mm = np.array([crack_mm])
    arrays = {"residual_pct": curve.residual_pct(cracks_mm)} | curve.quantities(cracks_mm)
    return {"crack_mm": crack_mm} | {name: float(array[0]) for name, array in arrays.items()}


def classes(method: Method, crack_mm: float) -> dict[str, str]:
    """The inspection manuals' classes, which are for widths and not for a displacement."""
    if method.measures == clz.METHOD.measures:
        return {}
    return {
        "aashto_class": aashto_class(crack_mm),
        "iaea_class": iaea_class(crack_mm),
        "iaea_class_indoors": iaea_class(crack_mm, indoors=True),
    }


def provenance(method: Method, curve: Curve, crack_mm: float) -> dict[str, Any]:
    limits = curve.limits(crack_mm)
    return {
        "method": method.name,
        "source": method.source,
        "measures": method.measures,
        "inside_limits": all(limit.state != "outside" for limit in limits),
        "limits": [{"state": limit.state, "text": limit.text} for limit in limits],
    }
