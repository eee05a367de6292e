"""Finding out now, not when a bridge is failing, whether a configuration's addresses and secrets work."""

from collections.abc import Callable, Iterator

from edge.errors import InputError
from monitor.alerts.delivery import notifier
from monitor.config.load import Config
from monitor.ingest.subscriber import try_broker
from monitor.service.installation import Installation


def check_secrets(config: Config) -> None:
    try:
        for contact in config.contacts.values():
            notifier(contact)
        config.monitor.heartbeat()
        if config.influxdb:
            config.influxdb.credential()
        if config.mqtt:
            config.mqtt.password()
            config.mqtt.tls()
    except InputError as error:
        raise InputError(f"{config.path}: {error}") from None


def connections(config: Config) -> Iterator[Callable[[], str]]:
    """Each says what it reached, or raises OperationError."""
    installation = Installation(config)
    yield installation.store.prepare
    if mqtt := config.mqtt:
        # Its own client id, or the broker would drop a running monitor.
        yield lambda: try_broker(mqtt, f"capwatch-{installation.state.identity}-check")
    else:
        yield lambda: f"the embedded broker, which `capwatch run` starts on {config.broker.listen}"
