"""Opening an installation for a command that shows its results."""

from pathlib import Path

from monitor.cli.options import note
from monitor.service.installation import Installation


def up_to_date(config: Path) -> Installation:
    installation = Installation.open(config)
    if warning := installation.catch_up():
        note(f"warning: {warning}")
    return installation
