"""Fuzz the parsers with atheris: `python -m tests.fuzz [payloads|files] [seconds]`."""

import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

TARGETS = ("payloads", "files")


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=["edge", "monitor.ingest", "monitor.times"]):
        target = importlib.import_module(f"tests.fuzz.{name}")
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(target.SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([name, corpus, f"-max_total_time={seconds}", "-rss_limit_mb=512", "-timeout=10"], target.check)
        atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        fuzz(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 120)
    sys.exit(max(subprocess.call([sys.executable, "-m", "tests.fuzz", name]) for name in TARGETS))
