"""The classes that inspection manuals give a crack's width. They say nothing about capacity.

As given in Tables 2.3 and 2.5 of Zaborac et al. (2019), TxDOT report 0-6919.
"""

from monitor.methods.customary import INCH_MM


def aashto_class(width_mm: float) -> str:
    """AASHTO Bridge Element Inspection Manual (2010)."""
    return ("hairline-minor", "narrow-moderate", "medium-severe")[_band(width_mm / INCH_MM, 0.0625, 0.125)]


def iaea_class(width_mm: float, *, indoors: bool = False) -> str:
    """IAEA Guidebook on Non-destructive Testing of Concrete Structures (2002)."""
    return ("I", "II", "III")[_band(width_mm, 0.2, 1.0) if indoors else _band(width_mm, 0.05, 0.5)]


def _band(width: float, low: float, high: float) -> int:
    """The middle band holds both of its ends, whatever unit the width was written in."""
    width = round(float(width), 9)
    return (width >= low) + (width > high)
