"""`capwatch assess sheet`: a spreadsheet of inspection readings, ranked worst first."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edge.errors import InputError
from monitor.cli.assess_options import (
    ALL_PARAMETERS,
    UnitsOption,
    in_units,
    method_named,
    parse_crack,
    parse_options,
    shown,
    takes,
)
from monitor.cli.assess_result import CAUTION, classes, figures, provenance
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, note, print_json, print_table
from monitor.config.units import parse_parameters
from monitor.methods import clz
from monitor.methods.base import MethodError
from monitor.spreadsheet import text_cell

# The readers and the configuration load pydantic, which a single assessment should not wait for.
if TYPE_CHECKING:
    from monitor.cli.assess_inspections import Inspections
    from monitor.config.load import Config

_SUMMARY = ("method", "crack_mm", "residual_pct", "residual_low_pct", "level", "aashto_class", "iaea_class")


@takes(ALL_PARAMETERS.values())
def sheet(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or xlsx, with a column named crack.")],
    method: Annotated[str | None, typer.Option(help="For rows that name no method or gauge.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the ranked rows to this .csv or .xlsx file.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    worksheet: Annotated[str | None, typer.Option("--sheet", help="The worksheet to read.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a text file, such as cp1251.")] = None,
    separator: Annotated[str | None, typer.Option(help="Such as semicolon or tab.")] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None,
    units: UnitsOption = "si",
    as_json: JsonOption = False,
    **given: str | None,
) -> None:
    """Rank a spreadsheet of inspection readings, worst first.

    A row takes each input from its own cell, else from the gauge that it names, else from the options.
    """
    from monitor.cli.assess_inspections import read_inspections
    from monitor.cli.read_options import read_options
    from monitor.config.load import load_config

    defaults = parse_options(ALL_PARAMETERS.values(), given)
    if method is not None:
        method_named(method)
    if output is not None and output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--output: {output} must end in .csv or .xlsx")
    if output is not None and output.exists() and file.exists() and output.samefile(file):
        raise InputError(f"--output: {output} is the file being read; choose another name")
    options = read_options(sheet=worksheet, encoding=encoding, separator=separator, decimal=decimal)
    inspections = read_inspections(file, ALL_PARAMETERS, options)
    if method is None and not inspections.columns.keys() & {"method", "gauge"}:
        raise InputError(f"{file}: no column named method or gauge; add one, or give --method")
    settings = load_config(config) if "gauge" in inspections.columns else None
    results = _ranked(inspections, method, defaults, settings)
    if carried := [inspections.headings[i] for i in inspections.other_columns if inspections.headings[i]]:
        note(f"Carried along, and not used as inputs: {', '.join(map(repr, carried))}")
    for line in inspections.summary_lines:
        note(f"{file}: line {line} is a summary and not a reading; left out")
    summaries = [in_units(_summary(result), units) for result in results]
    if output is not None:
        rows = [[*s.values(), *r["row"].values()] for s, r in zip(summaries, results, strict=True)]
        _write(output, [[*summaries[0], *results[0]["row"]], *rows])
        note(f"Wrote {output}")
    if as_json:
        print_json([in_units(result, units) for result in results])
    else:
        _print(inspections, results, summaries)
    if refused := [f"{file}: line {r['line']}: {r['problem']}" for r in results if "problem" in r]:
        raise InputError("\n".join([f"{len(refused)} of {len(results)} rows were not assessed", *refused[:20]]))


def _ranked(
    inspections: "Inspections", method: str | None, defaults: Mapping[str, Any], settings: "Config | None"
) -> list[dict[str, Any]]:
    """Rows that could not be assessed come first: any of them may be the worst."""
    names: list[str] = []
    for number, heading in enumerate(inspections.headings, 1):
        names.append(heading if heading and heading not in names else f"{heading} (column {number})".strip())
    refused, assessed = [], []
    for row in inspections.rows:
        origin = {"line": row.line, "row": dict(zip(names, row.cells, strict=True))}
        try:
            result = _assess(inspections.written(row), method, defaults, settings)
            inspections.check_measurement(displacement=result["measures"] == clz.METHOD.measures)
            assessed.append(result | origin)
        except (InputError, MethodError) as error:
            refused.append({"rank": None, "residual_pct": None, "problem": str(error)} | origin)
    assessed.sort(key=lambda result: (result["residual_pct"], -result["crack_mm"]))
    return refused + [{"rank": rank} | result for rank, result in enumerate(assessed, 1)]


def _assess(
    written: Mapping[str, str], default: str | None, defaults: Mapping[str, Any], settings: "Config | None"
) -> dict[str, Any]:
    from monitor.config.gauge import build_curve
    from monitor.config.thresholds import Levels

    gauge = settings.gauge(written["gauge"]) if settings and "gauge" in written else None
    name = written.get("method") or (gauge.method.name if gauge else default)
    if name is None:
        raise InputError("names no method or gauge, and there is no --method")
    if "crack" not in written:
        raise InputError("the crack is blank, or marked as missing")
    method, crack_mm = method_named(name, "method"), parse_crack(written["crack"], "crack")
    values = {**defaults, **dict(gauge.inputs if gauge else ())}
    values |= parse_parameters((ALL_PARAMETERS[p.key] for p in method.parameters), written)
    curve = build_curve(name, tuple((p.key, values[p.key]) for p in method.parameters if p.key in values))
    result = figures(curve, crack_mm)
    level = (gauge.levels if gauge else Levels()).reached(result["residual_pct"]) or "ok"
    return result | {"level": level} | classes(method, crack_mm) | provenance(method, curve, crack_mm)


def _summary(result: Mapping[str, Any]) -> dict[str, Any]:
    outside = [limit["text"] for limit in result.get("limits", ()) if limit["state"] == "outside"]
    remark = f"outside limits: {'; '.join(outside)}" if outside else ""
    if "problem" in result:
        remark = f"not assessed: {result['problem']}"
    return {name: result.get(name) for name in ("rank", "line", *_SUMMARY)} | {"remark": remark}


def _print(
    inspections: "Inspections", results: Sequence[Mapping[str, Any]], summaries: Sequence[Mapping[str, Any]]
) -> None:
    gauge = [inspections.columns["gauge"].place] if "gauge" in inspections.columns else []
    labels = [list(results[0]["row"])[index] for index in [*gauge, *inspections.other_columns][:2]]
    rank, *names = summaries[0]
    print_table(
        [rank, *labels, *names],
        (
            [summary[rank], *(result["row"][x] for x in labels), *(shown(x, summary[x]) for x in names)]
            for result, summary in zip(results, summaries, strict=True)
        ),
    )
    print(f"\n{CAUTION}")


def _write(path: Path, rows: list[list[Any]]) -> None:
    rows = [[round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in rows]
    if path.suffix.lower() == ".csv":
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows([text_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
        return
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    page = book.worksheets[0]
    for row in rows:
        page.append([ILLEGAL_CHARACTERS_RE.sub(" ", c) if isinstance(c, str) else c for c in row])
    for cells in page.iter_rows():
        for cell in cells:
            if cell.data_type == "f":  # openpyxl takes text that starts with "=" for a formula.
                cell.data_type = "s"
    page.freeze_panes = "A2"
    book.save(path)
