"""Commands that verify other people's results."""

from pathlib import Path
from typing import Annotated

import typer

import hydrothermal as ht
from hydrothermal.cli import destinations, options, output

_MOST_VIOLATIONS = 50
"""About one screen of text. `--json` lists them all."""


def check(
    case: options.CaseArgument,
    schedule: Annotated[Path, typer.Argument(metavar="SCHEDULE", help="Columns such as power:T1 or discharge:H1.")],
    tolerance: Annotated[
        str, typer.Option(metavar="T", help="The largest relative violation that is accepted, or `rounding`.")
    ] = "1e-6",
    claimed_cost: Annotated[
        float | None, typer.Option(metavar="C", help="Test a cost against the proven bound.")
    ] = None,
    weights: options.Weights = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds for computing the bound; by default 10 if the case is nonconvex."),
    ] = None,
    ipopt: options.Ipopt = "auto",
    nearest: Annotated[
        Path | None, typer.Option(metavar="DIR|FILE.xlsx", help="Write the nearest feasible schedule.")
    ] = None,
    square_term: options.SquareTerm = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Verify a schedule. Shows its recomputed cost, its violations, and its distance from the optimum."""
    from hydrothermal.solvers.results import summary

    with output.guarded(as_json):
        destinations.require_free(case, encoding, schedule=schedule, results=nearest)
        result = ht.check(
            ht.load(case, square_term=square_term, decimal=decimal, date_order=date_order, encoding=encoding),
            schedule,
            tolerance=options.value_of(tolerance),
            claimed_cost=claimed_cost,
            weights=options.weights(weights),
            time_limit=time_limit,
            ipopt=ipopt,
            decimal=decimal,
            encoding=encoding,
            progress=True,
        )
        if nearest is not None:
            (result.nearest or result).save(nearest)
        if as_json:
            output.print_json(result.to_dict())
        else:
            print(summary.text(result, _MOST_VIOLATIONS))
            if len(result.violations) > _MOST_VIOLATIONS:
                print("\nThe worst come first. --json lists them all.")
    passed = result.feasible and not result.details.get("claim", {}).get("impossible")
    raise typer.Exit(0 if passed else output.NO_SCHEDULE)


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="kavitha, vasudevan, dhillon, sreenivasan or bayon.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each proof of a bound; by default 10.")
    ] = None,
    ipopt: options.Ipopt = "auto",
    as_json: options.Json = False,
) -> None:
    """Run a paper's algorithm again. Compares its printed figures with the recomputed ones and our reference."""
    from hydrothermal import _tables

    with output.guarded(as_json):
        reports = ht.reproduce(paper, time_limit=time_limit, ipopt=ipopt, progress=True).attrs["papers"]
        if as_json:
            output.print_json({"papers": reports})
            return
        for report in reports:
            print(f'{report["authors"]}, "{report["title"]}"\n')
            table, notes = _tables.findings(report["rows"])
            output.print_table(*table, text_columns=(0, 4, 5), wrapped=0)
            print("", *notes, *(f"Data of {case}: {source}" for case, source in report["data"].items()), "", sep="\n")
