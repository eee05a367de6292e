"""`capwatch grafana`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from dashboards.provisioning import Source, files
from edge.connection import check_url
from edge.errors import InputError, OperationError
from edge.settings import read_secret
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, group
from monitor.config.gauge import at
from monitor.config.load import load_config

app = group("Install the Grafana dashboards, their data source and the alert rules.")

UrlOption = Annotated[
    str | None, typer.Option("--influxdb-url", help="As Grafana reaches it. Default: that of the configuration.")
]
DatabaseOption = Annotated[str | None, typer.Option("--database", help="Default: that of the configuration.")]
UserOption = Annotated[
    str | None,
    typer.Option("--influxdb-user", help="A read-only user of InfluxDB 1.x. With none, the secret is a token."),
]


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path("grafana"),
    influxdb_url: UrlOption = None,
    database: DatabaseOption = None,
    user: UserOption = None,
    secret_file: Annotated[
        str | None, typer.Option("--influxdb-secret-file", help="Where Grafana will find the password or token.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Write the dashboards and the provisioning files. They hold no secret."""
    for name, text in files(_source(config, influxdb_url, database, user, bool(secret_file)), secret_file).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
        print(folder / name)


@app.command()
def push(
    url: Annotated[str, typer.Option("--url", help="Grafana's address.")],
    token_file: Annotated[
        Path | None, typer.Option(help="Holds a service account's token. Default: the variable GRAFANA_TOKEN.")
    ] = None,
    influxdb_url: UrlOption = None,
    database: DatabaseOption = None,
    user: UserOption = None,
    secret_file: Annotated[
        Path | None, typer.Option("--influxdb-secret-file", help="Holds the password or token for Grafana to use.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Install or update them in a running Grafana. Doing it again changes nothing."""
    try:
        from grafana_client.client import GrafanaException

        from dashboards.push import push as install
    except ImportError:
        raise OperationError('this needs the grafana extra: in a clone, pip install ".[grafana]"') from None
    with at("--url"):
        check_url(url, ("http", "https"))
    token = read_secret("token", None, token_file) or os.environ.get("GRAFANA_TOKEN")
    if not token:
        raise InputError("give a service account's token in GRAFANA_TOKEN, or with --token-file")
    secret = read_secret("influxdb_secret", None, secret_file)
    try:
        for done in install(url, token, _source(config, influxdb_url, database, user, bool(secret)), secret):
            print(f"installed {done}")
    except (GrafanaException, OSError) as error:
        said = str(error).replace(token, "***").replace(secret or token, "***")
        raise OperationError(f"Grafana at {url}: {said[:300]}") from None


def _source(config: Path, url: str | None, database: str | None, user: str | None, has_secret: bool) -> Source:
    influxdb = load_config(config).influxdb if config.exists() or config != DEFAULT_CONFIG else None
    url = url or (influxdb.url if influxdb else "http://127.0.0.1:8086")
    with at("--influxdb-url"):
        check_url(url, ("http", "https"))
    if user and not has_secret:
        raise InputError("--influxdb-user needs --influxdb-secret-file")
    return Source(url, database or (influxdb.database if influxdb else "capwatch"), user)
