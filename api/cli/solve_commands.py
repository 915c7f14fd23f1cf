"""Commands that work on one schedule."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hydrothermal as ht
from hydrothermal.cli import destinations, options, output
from hydrothermal.data.errors import InputError

if TYPE_CHECKING:
    from hydrothermal.solvers.results.result import Result

_MOST_PERIODS, _MOST_UNITS = 48, 10


def solve(
    case: options.CaseArgument,
    method: options.Method = "auto",
    weights: options.Weights = None,
    seed: options.Seed = None,
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    ipopt: options.Ipopt = "auto",
    settings: options.Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR|FILE.xlsx", help="Write result.json and schedule.csv, or a workbook.")
    ] = None,
    window: Annotated[
        int | None, typer.Option(metavar="N", help="Solve N periods at a time (a rolling horizon).")
    ] = None,
    look_ahead: Annotated[
        int | None, typer.Option(metavar="N", help="More periods that each window sees in full.")
    ] = None,
    report: options.Report = None,
    square_term: options.SquareTerm = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Solve a case, and verify the schedule."""
    with output.guarded(as_json):
        destinations.require_free(case, encoding, results=out, report=report)
        if window is None and look_ahead is not None:
            raise InputError("--look-ahead belongs to a rolling horizon; give --window too")
        solver: Any = ht.solve if window is None else partial(ht.solve_rolling, window=window, look_ahead=look_ahead)
        result = solver(
            ht.load(case, square_term=square_term, decimal=decimal, date_order=date_order, encoding=encoding),
            method=method,
            weights=options.weights(weights),
            seed=seed,
            time_limit=time_limit,
            gap=gap,
            ipopt=ipopt,
            progress=True,
            **options.settings(settings, ht.solve_rolling),
        )
        if out is not None:
            result.save(out)
        if report is not None:
            ht.report(result, report)
        if as_json:
            output.print_json(result.to_dict())
        else:
            print(result)
            _print_schedule(result)
    raise typer.Exit(0 if result.feasible else output.NO_SCHEDULE)


def _print_schedule(result: "Result") -> None:
    """The outputs by period if they fit a screen, and otherwise by unit."""
    if not result.feasible:
        return
    case, document = result.case, result.to_dict()
    power, hours = document["power"], case.series(case.hours)
    print()
    if case.periods > _MOST_PERIODS or len(power) > _MOST_UNITS:
        totals = {name: (sum(p * h for p, h in zip(row, hours)), min(row), max(row)) for name, row in power.items()}
        rows = [[name, *(f"{value:,.2f}" for value in values)] for name, values in totals.items()]
        output.print_table(["unit", "energy, MWh", "least, MW", "most, MW"], rows)
        print("\n--out DIR writes every period.")
        return
    columns = [("demand", case.demand), *power.items()]
    columns += [(key, document[key]) for key in ("loss", "price") if document[key] and any(document[key])]
    labels = document["time"] or [str(t + 1) for t in range(case.periods)]
    rows = [
        [label, *("none" if values[t] is None else f"{values[t]:,.2f}" for _, values in columns)]
        for t, label in enumerate(labels)
    ]
    output.print_table(["period", *(name for name, _ in columns)], rows)
    unpriced = " A period that can serve no more has no price." if None in (document["price"] or ()) else ""
    print(f"\nOutputs in MW, prices per MWh.{unpriced}")
