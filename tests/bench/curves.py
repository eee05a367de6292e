"""How long each method takes to build a curve."""

import statistics
import timeit
from functools import partial

from monitor.methods.registry import METHODS
from tests.bench.harness import Figure
from tests.monitor.methods.members import MEMBERS


def measure() -> dict[str, float]:
    """The median of 21 builds, in milliseconds, by method."""
    return {
        name: 1000 * statistics.median(timeit.repeat(partial(method.build, MEMBERS[name]), number=1, repeat=21))
        for name, method in METHODS.items()
    }


def figures(_influxdb, _rounds):
    found = measure()
    result = f"{found['continuum']:.0f} ms, {found['continuum'] / found['cmod']:.0f} times a `cmod` curve"
    yield Figure("building a `continuum` curve", result, "under 50 ms", found["continuum"] < 50)
