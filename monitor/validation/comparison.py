"""A published figure beside the one that capwatch computes."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["agrees", "differs", "fails", "reported"]


@dataclass(frozen=True)
class Comparison:
    quantity: str
    #: As printed, or a bound to be met.
    published: str
    ours: float
    #: Decimals worth showing.
    digits: int
    #: `differs` is a known disagreement, which the note explains; `reported` has nothing to agree with.
    status: Status
    note: str = ""


def matches(quantity: str, printed: str, ours: float, tolerance: float | None = None, why: str = "") -> Comparison:
    """Agreement to one in the last printed digit, or to `tolerance`. `why` explains a known disagreement."""
    digits = len(printed.partition(".")[2])
    agrees = abs(ours - float(printed)) <= (10.0**-digits if tolerance is None else tolerance)
    status: Status = "agrees" if agrees else "differs" if why else "fails"
    return Comparison(quantity, printed, float(ours), digits + 1, status, "" if agrees else why)


def at_most(quantity: str, bound: float, ours: float, note: str = "") -> Comparison:
    return Comparison(quantity, f"at most {bound:g}", float(ours), 1, "agrees" if ours <= bound else "fails", note)


def at_least(quantity: str, bound: float, ours: float, note: str = "") -> Comparison:
    return Comparison(quantity, f"at least {bound:g}", float(ours), 1, "agrees" if ours >= bound else "fails", note)


def reported(quantity: str, ours: float, digits: int = 1, published: str = "", note: str = "") -> Comparison:
    return Comparison(quantity, published, float(ours), digits, "reported", note)
