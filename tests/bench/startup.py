"""How soon the commands answer."""

import sys
from functools import partial
from pathlib import Path
from subprocess import run

from tests.bench.harness import Figure, interleaved, timed

_CAPWATCH = Path(sys.executable).with_name("capwatch")
_ASSESS = ["assess", "clz", "--clz-depth", "54 mm", "--crack-angle", "41 deg", "--crack", "0.23 mm"]


def figures(_influxdb, _rounds):
    commands = {"python": [sys.executable, "-c", ""], "help": [_CAPWATCH, "--help"], "assess": [_CAPWATCH, *_ASSESS]}
    seconds = interleaved(
        9,
        **{
            name: partial(timed, partial(run, line, check=True, capture_output=True)) for name, line in commands.items()
        },
    )
    for name, label, limit_s in (("help", "capwatch --help", 0.3), ("assess", "capwatch assess clz", 1)):
        result = f"{seconds[name]:.2f} s, {seconds[name] / seconds['python']:.1f} times a bare Python"
        yield Figure(f"`{label}`", result, f"under {limit_s} s", seconds[name] < limit_s)
