"""Logging for the commands that keep running."""

import logging
import sys


def log_to_stderr(level: int = logging.INFO) -> None:
    """Our own log from `level` up, and the libraries' warnings."""
    logging.basicConfig(
        stream=sys.stderr, format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z"
    )
    logging.getLogger("monitor").setLevel(level)
    # Its warnings quote the addresses that it was asked for.
    logging.getLogger("urllib3").setLevel(logging.ERROR)
