"""`capwatch import`."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from edge.errors import InputError, OperationError
from edge.readers.logger_file import LoggerFile
from edge.readers.options import ReadOptions
from monitor.assessment.condition import Condition, read_conditions
from monitor.cli import read_options as given
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, note, print_table
from monitor.cli.status import print_status
from monitor.config.load import load_config
from monitor.config.site import Site
from monitor.service.importing import Imported, check_units, finish_import, import_file
from monitor.service.installation import Installation
from monitor.times import iso, now_ms


def import_files(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="TOA5, delimited text or xlsx.")],
    site_id: Annotated[str, typer.Option("--site", metavar="ID", help="The site that they come from.")],
    config: ConfigOption = DEFAULT_CONFIG,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what was understood; store nothing.")] = False,
    timezone: given.TimezoneOption = None,
    date_order: given.DateOrderOption = None,
    encoding: given.EncodingOption = None,
    separator: given.SeparatorOption = None,
    decimal: given.DecimalOption = None,
    header_row: given.HeaderRowOption = None,
    time_column: given.TimeColumnOption = None,
    start: given.StartOption = None,
    time_unit: given.TimeUnitOption = None,
    sheet: given.SheetOption = None,
    repeated_hour: given.RepeatedHourOption = None,
) -> None:
    """Store the readings of logger files, then assess them and evaluate the alerts.

    A reading that is already stored is left as it is, so files may overlap.
    """
    settings = load_config(config)
    site = settings.site(site_id)
    options = given.read_options(
        timezone=timezone or site.zone,
        date_order=date_order,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header_row=header_row,
        time_column=time_column,
        start=start,
        time_unit=time_unit,
        sheet=sheet,
        repeated_hour=repeated_hour,
    )
    installation = None if dry_run else Installation(settings)
    if installation:
        installation.store.prepare()
    results, refusals = [], []
    for path in files:
        try:
            results.append(_import_one(installation, site, path, options))
        except InputError as error:
            refusals.append(str(error))
    if installation and (results or installation.state.value("SELECT 1 FROM arrival")):
        with Console(stderr=True).status("Assessing"):
            finish_import(installation, site, results)
        print()
        conditions = sorted(read_conditions(installation.state, site.gauges), key=Condition.worst_first)
        print_status(conditions, settings.web.units)
        if failures := installation.assessor.failures:
            raise OperationError(
                "; ".join(f"gauge {name} could not be assessed: {why}" for name, why in failures.items())
            )
    if refusals:
        raise InputError("\n".join(refusals))


def _import_one(installation: Installation | None, site: Site, path: Path, options: ReadOptions) -> Imported:
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with LoggerFile(path, options, now_ms()) as file:
        check_units(site, str(path), file.units)
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
            task = progress.add_task(path.name, total=file.size)
            result = import_file(installation, site, file, lambda done: progress.update(task, completed=done))
        if installation is None:
            _show_understanding(site, file, result)

    for problem in [*result.problems, *(f"{path}: {reason}" for reason in result.forwarded.reasons)]:
        note(f"warning: {problem}")
    if result.problem_count > len(result.problems):
        note(f"warning: {path}: and {result.problem_count - len(result.problems)} more such problems")
    if not result.readings.total():
        raise InputError(f"{path}: no usable reading was found")
    for gauge in site.gauges:
        if missing := result.missing[gauge.channel]:
            note(f"warning: {path}: channel {gauge.channel} has no value (NAN, blank or the like) in {missing} rows")
    if site.gauges and not any(gauge.channel in result.readings for gauge in site.gauges):
        note(f"warning: {path} holds no channel of a gauge at {site.id}; its channels are {', '.join(result.readings)}")
    stored = result.forwarded
    outcome = f"{stored.stored} stored, {stored.duplicates} already there, {stored.refused} refused"
    print(
        f"{path}: {result.rows} rows, {iso(result.first_ms)} to {iso(result.last_ms)}; "
        f"{result.readings.total()} readings: {outcome if installation else 'none stored (dry run)'}."
    )
    return result


def _show_understanding(site: Site, file: LoggerFile, result: Imported) -> None:
    print_table(["Understood", ""], file.describe())
    serves = {g.temperature_channel: "temperature" for g in site.gauges} | {
        g.channel: f"gauge {g.id}" for g in site.gauges
    }
    print()
    print_table(
        ["Channel", "Unit", "Readings", "Missing", "Serves"],
        [
            (name, file.units.get(name), result.readings[name], result.missing[name], serves.get(name))
            for name in {**result.readings, **result.missing}
        ],
    )
    print()
