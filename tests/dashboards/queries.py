"""Every query of the dashboards and rules, with variables and macros expanded as Grafana does."""

import re

from dashboards.provisioning import DASHBOARDS
from dashboards.rules import rules


def expand(query, from_ms, to_ms, variables):
    def value(match):
        name = match[1] or match[2]
        return re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", variables[name])

    query = query.replace("$timeFilter", f"time >= {from_ms}ms and time <= {to_ms}ms")
    query = query.replace("$__interval", f"{max(1000, (to_ms - from_ms) // 1000)}ms")
    return re.sub(r"\$(\w+)|\$\{(\w+):regex\}", value, query)


def run_every_query(influxdb, database, from_ms, to_ms, variables):
    """Rows by label. A variable that is not given takes its query's first value."""
    answers, variables = {}, dict(variables)

    def run(label, query):
        assert label not in answers
        answers[label] = influxdb.query(expand(query, from_ms, to_ms, variables), database)
        return answers[label]

    for name, build in DASHBOARDS.items():
        dashboard = build()
        for variable in dashboard["templating"].get("list", []):
            rows = run(f"{name} variable {variable['name']}", variable["query"])
            variables.setdefault(variable["name"], list(rows[0].values())[-1])
        for annotation in dashboard["annotations"].get("list", []):
            run(f"{name} annotation {annotation['name']}", annotation["target"]["query"])
        for panel in dashboard["panels"]:
            for target in panel["targets"]:
                run(f"{name}: {panel['title']} {target['refId']}", target["query"])
    for rule in rules():
        run(f"rule {rule['uid']}", rule["data"][0]["model"]["query"])
    return answers
