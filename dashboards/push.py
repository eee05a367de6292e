"""Installing the dashboards, the data source and the rules through Grafana's HTTP API. Everything has a fixed
uid, so doing it again changes nothing."""

from collections.abc import Callable, Iterator
from typing import Any

from grafana_client import GrafanaApi
from grafana_client.client import GrafanaClientError

from dashboards import rules
from dashboards.parts import DATASOURCE_UID
from dashboards.provisioning import DASHBOARDS, FOLDER, Source


def push(url: str, token: str, source: Source, secret: str | None) -> Iterator[str]:
    """Yields each thing as it is installed."""
    grafana = GrafanaApi.from_url(url, token, timeout=30)
    if not _exists(grafana.folder.get_folder, rules.FOLDER_UID):
        grafana.folder.create_folder(FOLDER, rules.FOLDER_UID)
    if _exists(grafana.datasource.get_datasource_by_uid, DATASOURCE_UID):
        grafana.datasource.update_datasource_by_uid(DATASOURCE_UID, source.as_json(secret))
    else:
        grafana.datasource.create_datasource(source.as_json(secret))
    yield f"data source {DATASOURCE_UID}"
    for name, build in DASHBOARDS.items():
        grafana.dashboard.update_dashboard({"dashboard": build(), "folderUid": rules.FOLDER_UID, "overwrite": True})
        yield f"dashboard {name}"
    # Some releases refuse a group that names a rule which does not exist yet.
    for rule in rules.rules():
        if not _exists(grafana.alertingprovisioning.get_alertrule, rule["uid"]):
            grafana.alertingprovisioning.create_alertrule(rule)
    group = {"title": rules.GROUP, "folderUid": rules.FOLDER_UID, "interval": rules.INTERVAL_S, "rules": rules.rules()}
    grafana.alertingprovisioning.update_rule_group(rules.FOLDER_UID, rules.GROUP, group)
    yield f"{len(rules.rules())} alert rules"


def _exists(get: Callable[[str], Any], uid: str) -> bool:
    try:
        get(uid)
    except GrafanaClientError as error:
        if error.status_code != 404:
            raise
        return False
    return True
