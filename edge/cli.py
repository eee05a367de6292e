"""`capwatch edge`."""

import asyncio
import logging
import signal
from pathlib import Path
from typing import Annotated

import typer


def edge(
    config: Annotated[
        Path, typer.Option("--config", "-c", envvar="CAPWATCH_CONFIG", help="The configuration file.")
    ] = Path("capwatch.toml"),
    once: Annotated[
        bool, typer.Option("--once", help="Exit when every source has ended and all is acknowledged.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Validate the configuration, try the connection, and exit.")
    ] = False,
    adopt_spool: Annotated[
        bool, typer.Option("--adopt-spool", help="Send readings spooled under another site id as this site's.")
    ] = False,
) -> None:
    """Read gauges and logger files, spool the readings on disk, and send them to the monitor."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    asyncio.run(_check(config) if check else _run(config, once, adopt_spool))


async def _check(path: Path) -> None:
    from edge.config import load
    from edge.link import try_connection

    config = load(path)
    for source in config.edge.source:
        source.open(config.edge.timezone)
    print(f"{path}: valid; device {config.edge.device} at site {config.edge.site}")
    for source in config.edge.source:
        print(f"source: {source.key}")
    await try_connection(config, print)


async def _run(path: Path, once: bool, adopt_spool: bool) -> None:
    from edge.agent import Agent

    agent = Agent(path, once, adopt_spool)
    loop = asyncio.get_running_loop()
    for name, action in (("SIGINT", agent.stop), ("SIGTERM", agent.stop), ("SIGHUP", agent.reload)):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_, act=action: loop.call_soon_threadsafe(act))
    await agent.run()
