"""How long each method takes to build a curve. Run with `python -m tests.bench.curves`."""

import statistics
import timeit
from functools import partial

from monitor.methods.registry import METHODS
from tests.monitor.methods.members import MEMBERS


def measure() -> dict[str, float]:
    """The median of 21 builds, in milliseconds, by method."""
    return {
        name: 1000 * statistics.median(timeit.repeat(partial(method.build, MEMBERS[name]), number=1, repeat=21))
        for name, method in METHODS.items()
    }


if __name__ == "__main__":
    for name, milliseconds in measure().items():
        print(f"{name:<24}{milliseconds:>10.3f} ms")
