"""Commands that solve a case many times."""

from typing import Annotated

import typer

import hydrothermal as ht
from hydrothermal.cli import options, output


def compare(
    case: options.CaseArgument,
    methods: Annotated[str | None, typer.Option(metavar="A,B", help="By default, all that accept the case.")] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Runs of each stochastic method, a seed each.")] = 1,
    weights: options.Weights = None,
    seed: options.Seed = None,
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    ipopt: options.Ipopt = "auto",
    as_json: options.Json = False,
) -> None:
    """Run several methods on a case, and measure each against the optimum or a proven bound."""
    from hydrothermal import _tables

    with output.guarded(as_json):
        table = ht.compare(
            case,
            methods,
            runs=runs,
            weights=options.weights(weights),
            seed=seed,
            time_limit=time_limit,
            gap=gap,
            ipopt=ipopt,
            progress=True,
        )
        reference, rows = table.attrs["reference"], _tables.records(table)
        if as_json:
            output.print_json({"reference": reference.to_dict(), "rows": rows})
        else:
            print(f"Reference: {reference}\n")
            output.print_table(*_tables.comparison(rows), text_columns=(0, 1))
            print("", *(f"{row['method']}: {row['message']}" for row in rows if row["message"]), sep="\n")
    found = reference.feasible or any(row["objective"] is not None for row in rows)
    raise typer.Exit(0 if found else output.NO_SCHEDULE)
