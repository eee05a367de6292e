"""`capwatch assess`: one-off assessments, with a command for each method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from edge.errors import InputError
from monitor.cli.assess_options import (
    ALL_PARAMETERS,
    Units,
    UnitsOption,
    build,
    in_units,
    parse_crack,
    parse_option,
    parse_options,
    shown,
    takes,
    with_dashes,
)
from monitor.cli.assess_result import CAUTION, classes, figures, provenance
from monitor.cli.assess_sheet import sheet
from monitor.cli.options import JsonOption, group, print_json, print_table
from monitor.methods import clz, cmod, continuum, wall
from monitor.methods.base import Curve, Method, Parameter
from monitor.methods.choosing import Applicability, applicability
from monitor.methods.registry import METHODS

app = group('Assess a measured crack, with no configuration. Every quantity carries its unit, as "0.05 in".')

_MOMENT = Parameter("moment", "moment", "Also solve the paper's Eq. 30 for this known moment.", required=False)
_MEASURED = {"diagonal": continuum.METHOD, "vertical": clz.METHOD, "flexural": cmod.METHOD, "through": wall.METHOD}
_LABELS = {"outside": "OUTSIDE LIMIT", "inside": "inside limit", "unchecked": "for you to confirm"}


def _add_command(method: Method) -> None:
    crack_option = typer.Option("--crack", metavar="LENGTH", help=f"Repeatable: {method.measures}.")

    @app.command(method.name, help=f"{method.title}.\n\nSource: {method.source}.", short_help=method.title)
    @takes([*method.parameters, _MOMENT] if method is cmod.METHOD else method.parameters)
    def assess(
        cracks: Annotated[list[str], crack_option],
        units: UnitsOption = "si",
        as_json: JsonOption = False,
        **given: str | None,
    ) -> None:
        cracks_mm = [parse_crack(text) for text in cracks]
        values = parse_options(method.parameters, given)
        curve = build(method, values)
        moment = given.get("moment")
        results = [figures(curve, mm) | _at_moment(curve, mm, moment) | classes(method, mm) for mm in cracks_mm]
        others = [v for v in applicability(values, measures=method.measures) if v.method != method.name]
        if as_json:
            print_json(
                [
                    in_units(result, units)
                    | provenance(method, curve, mm)
                    | {"other_methods": [_verdict(other, mm) for other in others]}
                    for result, mm in zip(results, cracks_mm, strict=True)
                ]
            )
            return
        print(f"{method.name}: {method.title}\nSource: {method.source}\nThe crack is {method.measures}.\n")
        _print_columns([in_units(result, units) for result in results])
        print()
        _print_limits(curve, cracks_mm, cracks)
        _print_verdicts(others, cracks_mm, cracks, "other method")
        print(f"\n{CAUTION}")


def _at_moment(curve: Curve, crack_mm: float, moment: str | None) -> dict[str, Any]:
    if moment is None or not isinstance(curve, cmod.CmodCurve):
        return {}
    moment_nmm = parse_option("--moment", moment, "moment")
    if not 0 < moment_nmm < 1e13:
        raise InputError(f"--moment: {moment!r} must be positive, and one that a beam could carry")
    roots_mpa = curve.stresses_at_moment_mpa(crack_mm, moment_nmm)
    notes = ("no root: no bar stress gives this opening", "one root", "two roots: the opening fits either")
    return {
        "section_stress_mpa": curve.section_stress_mpa(moment_nmm),
        "known_moment_stresses_mpa": roots_mpa,
        "known_moment": notes[min(len(roots_mpa), 2)]
        + ("; past yield, a root is not physical" if roots_mpa and roots_mpa[-1] > curve.yield_mpa else ""),
    }


def _verdict(verdict: Applicability, crack_mm: float) -> dict[str, Any]:
    curve = verdict.curve if verdict.applies else None
    return {
        "method": verdict.method,
        "applies": verdict.applies,
        "reason": verdict.reason,
        "residual_pct": figures(curve, crack_mm)["residual_pct"] if curve else None,
    }


def _print_columns(results: Sequence[Mapping[str, Any]]) -> None:
    heading, *rows = ([name, *(shown(name, result[name]) for result in results)] for name in results[0])
    print_table(heading, rows)


def _print_limits(curve: Curve, cracks_mm: Sequence[float], cracks: Sequence[str], prefix: str = "") -> None:
    by_crack = [curve.limits(crack_mm) for crack_mm in cracks_mm]
    lines = []
    for crack, limits in zip(cracks, by_crack, strict=True):
        for limit in limits:
            everywhere = all(limit in others for others in by_crack)
            if everywhere or limit.state != "inside":
                lines.append(limit if everywhere else replace(limit, text=f"at {crack}, {limit.text}"))
    for state, label in _LABELS.items():
        for limit in dict.fromkeys(lines):
            if limit.state == state and not (prefix and state == "inside"):
                print(f"{prefix}{label}: {with_dashes(limit.text)}")


def _print_verdicts(
    verdicts: Sequence[Applicability], cracks_mm: Sequence[float], cracks: Sequence[str], heading: str
) -> None:
    rows = [
        [v.method, *(f"{_verdict(v, mm)['residual_pct']:.1f} %" for mm in cracks_mm)] for v in verdicts if v.applies
    ]
    print()
    if rows:
        print_table([heading, *(f"at {crack}" for crack in cracks)], rows)
        print()
    for verdict in verdicts:
        if not verdict.applies:
            print(f"{verdict.method} does not apply: {with_dashes(verdict.reason)}")


@takes(ALL_PARAMETERS.values())
def compare(
    cracks: Annotated[list[str], typer.Option("--crack", metavar="LENGTH", help="Repeatable.")],
    measured: Annotated[
        Literal["diagonal", "vertical", "flexural", "through"],
        typer.Option(
            help="What --crack is: the width of a diagonal, flexural or through crack, or the vertical "
            "displacement at the critical loading zone."
        ),
    ] = "diagonal",
    units: UnitsOption = "si",
    as_json: JsonOption = False,
    **given: str | None,
) -> None:
    """Show the methods that apply side by side, and say why the others do not."""
    cracks_mm = [parse_crack(text) for text in cracks]
    kind = _MEASURED[measured]
    verdicts = applicability(parse_options(ALL_PARAMETERS.values(), given), measures=kind.measures)
    if as_json:
        print_json(
            [
                in_units({"crack_mm": mm}, units)
                | classes(kind, mm)
                | {"measures": kind.measures, "methods": [_in_full(v, mm, units) for v in verdicts]}
                for mm in cracks_mm
            ]
        )
        return
    print(f"Residual capacity, where the crack is {kind.measures}.")
    _print_verdicts(verdicts, cracks_mm, cracks, "method")
    print()
    for crack, crack_mm in zip(cracks, cracks_mm, strict=True):
        if found := classes(kind, crack_mm):
            print(f"{crack}: AASHTO {found['aashto_class']}, IAEA {found['iaea_class']} (outdoors)")
    for verdict in verdicts:
        if verdict.applies and verdict.curve:
            _print_limits(verdict.curve, cracks_mm, cracks, prefix=f"{verdict.method}: ")
    print(f"\n{CAUTION}")


def _in_full(verdict: Applicability, crack_mm: float, units: Units) -> dict[str, Any]:
    result = _verdict(verdict, crack_mm)
    if verdict.applies and verdict.curve:
        result |= in_units(figures(verdict.curve, crack_mm), units)
        result |= provenance(METHODS[verdict.method], verdict.curve, crack_mm)
    return result


for _method in METHODS.values():
    _add_command(_method)
app.command(short_help="The methods that apply to a member, side by side")(compare)
app.command(short_help="A spreadsheet of inspection readings, ranked")(sheet)
